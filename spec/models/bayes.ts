import { z } from 'zod';
import { classifierSettings, modelColumns } from './columns.js';

export const BAYES_KINDS = ['multinomial', 'complement', 'bernoulli', 'gaussian'] as const;

export const bayesSchema = z
  .strictObject({
    type: z.literal('NaiveBayes'),
    ...modelColumns,
    ...classifierSettings,
    modelType: z
      .enum(BAYES_KINDS)
      .default('multinomial')
      .describe('`multinomial` and `complement` take counts, `bernoulli` takes 0 and 1, and `gaussian` any numbers.'),
    smoothing: z
      .number()
      .min(0)
      .default(1)
      .describe('What is added to every count, so that nothing unseen is impossible.'),
  })
  .describe('A classifier that takes the features to be independent within a class. It trains in one pass.');

export type BayesSpec = z.output<typeof bayesSchema>;

export const bayesTypes = { NaiveBayes: { task: 'classification' } } as const;
