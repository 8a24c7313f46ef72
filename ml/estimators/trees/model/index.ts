import type { HeadKind } from '../../../core/head.js';
import { treeExplainer } from './explainer.js';
import { type TreeHead, treeHeadSchema } from './head.js';
import { treeRawScorer, treeScorer } from './scorer.js';

export const treeKind: HeadKind<TreeHead> = {
  schema: treeHeadSchema,
  scorer: (head, _features, machine) => treeScorer(head, machine),
  rawScorer: (head, _features, machine) => treeRawScorer(head, machine),
  explainer: treeExplainer,
  givesShares: ({ link }) => link === 'normalize',
};
