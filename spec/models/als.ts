import { z } from 'zod';
import { predictionCol, sparkOnly } from './columns.js';

export const MOST_RANK = 1024;
/** The longest list of recommendations. */
export const MOST_TOP = 10_000;

export const alsSchema = z
  .strictObject({
    type: z.literal('ALS'),
    userCol: z.string().min(1).default('user').describe("The column of users' ids: text, or whole numbers."),
    itemCol: z.string().min(1).default('item').describe("The column of items' ids: text, or whole numbers."),
    ratingCol: z.string().default('rating').describe('The column of ratings. If it is empty text, every rating is 1.'),
    predictionCol,
    excludeCols: z
      .array(z.string())
      .default([])
      .describe('It changes nothing, since ALS reads only those three columns.'),
    rank: z.int().min(1).max(MOST_RANK).default(10).describe('How many numbers describe each user and each item.'),
    maxIter: z.int().min(1).default(10).describe('How many times the items and then the users are solved for.'),
    regParam: z
      .number()
      .min(0)
      .default(0.1)
      .describe("The penalty on the squares of a user's or an item's factors, for each rating that it has."),
    implicitPrefs: z
      .boolean()
      .default(false)
      .describe('Whether ratings are amounts of use, such as plays or purchases, and a missing pair means none.'),
    alpha: z.number().min(0).default(1).describe('With `implicitPrefs`: a pair weighs 1 plus this times its rating.'),
    nonnegative: z.boolean().default(false).describe('Whether factors must be 0 or more.'),
    coldStartStrategy: z
      .enum(['nan', 'drop'])
      .default('nan')
      .describe('In scoring, a row with an unknown user or item gets NaN, or is skipped and gets null.'),
    seed: z.int().default(42).describe('The seed from which the first factors are drawn.'),
    k: z.int().min(1).max(1000).default(10).describe('How many recommendations the ranking metrics judge.'),
    relevantRating: z
      .number()
      .optional()
      .describe(
        'The ranking metrics count test ratings of at least this. Default: all, or with `implicitPrefs` those above 0.',
      ),
    numUserBlocks: sparkOnly(z.int().min(1)),
    numItemBlocks: sparkOnly(z.int().min(1)),
    blockSize: sparkOnly(z.int().min(1)),
    checkpointInterval: sparkOnly(z.int().min(-1)),
    intermediateStorageLevel: sparkOnly(z.string()),
    finalStorageLevel: sparkOnly(z.string()),
  })
  .refine(({ userCol, itemCol }) => userCol.toLowerCase() !== itemCol.toLowerCase(), {
    path: ['itemCol'],
    message: 'names the same column as userCol.',
  })
  .describe('Recommends items to users, by factorizing their ratings with alternating least squares.');

export type AlsSpec = z.output<typeof alsSchema>;

export const alsTypes = { ALS: { task: 'recommendation', labelSetting: 'ratingCol' } } as const;
