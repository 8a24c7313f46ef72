import { z } from 'zod';
import { thresholdSchema } from './decision.js';
import { writeSettings } from './outputs.js';

export const scoreSchema = z.strictObject({
  from: z
    .string()
    .optional()
    .describe('The source or etl step to score. The default is the last step, or the only source.'),
  out: z
    .string()
    .min(1)
    .describe(
      'Where the scores go: one file if it ends in .csv, .parquet, .jsonl or .arrow, and otherwise a folder or a ' +
        "Delta table. `{date}` stands for the run's date and `{model}` for the model's name.",
    ),
  models: z
    .array(z.string().min(1))
    .min(1)
    .optional()
    .describe(
      'In a pipeline with no `model`, the saved models to run: folders, URLs, `name`, `name@3` or `name@alias`.',
    ),
  explain: z
    .boolean()
    .default(false)
    .describe('Whether to add `base_value` and `contribution_<column>`: how much each input column moved the score.'),
  threshold: thresholdSchema
    .optional()
    .describe("Predicts the positive class from this probability on, in place of the model's own threshold."),
  testCol: z
    .string()
    .min(1)
    .optional()
    .describe("Adds a column of this name, which is true for the rows that `split` held out of the model's training."),
  ...writeSettings,
});
