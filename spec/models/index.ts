import { z } from 'zod';
import { automaticSchema } from './automatic.js';
import { kmeansSchema, kmeansTypes } from './kmeans.js';
import { linearSchemas, linearTypes } from './linear.js';
import type { ModelType } from './tasks.js';
import { treeSchemas, treeTypes } from './trees.js';

export const modelSchema = z.discriminatedUnion('type', [
  ...linearSchemas,
  ...treeSchemas,
  kmeansSchema,
  automaticSchema,
]);

export type ModelSpec = z.output<typeof modelSchema>;
export type SettledSpec = Exclude<ModelSpec, { type: 'auto' }>;

export const MODEL_TYPES: Record<SettledSpec['type'], ModelType> = { ...linearTypes, ...treeTypes, ...kmeansTypes };

/** Undefined for a model that learns without a label. */
export function labelColOf(spec: ModelSpec): string | undefined {
  return 'labelCol' in spec ? spec.labelCol : undefined;
}

/** The metric that a model minimises, where that is not one that every model of its task has. */
export function ownLossOf(spec: ModelSpec): 'pinballLoss' | 'huberLoss' | undefined {
  const loss: unknown = 'lossType' in spec ? spec.lossType : 'loss' in spec && spec.loss;
  return loss === 'quantile' ? 'pinballLoss' : loss === 'huber' ? 'huberLoss' : undefined;
}

export function continueFromOf(spec: ModelSpec): string | undefined {
  return 'continueFrom' in spec ? spec.continueFrom : undefined;
}
