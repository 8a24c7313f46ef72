import { openForestScorer } from '../../../../kernels/dispatch/forest-scorer.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import type { HeadScorer, RawScorer } from '../../../core/head.js';
import type { TreeHead } from './head.js';

/** The head must have come from a learner or through `treeHeadSchema`: kernels trust its indices. */
export function treeScorer(head: TreeHead, machine: Machine): HeadScorer {
  const scorer = openForestScorer(head, machine);
  return { score: (features, rows) => scorer.score(features.blocks, rows) };
}

/** As in Spark, a forest gives the sum of its trees' class shares, and boosting gives half of the log odds. */
export function treeRawScorer(head: TreeHead, machine: Machine): RawScorer {
  const scorer = openForestScorer(head, machine);
  return async (features, rows) => {
    const { probabilities } = await scorer.score(features.blocks, rows);
    if (head.link === 'normalize')
      return probabilities.map((own) => own.map((share) => share * head.treeOutputs.length));
    const logs = probabilities.map((own) => own.map(Math.log));
    return head.link === 'logistic' ? logs.map((own, k) => own.map((log, row) => (log - logs[1 - k][row]) / 2)) : logs;
  };
}
