import { z } from 'zod';
import { boundless, inputCol, inputCols, invalidPolicy, MOST_SLOTS, outputCol } from './common.js';

export const vectorAssemblerSpec = z
  .strictObject({
    type: z.literal('VectorAssembler'),
    inputCols,
    outputCol,
    handleInvalid: invalidPolicy
      .optional()
      .describe('For a null or NaN: fail, drop the row, or pass it on as missing, which is also what unset does.'),
  })
  .describe('Joins numbers, booleans and vectors into one vector.');

export const standardScalerSpec = z
  .strictObject({
    type: z.literal('StandardScaler'),
    inputCol,
    outputCol,
    withMean: z.boolean().default(false).describe('Whether to subtract the mean, which makes a sparse vector dense.'),
    withStd: z.boolean().default(true).describe('Whether to divide by the sample standard deviation.'),
  })
  .describe('Scales each slot of a vector to unit variance.');

export const minMaxScalerSpec = z
  .strictObject({
    type: z.literal('MinMaxScaler'),
    inputCol,
    outputCol,
    min: z.number().default(0).describe('What the smallest training value becomes.'),
    max: z.number().default(1).describe('What the largest training value becomes.'),
  })
  .refine((stage) => stage.min < stage.max, { path: ['max'], message: 'max must be above min' })
  .describe('Scales each slot of a vector to a range.');

export const maxAbsScalerSpec = z
  .strictObject({ type: z.literal('MaxAbsScaler'), inputCol, outputCol })
  .describe('Divides each slot of a vector by its largest magnitude.');

export const normalizerSpec = z
  .strictObject({
    type: z.literal('Normalizer'),
    inputCol,
    outputCol,
    p: boundless
      .refine((p) => Number(p) >= 1, 'p must be at least 1')
      .default(2)
      .describe('Which norm, from 1 to `Infinity`.'),
  })
  .describe("Scales each row's vector to a norm of 1.");

export const interactionSpec = z
  .strictObject({ type: z.literal('Interaction'), inputCols, outputCol })
  .describe('Makes every product of one slot from each input. Category indices are one-hot encoded first.');

export const vectorIndexerSpec = z
  .strictObject({
    type: z.literal('VectorIndexer'),
    inputCol,
    outputCol,
    maxCategories: z.int().min(2).max(10_000).default(20).describe('A slot with more distinct values stays a number.'),
    handleInvalid: invalidPolicy
      .optional()
      .describe('For an unseen value: fail, drop the row, or use one extra index. Unset, it counts as missing.'),
  })
  .describe('Turns the slots of a vector that have few distinct values into category indices.');

export const vectorSlicerSpec = z
  .strictObject({
    type: z.literal('VectorSlicer'),
    inputCol,
    outputCol,
    indices: z.array(z.int().min(0)).default([]).describe('Slots to keep, counted from 0.'),
    names: z.array(z.string()).default([]).describe('Slots to keep after those: `column`, or `column_category`.'),
  })
  .refine((stage) => stage.indices.length + stage.names.length > 0, {
    path: ['indices'],
    message: 'give indices or names',
  })
  .describe('Keeps some slots of a vector.');

export const vectorSizeHintSpec = z
  .strictObject({
    type: z.literal('VectorSizeHint'),
    inputCol,
    size: z.int().min(1).max(MOST_SLOTS).describe('The number of slots.'),
    handleInvalid: z
      .enum(['error', 'skip', 'optimistic'])
      .default('error')
      .describe('All rows of a vector column have one size, so a wrong one fails whichever this is.'),
  })
  .describe('Checks the size of a vector.');

export const pcaSpec = z
  .strictObject({
    type: z.literal('PCA'),
    inputCol,
    outputCol,
    k: z.int().min(1).describe('The number of principal components to keep.'),
  })
  .describe('Projects a vector onto the `k` directions in which the training rows vary most.');

const share = (fallback: number, description: string) =>
  z.number().min(0).max(1).default(fallback).describe(description);

export const chiSqSelectorSpec = z
  .strictObject({
    type: z.literal('ChiSqSelector'),
    featuresCol: z.string().min(1).default('features').describe('The vector to choose from.'),
    labelCol: z.string().min(1).optional().describe("The column of classes. Unset, the model's label."),
    outputCol,
    selectorType: z
      .enum(['numTopFeatures', 'percentile', 'fpr', 'fdr', 'fwe'])
      .default('numTopFeatures')
      .describe('Which of the settings below decides how many slots are kept.'),
    numTopFeatures: z.int().min(1).default(50).describe('Keeps this many slots, those with the lowest p-values.'),
    percentile: share(0.1, 'Keeps this share of the slots.'),
    fpr: share(0.05, 'Keeps the slots whose p-value is below this.'),
    fdr: share(0.05, 'Keeps as many slots as have this expected share of false discoveries.'),
    fwe: share(0.05, 'Keeps the slots whose p-value is below this over the number of slots.'),
  })
  .describe(
    "Keeps the slots of a vector that a chi-squared test ties most closely to the label. Each of a slot's values is a category.",
  );
