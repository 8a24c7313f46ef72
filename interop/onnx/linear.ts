import type { LinearHead } from '../../ml/estimators/linear/model/head.js';
import type { Graph } from './graph.js';
import { logistic, type Scores, softmax } from './links.js';
import { type Blocks, weightedSums } from './vectors.js';

export function linearScores(
  { link, slots, coefficients, intercepts }: LinearHead,
  features: Blocks,
  graph: Graph,
): Scores {
  const count = intercepts.length;
  const placeOf = new Map(Array.from(slots, (slot, place) => [slot, place]));
  const sums = weightedSums(graph, features, count, (slot, margin) =>
    placeOf.has(slot) ? coefficients[(placeOf.get(slot) as number) * count + margin] : 0,
  );
  graph.unscorable.push(graph.any(graph.isNotFinite(sums)));
  const margins = graph.op('Add', [sums, graph.constant(intercepts)]);
  return link === 'identity' ? { prediction: margins } : { logistic, softmax }[link](graph, margins);
}
