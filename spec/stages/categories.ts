import { z } from 'zod';
import { checkColumnPairs, columnPairs, inputCol, invalidPolicy, outputCol } from './common.js';

export const stringOrderType = z
  .enum(['frequencyDesc', 'frequencyAsc', 'alphabetDesc', 'alphabetAsc'])
  .default('frequencyDesc')
  .describe('The order of the categories. Equally frequent ones go alphabetically.');

export const stringIndexerSpec = z
  .strictObject({
    type: z.literal('StringIndexer'),
    ...columnPairs,
    stringOrderType,
    handleInvalid: invalidPolicy
      .optional()
      .describe('For a null or unseen value: fail, drop the row, or use one extra index. Unset, it counts as missing.'),
  })
  .superRefine(checkColumnPairs)
  .describe('Numbers the categories of a column from 0.');

export const oneHotEncoderSpec = z
  .strictObject({
    type: z.literal('OneHotEncoder'),
    ...columnPairs,
    dropLast: z.boolean().default(true).describe('Whether the last category is all zeros, with no slot of its own.'),
    handleInvalid: z
      .enum(['error', 'keep'])
      .optional()
      .describe('For a missing or unknown index: fail, or use one extra category. Unset, it is all zeros.'),
  })
  .superRefine(checkColumnPairs)
  .describe('Turns a category index into a sparse vector with one slot set.');

export const targetEncoderSpec = z
  .strictObject({
    type: z.literal('TargetEncoder'),
    ...columnPairs,
    labelCol: z.string().min(1).optional().describe("The column to average. Unset, the model's label."),
    targetType: z
      .enum(['binary', 'continuous'])
      .default('binary')
      .describe('Whether the label has two classes, or is a quantity.'),
    smoothing: z
      .number()
      .min(0)
      .default(0)
      .describe("Each category counts as if it had this many more rows at the label's overall mean."),
    handleInvalid: z
      .enum(['error', 'keep'])
      .optional()
      .describe("For a value that training did not see: fail, or use the label's overall mean, as when it is unset."),
    numFolds: z
      .int()
      .min(1)
      .max(20)
      .default(5)
      .describe('A training row is encoded from the folds that it is not in. With 1, from all rows, as in Spark.'),
    seed: z.int().default(42).describe('The seed of the folds.'),
  })
  .superRefine(checkColumnPairs)
  .describe("Replaces each category by its training rows' mean label.");

export const indexToStringSpec = z
  .strictObject({
    type: z.literal('IndexToString'),
    inputCol,
    outputCol,
    labels: z.array(z.string()).optional().describe('The text for each index. Unset, those of the stage that made it.'),
  })
  .describe('Turns a category index back into text.');
