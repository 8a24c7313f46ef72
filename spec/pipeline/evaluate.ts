import { z } from 'zod';
import { METRIC_NAMES } from '../models/tasks.js';
import { thresholdSchema } from './decision.js';

export const PERIODS = ['day', 'week', 'month', 'quarter', 'year'] as const;
export type Period = (typeof PERIODS)[number];

/** How a model is measured on labelled rows, wherever they come from. */
export const measureSchema = z.strictObject({
  labelCol: z
    .string()
    .min(1)
    .optional()
    .describe('The column of true values. Default: the one that the model trained on.'),
  weightCol: z.string().min(1).optional().describe('A column of row weights. Default: every row counts once.'),
  by: z.string().min(1).optional().describe('A column. The metrics are also given for each of its values, or periods.'),
  period: z
    .enum(PERIODS)
    .optional()
    .describe('For a `by` of dates or times. Default: days, or months or years where there would be too many.'),
  threshold: thresholdSchema
    .optional()
    .describe("Predicts the positive class from this probability on, in place of the model's own threshold."),
  floors: z
    .partialRecord(z.enum(METRIC_NAMES), z.number())
    .default({})
    .describe(
      'The worst value allowed for each metric named. Missing one is a warning, on which a schedule can retrain.',
    ),
});

export const evaluateSchema = z.strictObject({
  model: z.string().min(1).describe('The saved model to measure: a folder, a URL, `name`, `name@3` or `name@alias`.'),
  from: z
    .string()
    .optional()
    .describe('The source or etl step with the labelled rows. Default: the last step, or the only source.'),
  ...measureSchema.shape,
});

export type MeasureInput = z.input<typeof measureSchema>;
export type MeasureSpec = z.output<typeof measureSchema>;
export type EvaluateSpec = z.output<typeof evaluateSchema>;
