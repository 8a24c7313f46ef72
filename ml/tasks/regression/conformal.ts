/** With fewer rows, even the two extreme ones would enclose less than `level` of new rows. */
export function fewestConformalRows(level: number): number {
  return Math.ceil(2 / (1 - level) - 1 - 1e-9);
}

/** A value that a new one stays at or below with probability `share` at least: the ⌈(n + 1) × share⌉th smallest of n. */
function conformalQuantile(values: Float64Array, weights: Float64Array, share: number): number {
  const rank = Math.ceil((values.length + 1) * share - 1e-9);
  // With weights, the rank becomes that share of their total.
  let rest = ((rank - 1e-6) / values.length) * weights.reduce((sum, weight) => sum + weight, 0);
  const order = Int32Array.from(values.keys()).sort((a, b) => values[a] - values[b] || a - b);
  for (const row of order) {
    rest -= weights[row];
    if (rest <= 0) return values[row];
  }
  return values[order[order.length - 1]];
}

/**
 * The range that holds `level` of new residuals, with as many misses on each side. If that would leave out the
 * prediction itself, as it can for a model of a high quantile, the range is centred on the prediction instead.
 */
export function conformalFactors(
  residuals: Float64Array,
  weights: Float64Array,
  level: number,
): { lower: number; upper: number } {
  const oneSide = (1 + level) / 2;
  const upper = conformalQuantile(residuals, weights, oneSide);
  const lower = -conformalQuantile(
    residuals.map((residual) => -residual),
    weights,
    oneSide,
  );
  if (lower <= 0 && upper >= 0) return { lower, upper };
  const reach = conformalQuantile(residuals.map(Math.abs), weights, level);
  return { lower: -reach, upper: reach };
}
