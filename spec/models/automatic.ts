// `type: auto`: boosted trees, with every setting that the user leaves out chosen from the size of the table.
import { z } from 'zod';
import { AUTOMATIC_BOOSTING, treeSchemas } from './trees.js';

const [, , , , boostedClassifier, boostedRegressor] = treeSchemas;
const { type, lossType, ...boosting } = boostedClassifier.shape;
const regression = boostedRegressor.shape;

/** The tables that bagging is worth its time on. Every class adds a tree to each round of each fold. */
const SMALL = { leastRows: 10, rows: 10_000, classes: 10, cells: 6_000_000 };

/** `bench/default-accuracy.mjs` measures these. `stepSize` is set apart, by the number of rows. */
const BAGGED_BOOSTING = {
  baggingFolds: 5,
  shallowDepth: 2,
  maxIter: 300,
  maxDepth: 6,
  minInstancesPerNode: 2,
  featureSubsetStrategy: 0.25,
  subsamplingRate: 0.7,
  leafL2: 3,
  earlyStoppingRounds: 20,
  validationTol: 0.0001,
} as const;

type Chosen = keyof typeof AUTOMATIC_BOOSTING | keyof typeof BAGGED_BOOSTING;

/** The same setting with no default, so that a value that the user gave can be told from none. */
function withoutDefault(setting: z.ZodType): z.ZodType {
  const inner = setting instanceof z.ZodDefault ? (setting.unwrap() as z.ZodType) : setting;
  return inner.optional().describe(setting.description ?? '');
}

const chosenSettings = Object.fromEntries(
  Object.keys({ ...AUTOMATIC_BOOSTING, ...BAGGED_BOOSTING }).map((key) => [
    key,
    withoutDefault(boosting[key as Chosen]),
  ]),
) as { [Key in Chosen]: z.ZodOptional<(typeof boosting)[Key]> };

/** What only a regressor has, such as `quantile`. */
const regressorSettings = Object.fromEntries(
  Object.entries(regression).flatMap(([key, setting]) =>
    key in boostedClassifier.shape ? [] : [[key, withoutDefault(setting)]],
  ),
) as { quantile: z.ZodOptional<z.ZodNumber> };

export const automaticSchema = z
  .strictObject({
    type: z.literal('auto'),
    ...boosting,
    ...chosenSettings,
    ...regressorSettings,
    lossType: z
      .enum([lossType.unwrap().value, ...regression.lossType.unwrap().options])
      .optional()
      .describe('What the fit minimises. `logistic` makes it a classifier, and any other a regressor.'),
    textFeatures: boosting.textFeatures.default(true).describe(boosting.textFeatures.description ?? ''),
  })
  .superRefine((spec, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    const isRegressor = spec.lossType !== undefined && spec.lossType !== 'logistic';
    for (const key of ['classWeight', 'thresholds', 'positiveLabel'] as const) {
      // `positiveLabel: { infer: true }` only applies if there turn out to be classes.
      const isGiven = spec[key] !== undefined && !(key === 'positiveLabel' && typeof spec[key] === 'object');
      if (isRegressor && isGiven) refuse(key, `is for a classifier, but lossType is ${spec.lossType}. Remove one.`);
    }
    for (const key of Object.keys(regressorSettings)) {
      if (!isRegressor && spec[key as 'quantile'] !== undefined) refuse(key, 'needs the lossType that it belongs to.');
    }
  })
  .describe(
    'A GBTClassifier or a GBTRegressor, whichever suits the label. Settings left out go by the size of the table.',
  );

type AutomaticSpec = z.output<typeof automaticSchema>;

export interface TableSize {
  rows: number;
  /** The width of the feature vector. */
  slots: number;
  /** 0 for a regressor. */
  classes: number;
}

function defaultsFor(spec: AutomaticSpec, { rows, slots, classes }: TableSize): object {
  const namesValidation = (spec.validationFraction ?? spec.validationIndicatorCol ?? spec.refit) !== undefined;
  const isSmall = rows <= SMALL.rows && rows * slots <= SMALL.cells && classes <= SMALL.classes;
  if (spec.baggingFolds === undefined) {
    if (namesValidation || !isSmall) return AUTOMATIC_BOOSTING;
    // No rows can be spared to say when to stop.
    if (rows < SMALL.leastRows) return { ...AUTOMATIC_BOOSTING, validationFraction: 0, maxIter: 40 };
  }
  const { shallowDepth, ...bagged } = BAGGED_BOOSTING;
  const namesTreeSize = (spec.maxDepth ?? spec.maxLeaves) !== undefined;
  return {
    ...bagged,
    stepSize: rows <= 2000 ? 0.1 : rows <= 5000 ? 0.15 : 0.2,
    // A step size that the user gave may be small, and need more rounds.
    ...(spec.stepSize !== undefined && { maxIter: AUTOMATIC_BOOSTING.maxIter }),
    ...(namesTreeSize ? { maxDepth: AUTOMATIC_BOOSTING.maxDepth } : { shallowDepth }),
  };
}

/** The classifier or regressor that `auto` stands for on a table of this size. */
export function settleAutomatic(
  spec: AutomaticSpec,
  size: TableSize,
): z.output<typeof boostedClassifier | typeof boostedRegressor> {
  const [schema, type] = size.classes > 0 ? [boostedClassifier, 'GBTClassifier'] : [boostedRegressor, 'GBTRegressor'];
  const given = Object.entries(spec).filter(([key, value]) => key in schema.shape && value !== undefined);
  return schema.parse({ ...defaultsFor(spec, size), ...Object.fromEntries(given), type });
}
