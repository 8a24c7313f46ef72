import type { HeadKind } from '../../../core/head.js';
import { treeExplainer } from './explainer.js';
import { type TreeHead, treeHeadSchema } from './head.js';
import { treeScorer } from './scorer.js';

export const treeKind: HeadKind<TreeHead> = {
  schema: treeHeadSchema,
  scorer: (head, _features, machine) => treeScorer(head, machine),
  explainer: treeExplainer,
  givesShares: ({ link }) => link === 'normalize',
};
