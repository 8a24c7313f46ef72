import { type GlmSpec, glmTypes } from '../../../spec/models/glm.js';
import type { Estimator } from '../../core/estimator.js';
import { linear } from '../linear/index.js';
import { lossPass } from '../linear/train/passes.js';
import { glmLearner } from './train/learner.js';
import { glmSummaryPass } from './train/summary-pass.js';

export const glm: Estimator<GlmSpec> = {
  types: glmTypes,
  learner: glmLearner,
  passes: [glmSummaryPass, lossPass],
  defaultFeatures: linear.defaultFeatures,
  // The offset becomes the last feature, with the coefficient 1. Scoring and exporting then need no rule for it.
  ownFeatures: ({ offsetCol }) => ({
    steps: (featuresCol) =>
      offsetCol === undefined
        ? []
        : [{ type: 'VectorAssembler', inputCols: [featuresCol, offsetCol], outputCol: featuresCol }],
  }),
  rowBytes: linear.rowBytes,
};
