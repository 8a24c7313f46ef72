import type { LinearHead, LinearTerms } from '../../ml/estimators/linear/model/head.js';
import type { SvcHead } from '../../ml/estimators/svc/model/head.js';
import type { Graph, Tensor } from './graph.js';
import { logistic, type Scores, softmax } from './links.js';
import { type Blocks, weightedSums } from './vectors.js';

export function linearMargins(
  { slots, coefficients, intercepts }: LinearTerms,
  features: Blocks,
  graph: Graph,
): Tensor {
  const count = intercepts.length;
  const placeOf = new Map(Array.from(slots, (slot, place) => [slot, place]));
  const sums = weightedSums(graph, features, count, (slot, margin) =>
    placeOf.has(slot) ? coefficients[(placeOf.get(slot) as number) * count + margin] : 0,
  );
  graph.unscorable.push(graph.any(graph.isNotFinite(sums)));
  return graph.op('Add', [sums, graph.constant(intercepts)]);
}

export function linearScores(head: LinearHead, features: Blocks, graph: Graph): Scores {
  const margins = linearMargins(head, features, graph);
  return head.link === 'identity' ? { prediction: margins } : { logistic, softmax }[head.link](graph, margins);
}

/** Its probabilities serve only as the input of a calibration. */
export function svcScores(head: SvcHead, features: Blocks, graph: Graph): Scores {
  const margin = linearMargins(head, features, graph);
  return {
    prediction: graph.cast(graph.op('Greater', [margin, head.threshold]), 'int64'),
    probabilities: logistic(graph, margin).probabilities,
    margins: graph.concat([graph.op('Neg', [margin]), margin]),
  };
}
