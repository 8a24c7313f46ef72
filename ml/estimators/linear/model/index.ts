import type { HeadKind } from '../../../core/head.js';
import { linearExplainer } from './explainer.js';
import { type LinearHead, linearHeadSchema } from './head.js';
import { classMargins, linearScorer } from './scorer.js';

export const linearKind: HeadKind<LinearHead> = {
  schema: linearHeadSchema,
  scorer: linearScorer,
  rawScorer: classMargins,
  explainer: linearExplainer,
  terms: (head) => head,
};
