// Boosting from an earlier model: each row's score starts at that model's margin, and the new trees are added to its own.
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { Examples, Fit } from '../../../core/examples.js';
import type { Learner } from '../../../passes/pass.js';
import type { TreeHead } from '../model/head.js';
import { treeScorer } from '../model/scorer.js';
import { importancesOf } from './export.js';
import { boostingLink, type TreeSettings } from './settings.js';
import { weightedSum } from './weighted-sum.js';

const LEAST_PROBABILITY = 1e-300;

/** Gives a page's margins, one array for each output. */
export function marginsOf(head: TreeHead, machine: Machine): (examples: Examples) => Promise<Float64Array[]> {
  const isSoftmax = head.link === 'softmax';
  const scorer = treeScorer(isSoftmax ? head : { ...head, link: 'identity' }, machine);
  return async ({ features, rows }) => {
    const { prediction, probabilities } = await scorer.score(features, rows);
    // Only the differences between the margins of a softmax matter, and the logarithms have the same ones.
    return isSoftmax
      ? probabilities.map((each) => each.map((p) => Math.log(Math.max(p, LEAST_PROBABILITY))))
      : [prediction];
  };
}

/** `learner` must start its rows from the margins of `start`. */
export function continuing<State>(
  learner: Learner<State, Fit<TreeHead>>,
  start: TreeHead,
  settings: TreeSettings,
): Learner<State, Fit<TreeHead>> {
  if (start.combine !== 'sum' || start.link !== boostingLink(settings)) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      'The model that continueFrom names was trained with another kind of loss. Keep its lossType, or remove continueFrom.',
    );
  }
  return {
    start: () => learner.start(),
    async step(state, passes) {
      const fit = await learner.step(state, passes);
      if (!fit) return undefined;
      const added = { ...fit.head, base: fit.head.base.map(() => 0) };
      const head = weightedSum([start, added].map((each) => ({ head: each, weight: 1 })));
      return { ...fit, head, importances: importancesOf(head) };
    },
    dispose: () => learner.dispose?.(),
  };
}
