import { square } from '../../kernels/pow.js';
import type { Graph, Tensor } from './graph.js';
import { type Blocks, bySlot, placed, range } from './vectors.js';

/** A number for each slot of each centre. */
export type BySlot = (slot: number, centre: number) => number;

/**
 * Each row's weighted sum of squared differences from each of `count` centres. Multiplying the squares out would be
 * faster, but loses digits where the features or the weights are large.
 */
export function squaredDistances(
  graph: Graph,
  features: Blocks,
  count: number,
  valueAt: BySlot,
  weightAt?: BySlot,
): Tensor {
  const parts = placed(graph, features).map((block) => {
    const { tensor, width, scales, first } = block;
    const own = (numberAt: BySlot, centre: number): Float64Array =>
      new Float64Array(width).map((_, slot) => numberAt(first + slot, centre));
    if (!scales) {
      const distances = range(count).map((centre) => {
        const differences = graph.op('Sub', [tensor, graph.constant(own(valueAt, centre))]);
        const squares = graph.op('Mul', [differences, differences]);
        return graph.alongRows(
          'ReduceSum',
          weightAt ? graph.op('Mul', [squares, graph.constant(own(weightAt, centre))]) : squares,
        );
      });
      return graph.concat(distances);
    }
    const tables = range(count).map((centre) =>
      oneHotDistances(scales, own(valueAt, centre), own(weightAt ?? (() => 1), centre)),
    );
    return bySlot(graph, block, count, (slot, centre) => tables[centre][slot]);
  });
  return graph.fold('Add', parts);
}

/** For each slot that a row may set, and last for none: the terms of the slots before it, its own, and those after. */
function oneHotDistances(scales: Float64Array, centre: Float64Array, weights: Float64Array): Float64Array {
  const distances = new Float64Array(scales.length + 1);
  const atZero = centre.map((value, slot) => square(value) * weights[slot]);
  for (let slot = 0; slot < scales.length; slot++) distances[slot + 1] = distances[slot] + atZero[slot];
  for (let slot = scales.length - 1, after = 0; slot >= 0; after += atZero[slot--]) {
    distances[slot] += square(scales[slot] - centre[slot]) * weights[slot] + after;
  }
  return distances;
}
