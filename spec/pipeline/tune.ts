import { z } from 'zod';
import { METRIC_NAMES } from '../models/tasks.js';
import { byLabelSettings } from './by-label.js';

/** With these, the trials table stays small enough for one of Temporal's messages. */
export const MOST_TRIALS = 500;
const MOST_FOLDS = 20;
export const DEFAULT_RANDOM_TRIALS = 20;

const rangeSchema = z
  .strictObject({ min: z.number(), max: z.number(), log: z.boolean().default(false) })
  .refine(({ min, max }) => min < max, { path: ['max'], message: 'must be above min.' })
  .refine(({ min, log }) => !log || min > 0, { path: ['min'], message: 'must be above 0 for a log range.' });

const choicesSchema = z.union([z.array(z.unknown()).min(1), rangeSchema], {
  error: 'must be a list of values to try, such as [3, 5], or a range, such as { min: 0.01, max: 1, log: true }.',
});
const settingsSchema = z.record(z.string(), choicesSchema);

export const tuneSchema = z
  .strictObject({
    model: settingsSchema
      .default({})
      .describe('For each setting of the model to search: a list of values, or `{ min, max, log }` to draw from.'),
    features: z
      .record(z.string(), settingsSchema)
      .default({})
      .describe('The same for stages, each named by its type or by its place in `features` from 0.'),
    search: z.enum(['grid', 'random']).default('grid').describe('Every combination, or `trials` drawn ones.'),
    trials: z
      .int()
      .min(1)
      .max(MOST_TRIALS)
      .optional()
      .describe(`How many combinations a random search draws. Default: ${DEFAULT_RANDOM_TRIALS}.`),
    validation: z
      .enum(['kfold', 'stratified', 'grouped', 'time'])
      .default('kfold')
      .describe('How the training rows are cut into folds.'),
    by: z
      .string()
      .min(1)
      .optional()
      .describe('The column of groups, of times, or of strata. Default for `stratified`: the label.'),
    folds: z.int().min(2).max(MOST_FOLDS).default(3).describe('How many times a trial is fitted and scored.'),
    metric: z
      .enum(METRIC_NAMES)
      .optional()
      .describe(
        'What trials are ranked by. Default: `areaUnderROC`, `f1` past two classes, `rmse`, or `pinballLoss` for a quantile.',
      ),
    ...byLabelSettings,
    stopEarly: z.boolean().default(true).describe('Whether weak trials skip their remaining folds.'),
    seed: z.int().default(0).describe('Another seed draws other folds, and other trials in a random search.'),
  })
  .superRefine(({ search, trials, validation, by }, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (search === 'grid' && trials !== undefined) {
      refuse('trials', 'has no use in a grid, which tries everything. Remove it, or set search to "random".');
    }
    if (validation === 'kfold' && by !== undefined) {
      refuse('by', 'has no use with k-fold validation. Set validation to "stratified", "grouped" or "time".');
    }
    if ((validation === 'grouped' || validation === 'time') && by === undefined) {
      refuse('validation', `needs a column. Set by to the one that holds each row's ${validation.replace(/ed$/, '')}.`);
    }
  });

export type TuneSpec = z.output<typeof tuneSchema>;
export type SearchRange = z.output<typeof rangeSchema>;
