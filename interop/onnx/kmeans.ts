import { square } from '../../kernels/pow.js';
import type { KMeansHead } from '../../ml/estimators/kmeans/model/head.js';
import type { Graph, Tensor } from './graph.js';
import type { Scores } from './links.js';
import { type Blocks, bySlot, matrix, placed, range, weightedSums } from './vectors.js';

type Centre = (slot: number, cluster: number) => number;

export function kmeansScores({ slots, centres, distanceMeasure }: KMeansHead, features: Blocks, graph: Graph): Scores {
  const count = centres.length / slots.length;
  const placeOf = new Map(Array.from(slots, (slot, place) => [slot, place]));
  const centre: Centre = (slot, cluster) =>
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

/** Sums of squared differences. Multiplying them out would be faster, but loses digits where the features are large. */
function squaredDistances(graph: Graph, features: Blocks, count: number, centre: Centre): Tensor {
  const parts = placed(graph, features).map((block) => {
    const { tensor, width, scales, first } = block;
    const own = range(count).map((cluster) => new Float64Array(width).map((_, slot) => centre(first + slot, cluster)));
    if (!scales) {
      return graph.concat(
        own.map((values) => graph.alongRows('ReduceSumSquare', graph.op('Sub', [tensor, graph.constant(values)]))),
      );
    }
    const fromZero = own.map((values) => values.reduce((sum, value) => sum + square(value), 0));
    return bySlot(graph, block, count, (slot, cluster) =>
      slot < width ? fromZero[cluster] + scales[slot] * (scales[slot] - 2 * own[cluster][slot]) : fromZero[cluster],
    );
  });
  return graph.fold('Add', parts);
}
