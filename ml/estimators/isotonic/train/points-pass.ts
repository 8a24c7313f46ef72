import type { Examples, Problem } from '../../../core/examples.js';
import { ascending } from '../../../core/key-order.js';
import { readExamples } from '../../../core/read-examples.js';
import type { Pass } from '../../../passes/pass.js';
import { slotValues } from '../model/index.js';

/** For each distinct value of the feature, ascending: its rows' weight, and the weighted sum of their labels. */
export interface Points {
  x: Float64Array;
  weights: Float64Array;
  sums: Float64Array;
  /** Rows whose feature is missing or infinite. */
  unusable: number;
}

function emptyPoints(room: number, unusable: number): Points {
  return { x: new Float64Array(room), weights: new Float64Array(room), sums: new Float64Array(room), unusable };
}

function firstPoints({ x, weights, sums, unusable }: Points, count: number): Points {
  return { x: x.slice(0, count), weights: weights.slice(0, count), sums: sums.slice(0, count), unusable };
}

function orderOf(values: Float64Array): Int32Array {
  const bits = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const [high, low] = [new Int32Array(values.length), new Uint32Array(values.length)];
  for (let row = 0; row < values.length; row++) {
    // With the sign flipped, and all the bits of a negative number, doubles sort as unsigned integers do.
    const negative = bits[2 * row + 1] >> 31;
    high[row] = bits[2 * row + 1] ^ (negative | 0x80000000);
    low[row] = bits[2 * row] ^ negative;
  }
  return ascending(high, low);
}

function pointsOf({ features, rows, labels, weights }: Examples, slot: number): Points {
  const values = new Float64Array(slotValues(features, slot, rows).subarray(0, rows));
  const order = orderOf(values);
  const points = emptyPoints(rows, 0);
  let last = -1;
  for (let at = 0; at < rows; at++) {
    const row = order[at];
    const weight = weights ? weights[row] : 1;
    if (weight === 0) continue;
    if (!Number.isFinite(values[row])) points.unusable++;
    else {
      if (last < 0 || points.x[last] !== values[row]) points.x[++last] = values[row];
      points.weights[last] += weight;
      points.sums[last] += weight * labels[row];
    }
  }
  return last + 1 === rows ? points : firstPoints(points, last + 1);
}

function merge(left: Points, right: Points): Points {
  const all = emptyPoints(left.x.length + right.x.length, left.unusable + right.unusable);
  let count = 0;
  for (let i = 0, j = 0; i < left.x.length || j < right.x.length; count++) {
    const a = i < left.x.length ? left.x[i] : Number.POSITIVE_INFINITY;
    const b = j < right.x.length ? right.x[j] : Number.POSITIVE_INFINITY;
    all.x[count] = Math.min(a, b);
    if (a <= b) {
      all.weights[count] = left.weights[i];
      all.sums[count] = left.sums[i++];
    }
    if (b <= a) {
      all.weights[count] += right.weights[j];
      all.sums[count] += right.sums[j++];
    }
  }
  return count === all.x.length ? all : firstPoints(all, count);
}

export const pointsPass: Pass<{ recipe: Problem['recipe']; slot: number }, Points> = {
  name: 'isotonic.points',
  async run({ recipe, slot }, shard, add) {
    for await (const examples of readExamples(shard, recipe, 'train')) add(examples.page, pointsOf(examples, slot));
  },
  merge,
};
