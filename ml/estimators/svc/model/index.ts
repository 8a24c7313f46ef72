import type { HeadKind } from '../../../core/head.js';
import { linearExplainer } from '../../linear/model/explainer.js';
import { classMargins, linearMargins, logistic } from '../../linear/model/scorer.js';
import { type SvcHead, svcHeadSchema } from './head.js';

export const svcKind: HeadKind<SvcHead> = {
  schema: svcHeadSchema,
  hasProbabilities: false,
  scorer(head, field) {
    const marginsOf = linearMargins(head, field);
    return {
      score(features, rows) {
        const [margins] = marginsOf(features, rows);
        const prediction = margins.map((margin) => Number(margin > head.threshold));
        return { prediction, probabilities: logistic(margins).probabilities };
      },
    };
  },
  rawScorer: classMargins,
  explainer: linearExplainer,
  terms: (head) => head,
};
