import { z } from 'zod';
import { classifierSettings, modelColumns, sparkOnly } from './columns.js';

const auto = z.literal('auto');
const SUBSET_NAMES = /^(auto|all|sqrt|log2|onethird|[1-9]\d*|0?\.\d*[1-9]\d*|1\.0+)$/;

const treeSettings = {
  maxDepth: z.int().min(0).max(30).default(5).describe('The most splits between the root and a leaf.'),
  maxLeaves: z
    .union([z.int().min(2).max(131_072), auto])
    .optional()
    .describe('The most leaves in a tree; the splits that gain most are kept. `auto` goes by the number of rows.'),
  maxBins: z.int().min(2).max(4096).default(255).describe('The most ranges that a numeric feature is cut into.'),
  minInstancesPerNode: z
    .union([z.int().min(1), auto])
    .default(1)
    .describe('The fewest rows in a leaf. `auto` goes by the number of rows.'),
  minWeightFractionPerNode: z
    .number()
    .min(0)
    .lt(0.5)
    .default(0)
    .describe("The least share of a tree's weight in a leaf. In boosting, weight is the loss's second derivative."),
  minInfoGain: z.number().min(0).default(0).describe("The least fall in a node's impurity that is worth a split."),
  monotoneConstraints: z
    .record(z.string(), z.literal([-1, 0, 1]))
    .optional()
    .describe('By feature name: 1 if the prediction may only rise with the feature, -1 if it may only fall.'),
  maxCategories: z
    .int()
    .min(2)
    .max(32_000)
    .default(16_384)
    .describe('The most categories of one feature that are told apart. The rarest of the others are pooled.'),
  maxCategoriesPerSplit: z.int().min(1).max(4096).default(64).describe('The most categories that a split names.'),
  minInstancesPerCategory: z
    .union([z.int().min(1), auto])
    .default('auto')
    .describe('The fewest rows of a category in a node for a split to name it. `auto` goes by the number of rows.'),
  categorySmoothing: z
    .number()
    .min(0)
    .default(10)
    .describe("Categories are judged as if each had this many more rows at its node's mean."),
  seed: z.int().default(42).describe('The seed of every draw: rows, features, rounding and validation.'),
  cacheNodeIds: sparkOnly(z.boolean()),
  checkpointInterval: sparkOnly(z.int().min(-1)),
  maxMemoryInMB: sparkOnly(z.int().min(0)),
};

function samplingSettings(subset: string) {
  return {
    subsamplingRate: z.number().positive().max(1).default(1).describe('The share of rows drawn for each tree.'),
    featureSubsetStrategy: z
      .union([
        z.string().regex(SUBSET_NAMES, 'Expected auto, all, sqrt, log2, onethird, a count, or a share up to 1.0'),
        z.number().positive().max(1),
        z.int().min(1),
      ])
      .default(subset)
      .describe('The features tried at a node: `all`, `sqrt`, `log2`, `onethird`, `auto`, a share, or a count.'),
  };
}

const forestSettings = {
  numTrees: z.int().min(1).max(100_000).default(20).describe('The number of trees.'),
  bootstrap: z.boolean().default(true).describe('Whether rows are drawn with replacement.'),
  ...samplingSettings('auto'),
};

const boostingSettings = {
  continueFrom: z
    .string()
    .min(1)
    .optional()
    .describe(
      'A saved boosted model, such as `fraud@production`. Its stages and trees are kept, and rounds are added.',
    ),
  maxIter: z
    .int()
    .min(1)
    .max(100_000)
    .default(20)
    .describe('The most rounds. Each adds a tree, or one for each class.'),
  stepSize: z
    .union([z.number().positive().max(1), auto])
    .default(0.1)
    .describe('What each tree is scaled by. `auto` goes by the number of rows.'),
  ...samplingSettings('all'),
  leafL2: z.number().min(0).default(1).describe('The L2 penalty on leaf values.'),
  minHessianPerNode: z.number().min(0).default(0.001).describe('The least sum of second derivatives in a leaf.'),
  validationIndicatorCol: z
    .string()
    .optional()
    .describe('A column that is true for the rows that decide when to stop, and that are not trained on.'),
  validationFraction: z
    .number()
    .min(0)
    .max(0.9)
    .default(0)
    .describe('The share of rows drawn to decide when to stop, where there is no `validationIndicatorCol`.'),
  earlyStoppingRounds: z
    .int()
    .min(1)
    .default(10)
    .describe('With validation rows: stop after this many rounds without improvement, and keep the best round.'),
  validationTol: z.number().min(0).default(0).describe('The share by which the loss must fall to count as improved.'),
  minIter: z.int().min(1).default(1).describe('With validation rows: the fewest rounds to keep.'),
  refit: z
    .union([z.boolean(), auto])
    .default(false)
    .describe('Whether to train again on all rows once validation has chosen the rounds. `auto` does on small tables.'),
  baggingFolds: z
    .int()
    .min(2)
    .max(20)
    .optional()
    .describe('Cuts the rows into this many folds, boosts a model without each, and takes the mean of the models.'),
  shallowDepth: z
    .int()
    .min(1)
    .max(30)
    .optional()
    .describe('With `baggingFolds`: also bags trees of this depth, and blends the two by their validation loss.'),
};

const classImpurity = z.enum(['gini', 'entropy']).default('gini').describe('What a split lowers.');
const variance = z.literal('variance').default('variance').describe('What a split lowers.');
const regressor = { ...modelColumns, ...treeSettings, impurity: variance };
const classifier = { ...modelColumns, ...classifierSettings, ...treeSettings };

export const treeSchemas = [
  z
    .strictObject({ type: z.literal('DecisionTreeClassifier'), ...classifier, impurity: classImpurity })
    .describe('One tree, for two classes or more.'),
  z.strictObject({ type: z.literal('DecisionTreeRegressor'), ...regressor }).describe('One tree, for a number.'),
  z
    .strictObject({
      type: z.literal('RandomForestClassifier'),
      ...classifier,
      ...forestSettings,
      impurity: classImpurity,
    })
    .describe('The mean class shares of trees grown on drawn rows and features.'),
  z
    .strictObject({ type: z.literal('RandomForestRegressor'), ...regressor, ...forestSettings })
    .describe('The mean of trees grown on drawn rows and features.'),
  z
    .strictObject({
      type: z.literal('GBTClassifier'),
      ...classifier,
      ...boostingSettings,
      impurity: variance,
      lossType: z.literal('logistic').default('logistic').describe('What the fit minimises.'),
    })
    .describe('Gradient-boosted trees for two classes or more.'),
  z
    .strictObject({
      type: z.literal('GBTRegressor'),
      ...regressor,
      ...boostingSettings,
      lossType: z
        .enum(['squared', 'absolute', 'poisson', 'tweedie', 'gamma', 'quantile', 'huber'])
        .default('squared')
        .describe(
          'What the fit minimises. `absolute` predicts the median, `quantile` a quantile, `huber` a mean that ' +
            'outliers barely move, and the others the mean.',
        ),
      variancePower: z
        .number()
        .min(1.01)
        .max(1.99)
        .default(1.5)
        .describe('For the `tweedie` loss: the variance is this power of the mean.'),
      quantile: z.number().gt(0).lt(1).default(0.5).describe('For the `quantile` loss: which one to predict.'),
      huberDelta: z
        .number()
        .positive()
        .optional()
        .describe(
          "For the `huber` loss: the error from which it grows linearly. Default: half the labels' median deviation.",
        ),
    })
    .describe('Gradient-boosted trees for a number.'),
] as const;

export type TreeSpec = z.output<(typeof treeSchemas)[number]>;

/** What `type: auto` gives a table that it does not bag. */
export const AUTOMATIC_BOOSTING = {
  maxIter: 1000,
  stepSize: 'auto',
  maxDepth: 16,
  maxLeaves: 'auto',
  minInstancesPerNode: 'auto',
  featureSubsetStrategy: 0.5,
  validationFraction: 0.1,
  earlyStoppingRounds: 30,
  validationTol: 0.0001,
  refit: 'auto',
} as const;

export const treeTypes = {
  DecisionTreeClassifier: { task: 'classification' },
  DecisionTreeRegressor: { task: 'regression' },
  RandomForestClassifier: { task: 'classification' },
  RandomForestRegressor: { task: 'regression' },
  GBTClassifier: { task: 'classification', trainDefaults: { type: 'auto', lossType: 'logistic' } },
  GBTRegressor: { task: 'regression', trainDefaults: { type: 'auto', lossType: 'squared' } },
} as const;
