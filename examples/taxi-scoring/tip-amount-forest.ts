import { forTrees, training } from './trips.js';

export default training(forTrees, { type: 'RandomForestRegressor', labelCol: 'tip_amount', numTrees: 25, maxDepth: 8 });
