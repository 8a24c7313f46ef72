import { z } from 'zod';
import { ALIAS_NAME } from './names.js';

/** Whether more of each metric is better. */
export const HIGHER_IS_BETTER = {
  areaUnderROC: true,
  areaUnderPR: true,
  accuracy: true,
  f1: true,
  weightedPrecision: true,
  weightedRecall: true,
  r2: true,
  logLoss: false,
  rmse: false,
  mse: false,
  mae: false,
} as const;

export type MetricName = keyof typeof HIGHER_IS_BETTER;

/** Where no metric is named, models are compared by the first of these that they have. */
export const DEFAULT_METRICS: MetricName[] = ['areaUnderROC', 'f1', 'rmse'];

const metricName = z.enum(Object.keys(HIGHER_IS_BETTER) as MetricName[]);

export const promoteSchema = z.strictObject({
  alias: z
    .string()
    .regex(ALIAS_NAME, 'must start with a letter, and hold only letters, digits, "_" and "-".')
    .default('production')
    .describe('The alias that the new model takes if it is good enough.'),
  floors: z
    .partialRecord(metricName, z.number())
    .default({})
    .describe('The worst value allowed for each metric named: the least `areaUnderROC`, or the most `rmse`.'),
  metric: metricName
    .optional()
    .describe('What the new model must beat the holder on. Default: `areaUnderROC`, `f1` past two classes, or `rmse`.'),
  margin: z.number().min(0).default(0).describe('By how much it must beat the holder, in the units of the metric.'),
});

export type PromoteSpec = z.infer<typeof promoteSchema>;
