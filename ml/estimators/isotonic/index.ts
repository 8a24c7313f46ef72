import { findNamed } from '../../../data/batch/field.js';
import { type IsotonicSpec, isotonicTypes } from '../../../spec/models/isotonic.js';
import type { Estimator } from '../../core/estimator.js';
import { isotonicLearner } from './train/learner.js';
import { pointsPass } from './train/points-pass.js';

export const isotonic: Estimator<IsotonicSpec> = {
  types: isotonicTypes,
  learner: isotonicLearner,
  passes: [pointsPass],
  defaultFeatures: { oneHot: true, impute: true, mostCategories: 1000 },
  // As in Spark, `featuresCol` may be a plain column of numbers.
  ownFeatures: ({ featuresCol }) => ({
    steps: (outputCol) => [{ type: 'VectorAssembler', inputCols: [outputCol], outputCol }],
    isComplete: (input) => findNamed(input, featuresCol) !== undefined,
  }),
  // It reads each page once, and keeps none.
  rowBytes: () => 0,
};
