import { type AlsSpec, alsTypes } from '../../../spec/models/als.js';
import type { Estimator } from '../../core/estimator.js';
import { alsLearner } from './train/learner.js';
import { ratedPass, solvePass } from './train/passes.js';

export const als: Estimator<AlsSpec> = {
  types: alsTypes,
  learner: alsLearner,
  passes: [ratedPass, solvePass],
  defaultFeatures: { oneHot: false, impute: false, mostCategories: 0 },
  ownFeatures: ({ userCol, itemCol, coldStartStrategy }) => ({
    steps: (outputCol) => [
      { type: 'IdIndexer', inputCols: [userCol, itemCol], outputCol, onUnknown: coldStartStrategy },
    ],
    isComplete: () => true,
  }),
  // A rating is kept twice, under its user and under its item.
  rowBytes: () => 16,
};
