import { z } from 'zod';
import { aggregationDepth, classifierSettings, maxBlockSizeInMB, modelColumns } from './columns.js';

export const linearSettings = {
  regParam: z.number().min(0).default(0).describe('The strength of the penalty on the coefficients.'),
  elasticNetParam: z.number().min(0).max(1).default(0).describe('The share of L1 in the penalty: 0 is ridge, 1 lasso.'),
  maxIter: z.int().min(0).default(100).describe('The most iterations that the solver may take.'),
  tol: z.number().min(0).default(1e-6).describe('How close to the optimum counts as converged. Smaller is closer.'),
  fitIntercept: z.boolean().default(true).describe('Whether to fit an intercept. It is never penalised.'),
  standardization: z
    .boolean()
    .default(true)
    .describe('Whether to penalise each coefficient as if its feature had a standard deviation of 1.'),
  stepSize: z.number().positive().default(1).describe('For `sgd`: the first step. Step t is this over the root of t.'),
  miniBatchFraction: z.number().positive().max(1).default(1).describe('For `sgd`: the share of rows in each step.'),
  seed: z.int().default(42).describe('For `sgd`: the seed from which batches are drawn.'),
  aggregationDepth,
  maxBlockSizeInMB,
};

const SOLVER = 'How to reach the optimum. `auto` picks by the shape of the data.';

export const logisticRegressionSchema = z
  .strictObject({
    type: z.literal('LogisticRegression'),
    ...modelColumns,
    ...classifierSettings,
    ...linearSettings,
    solver: z.enum(['auto', 'l-bfgs', 'newton', 'sgd']).default('auto').describe(SOLVER),
    family: z
      .enum(['auto', 'binomial', 'multinomial'])
      .default('auto')
      .describe('One set of coefficients, or one for each class. `auto` is `multinomial` above two classes.'),
    threshold: z
      .number()
      .min(0)
      .max(1)
      .default(0.5)
      .describe('With two classes, the second is predicted when its probability is above this.'),
  })
  .describe('A linear classifier for two classes or more.');

export const linearRegressionSchema = z
  .strictObject({
    type: z.literal('LinearRegression'),
    ...modelColumns,
    ...linearSettings,
    solver: z.enum(['auto', 'l-bfgs', 'normal', 'sgd']).default('auto').describe(SOLVER),
    loss: z.enum(['squaredError']).default('squaredError').describe('What the fit minimises.'),
  })
  .describe('Least squares, with an optional penalty.');

export const linearSchemas = [logisticRegressionSchema, linearRegressionSchema] as const;

export type LinearSpec = z.output<(typeof linearSchemas)[number]>;

export const linearTypes = {
  LogisticRegression: { task: 'classification' },
  LinearRegression: { task: 'regression' },
} as const;
