import type { HeadKind } from '../../../core/head.js';
import { linearExplainer } from '../../linear/model/explainer.js';
import { linearMargins } from '../../linear/model/scorer.js';
import { type GlmHead, glmHeadSchema } from './head.js';
import { glmScorer } from './scorer.js';

export const glmKind: HeadKind<GlmHead> = {
  schema: glmHeadSchema,
  scorer: glmScorer,
  rawScorer: linearMargins,
  explainer: linearExplainer,
  terms: (head) => head,
};
