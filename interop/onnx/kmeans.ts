import { square } from '../../kernels/pow.js';
import type { KMeansHead } from '../../ml/estimators/kmeans/model/head.js';
import { type BySlot, squaredDistances } from './distances.js';
import type { Graph, Tensor } from './graph.js';
import type { Scores } from './links.js';
import { type Blocks, matrix, weightedSums } from './vectors.js';

export function kmeansScores({ slots, centres, distanceMeasure }: KMeansHead, features: Blocks, graph: Graph): Scores {
  const count = centres.length / slots.length;
  const placeOf = new Map(Array.from(slots, (slot, place) => [slot, place]));
  const centre: BySlot = (slot, cluster) =>
    placeOf.has(slot) ? centres[cluster * slots.length + (placeOf.get(slot) as number)] : 0;
  let distances: Tensor;
  if (distanceMeasure === 'euclidean') distances = squaredDistances(graph, features, count, centre);
  else {
    // The squared distances from the row scaled to length 1, less that 1.
    const length = graph.op('Sqrt', [squaredDistances(graph, features, 1, () => 0)]);
    const products = weightedSums(graph, features, count, (slot, cluster) => 2 * centre(slot, cluster));
    const squares = matrix(graph, 1, count, (_, cluster) =>
      slots.reduce((sum, slot) => sum + square(centre(slot, cluster)), 0),
    );
    distances = graph.op('Sub', [squares, graph.op('Div', [products, length])]);
  }
  graph.unscorable.push(graph.any(graph.isNotFinite(distances)));
  return { prediction: graph.op('ArgMin', [distances], { axis: 1 }) };
}
