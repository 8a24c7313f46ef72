import { z } from 'zod';
import type { DecisionRule } from '../core/decision.js';
import type { Head, HeadKind } from '../core/head.js';
import { alsKind } from './als/model/index.js';
import { bayesKind } from './bayes/model/index.js';
import { glmKind } from './glm/model/index.js';
import { isotonicKind } from './isotonic/model/index.js';
import { kmeansKind } from './kmeans/model/index.js';
import { linearKind } from './linear/model/index.js';
import { svcKind } from './svc/model/index.js';
import { treeKind } from './trees/model/index.js';

/** By the `type` that a saved head has. */
const HEAD_KINDS = {
  linear: linearKind,
  trees: treeKind,
  glm: glmKind,
  svc: svcKind,
  bayes: bayesKind,
  isotonic: isotonicKind,
  als: alsKind,
  kmeans: kmeansKind,
};

type Kinds = typeof HEAD_KINDS;
export type HeadOfType = { [Type in keyof Kinds]: z.output<Kinds[Type]['schema']> };
export type KnownHead = HeadOfType[keyof Kinds];

const schemas = Object.values(HEAD_KINDS).map(({ schema }) => schema) as unknown as [z.ZodObject];
export const headSchema = z.discriminatedUnion('type', schemas) as unknown as z.ZodType<KnownHead>;

export function kindOfHead({ type }: Head): HeadKind<Head> {
  return HEAD_KINDS[type as keyof Kinds];
}

/** Whether a classifier's scores are probabilities. Those of a LinearSVC only rank the rows, until they are calibrated. */
export function hasProbabilities({ head, decision }: DecisionRule & { head: Head }): boolean {
  return kindOfHead(head).hasProbabilities !== false || decision?.calibrators !== undefined;
}
