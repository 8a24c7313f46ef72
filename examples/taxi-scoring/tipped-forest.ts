import { forTrees, training } from './trips.js';

export default training(forTrees, { type: 'RandomForestClassifier', labelCol: 'tipped', numTrees: 25 });
