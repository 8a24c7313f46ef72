import { z } from 'zod';
import { kmeansSchema, kmeansTypes } from './kmeans.js';
import { linearSchemas, linearTypes } from './linear.js';
import type { ModelType } from './tasks.js';
import { AUTOMATIC_BOOSTING, treeSchemas, treeTypes } from './trees.js';

const [, , , , boostedClassifier, boostedRegressor] = treeSchemas;
const boosting = boostedClassifier.omit({ type: true, impurity: true, lossType: true }).shape;

const automaticDefaults = Object.fromEntries(
  Object.entries(AUTOMATIC_BOOSTING).map(([key, value]) => {
    const setting: z.ZodType = boosting[key as keyof typeof AUTOMATIC_BOOSTING];
    return [key, setting.default(value).describe(setting.description ?? '')];
  }),
) as Partial<typeof boosting>;

const automaticSchema = z
  .strictObject({ type: z.literal('auto'), ...({ ...boosting, ...automaticDefaults } as typeof boosting) })
  .describe(
    'A GBTClassifier or a GBTRegressor, whichever suits the label, with defaults that are chosen for accuracy.',
  );

export const modelSchema = z.discriminatedUnion('type', [
  ...linearSchemas,
  ...treeSchemas,
  kmeansSchema,
  automaticSchema,
]);

export type ModelSpec = z.output<typeof modelSchema>;
export type SettledSpec = Exclude<ModelSpec, { type: 'auto' }>;

export const MODEL_TYPES: Record<SettledSpec['type'], ModelType> = { ...linearTypes, ...treeTypes, ...kmeansTypes };

/** Turns `auto` into a classifier or a regressor. */
export function settleType(spec: ModelSpec, isClasses: boolean): SettledSpec {
  if (spec.type !== 'auto') return spec;
  const { classWeight, thresholds, positiveLabel, ...settings } = spec;
  return isClasses
    ? boostedClassifier.parse({ ...spec, type: 'GBTClassifier' })
    : boostedRegressor.parse({ ...settings, type: 'GBTRegressor' });
}

/** Undefined for a model that learns without a label. */
export function labelColOf(spec: ModelSpec): string | undefined {
  return 'labelCol' in spec ? spec.labelCol : undefined;
}

/** The metric that a model minimises, where that is not one that every model of its task has. */
export function ownLossOf(spec: ModelSpec): 'pinballLoss' | 'huberLoss' | undefined {
  const loss: unknown = 'lossType' in spec ? spec.lossType : 'loss' in spec && spec.loss;
  return loss === 'quantile' ? 'pinballLoss' : loss === 'huber' ? 'huberLoss' : undefined;
}
