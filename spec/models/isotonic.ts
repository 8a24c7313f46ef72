import { z } from 'zod';
import { modelColumns } from './columns.js';

export const isotonicSchema = z
  .strictObject({
    type: z.literal('IsotonicRegression'),
    ...modelColumns,
    featuresCol: z
      .string()
      .default('features')
      .describe('A column of numbers, or the vector that the `features` stages make.'),
    featureIndex: z.int().min(0).default(0).describe('Which slot of a vector to use, counted from 0.'),
    isotonic: z.boolean().default(true).describe('Whether the prediction rises with the feature. Otherwise it falls.'),
  })
  .describe('The curve of one feature that fits best among those that only rise, or only fall.');

export type IsotonicSpec = z.output<typeof isotonicSchema>;

export const isotonicTypes = { IsotonicRegression: { task: 'regression' } } as const;
