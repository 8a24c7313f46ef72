import { forLinearModels, training } from './trips.js';

export default training(forLinearModels, {
  type: 'LinearRegression',
  labelCol: 'tip_amount',
  solver: 'sgd',
  stepSize: 0.3,
  maxIter: 300,
});
