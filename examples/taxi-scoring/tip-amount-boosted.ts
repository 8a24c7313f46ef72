import { forTrees, training } from './trips.js';

export default training(forTrees, { type: 'GBTRegressor', labelCol: 'tip_amount', maxIter: 50 });
