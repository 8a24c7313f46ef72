import { forLinearModels, training } from './trips.js';

export default training(forLinearModels, {
  type: 'LogisticRegression',
  labelCol: 'tipped',
  solver: 'l-bfgs',
  regParam: 0.01,
});
