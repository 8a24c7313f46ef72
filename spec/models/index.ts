import { z } from 'zod';
import { alsSchema, alsTypes } from './als.js';
import { automaticSchema } from './automatic.js';
import { bayesSchema, bayesTypes } from './bayes.js';
import { glmSchema, glmTypes } from './glm.js';
import { isotonicSchema, isotonicTypes } from './isotonic.js';
import { kmeansSchema, kmeansTypes } from './kmeans.js';
import { linearSchemas, linearTypes } from './linear.js';
import { svcSchema, svcTypes } from './svc.js';
import type { ModelType } from './tasks.js';
import { treeSchemas, treeTypes } from './trees.js';

export const modelSchema = z.discriminatedUnion('type', [
  ...linearSchemas,
  ...treeSchemas,
  glmSchema,
  svcSchema,
  bayesSchema,
  isotonicSchema,
  alsSchema,
  kmeansSchema,
  automaticSchema,
]);

export type ModelSpec = z.output<typeof modelSchema>;
export type SettledSpec = Exclude<ModelSpec, { type: 'auto' }>;

export const MODEL_TYPES: Record<SettledSpec['type'], ModelType> = {
  ...linearTypes,
  ...treeTypes,
  ...glmTypes,
  ...svcTypes,
  ...bayesTypes,
  ...isotonicTypes,
  ...alsTypes,
  ...kmeansTypes,
};

/** Undefined for a model that learns without a label. */
export function labelColOf(spec: ModelSpec): string | undefined {
  if ('ratingCol' in spec) return spec.ratingCol || undefined;
  return 'labelCol' in spec ? spec.labelCol : undefined;
}

/** The setting that names the label. */
export function labelSettingOf({ type }: Pick<ModelSpec, 'type'>): string {
  return (type !== 'auto' && MODEL_TYPES[type]?.labelSetting) || 'labelCol';
}

/** A recommender has no such setting, since it makes its own vector. */
export function featuresColOf(spec: ModelSpec): string {
  return 'featuresCol' in spec ? spec.featuresCol : 'features';
}

export function weightColOf(spec: ModelSpec): string | undefined {
  return 'weightCol' in spec ? spec.weightCol : undefined;
}

/** The metric that a model minimises, where that is not one that every model of its task has. */
export function ownLossOf(spec: ModelSpec): 'pinballLoss' | 'huberLoss' | undefined {
  const loss: unknown = 'lossType' in spec ? spec.lossType : 'loss' in spec && spec.loss;
  return loss === 'quantile' ? 'pinballLoss' : loss === 'huber' ? 'huberLoss' : undefined;
}

export function continueFromOf(spec: ModelSpec): string | undefined {
  return 'continueFrom' in spec ? spec.continueFrom : undefined;
}
