import { EmberlineError } from '../../../../spec/errors.js';
import type { HeadKind } from '../../../core/head.js';
import { linearExplainer } from '../../linear/model/explainer.js';
import { softmax } from '../../linear/model/scorer.js';
import { type BayesHead, bayesHeadSchema, linearHeadOf } from './head.js';
import { bayesMargins } from './scorer.js';

/** The logarithms of the probabilities. Writes over `margins`. */
function logSoftmax(margins: Float64Array[]): Float64Array[] {
  for (let row = 0; row < margins[0].length; row++) {
    const largest = margins.reduce((most, own) => Math.max(most, own[row]), Number.NEGATIVE_INFINITY);
    const logTotal = largest + Math.log(margins.reduce((sum, own) => sum + Math.exp(own[row] - largest), 0));
    for (const own of margins) own[row] -= logTotal;
  }
  return margins;
}

export const bayesKind: HeadKind<BayesHead> = {
  schema: bayesHeadSchema,
  scorer(head, field) {
    const marginsOf = bayesMargins(head, field);
    return { score: (features, rows) => softmax(marginsOf(features, rows)) };
  },
  rawScorer(head, field) {
    const marginsOf = bayesMargins(head, field);
    if (head.modelType !== 'complement') return marginsOf;
    return (features, rows) => logSoftmax(marginsOf(features, rows));
  },
  explainer(head, groups) {
    if (head.modelType !== 'gaussian') return linearExplainer(linearHeadOf(head), groups);
    throw new EmberlineError(
      'UNSUPPORTED',
      'The scores of a gaussian NaiveBayes model cannot be explained. Score it without explaining.',
    );
  },
};
