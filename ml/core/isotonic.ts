/** A function that never falls: straight between its points, and level beyond the first and the last. */
export interface IsotonicFit {
  /** Ascending. */
  boundaries: Float64Array;
  predictions: Float64Array;
}

/**
 * The rising function that is closest to the points in weighted least squares, by pooling adjacent violators.
 * `x` must ascend with no repeats, and the weights must be above 0.
 */
export function fitIsotonic(x: Float64Array, y: Float64Array, weights: Float64Array): IsotonicFit {
  // Each pool is a run of points that share their weighted mean.
  const [sums, totals, firsts] = [new Float64Array(x.length), new Float64Array(x.length), new Int32Array(x.length)];
  let pools = 0;
  for (let point = 0; point < x.length; point++) {
    let sum = y[point] * weights[point];
    let total = weights[point];
    let first = point;
    while (pools > 0 && sums[pools - 1] / totals[pools - 1] >= sum / total) {
      sum += sums[--pools];
      total += totals[pools];
      first = firsts[pools];
    }
    sums[pools] = sum;
    totals[pools] = total;
    firsts[pools++] = first;
  }
  const boundaries: number[] = [];
  const predictions: number[] = [];
  for (let pool = 0; pool < pools; pool++) {
    const last = (pool + 1 < pools ? firsts[pool + 1] : x.length) - 1;
    for (const point of last > firsts[pool] ? [firsts[pool], last] : [last]) {
      boundaries.push(x[point]);
      predictions.push(sums[pool] / totals[pool]);
    }
  }
  return { boundaries: Float64Array.from(boundaries), predictions: Float64Array.from(predictions) };
}

export function isotonicAt({ boundaries, predictions }: IsotonicFit, x: number): number {
  let low = 0;
  let high = boundaries.length - 1;
  if (x <= boundaries[low]) return predictions[low];
  if (x >= boundaries[high]) return predictions[high];
  while (high - low > 1) {
    const middle = (low + high) >>> 1;
    if (boundaries[middle] <= x) low = middle;
    else high = middle;
  }
  const share = (x - boundaries[low]) / (boundaries[high] - boundaries[low]);
  return predictions[low] + share * (predictions[high] - predictions[low]);
}
