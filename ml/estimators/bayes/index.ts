import { type BayesSpec, bayesTypes } from '../../../spec/models/bayes.js';
import type { Estimator } from '../../core/estimator.js';
import { bayesLearner } from './train/learner.js';
import { classSumsPass } from './train/sums-pass.js';

export const bayes: Estimator<BayesSpec> = {
  types: bayesTypes,
  learner: bayesLearner,
  passes: [classSumsPass],
  defaultFeatures: { oneHot: true, impute: true, mostCategories: 1000 },
  // It reads each page once, and keeps none.
  rowBytes: () => 0,
};
