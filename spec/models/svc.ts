import { z } from 'zod';
import { aggregationDepth, classifierSettings, maxBlockSizeInMB, modelColumns } from './columns.js';
import { glmSchema } from './glm.js';
import { linearSettings } from './linear.js';

const { thresholds, ...withoutThresholds } = classifierSettings;
const { maxIter, tol, fitIntercept, standardization } = linearSettings;

export const svcSchema = z
  .strictObject({
    type: z.literal('LinearSVC'),
    ...modelColumns,
    ...withoutThresholds,
    rawPredictionCol: z
      .string()
      .optional()
      .describe('Scoring adds `<this>_<label>`, the margin in favour of each class. Default: `rawPrediction`.'),
    regParam: glmSchema.shape.regParam,
    maxIter,
    tol,
    fitIntercept,
    standardization,
    threshold: z.number().default(0).describe('The second class is predicted when the margin is above this.'),
    aggregationDepth,
    maxBlockSizeInMB,
  })
  .describe('A linear support vector machine for two classes. It gives a margin, and no probabilities.');

export type SvcSpec = z.output<typeof svcSchema>;

export const svcTypes = { LinearSVC: { task: 'classification', hasProbabilities: false } } as const;
