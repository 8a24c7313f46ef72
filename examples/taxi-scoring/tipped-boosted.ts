import { forTrees, training } from './trips.js';

export default training(forTrees, { type: 'GBTClassifier', labelCol: 'tipped', maxIter: 50 });
