import { z } from 'zod';
import { thresholdGoalSchema, thresholdSchema } from '../../../spec/pipeline/decision.js';
import type { Decision } from '../../core/decision.js';
import { headSchema } from '../../estimators/heads.js';

const risingShares = z.custom<Float64Array>(
  (values) =>
    values instanceof Float64Array && values.every((value, at) => value >= (values[at - 1] ?? 0) && value <= 1),
  'must be probabilities in ascending order',
);

const calibratorSchema = z.discriminatedUnion('method', [
  z
    .strictObject({ method: z.literal('isotonic'), boundaries: risingShares, predictions: risingShares })
    .refine(
      ({ boundaries, predictions }) => boundaries.length > 0 && boundaries.length === predictions.length,
      'has boundaries that do not match its predictions',
    ),
  z.strictObject({
    method: z.literal('sigmoid'),
    input: z.enum(['logOdds', 'probability']),
    slope: z.number(),
    intercept: z.number(),
  }),
]);

export const savedDecisionSchema: z.ZodType<Decision> = z.strictObject({
  calibrators: z.array(calibratorSchema).optional(),
  threshold: thresholdSchema.optional(),
  goal: thresholdGoalSchema.optional(),
  interval: z
    .strictObject({
      level: z.number().gt(0).lt(1),
      spread: headSchema,
      lower: z.number(),
      upper: z.number(),
      isNonNegative: z.boolean(),
    })
    .optional(),
});
