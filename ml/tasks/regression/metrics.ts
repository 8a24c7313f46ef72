import { square } from '../../../kernels/pow.js';
import type { MetricOptions, ScoredRows } from '../../core/task.js';
import { mergeRowMeans, type RowMeans, sumRowMeans } from './losses.js';
import { mergeSamples, type ResidualSample, sampleRows } from './residuals.js';

/** Weighted sums. A spread is the sum of squares about the mean, which a large mean cannot wash out. */
export interface RegressionSummary {
  weight: number;
  squaredError: number;
  absoluteError: number;
  label: MeanAndSpread;
  prediction: MeanAndSpread;
  means: RowMeans;
  sample?: ResidualSample;
}

interface MeanAndSpread {
  mean: number;
  spread: number;
}

export function summarizeValues(rows: ScoredRows, options?: MetricOptions): RegressionSummary {
  const { labels, weights } = rows;
  const { prediction } = rows.scores;
  let weight = 0;
  let squaredError = 0;
  let absoluteError = 0;
  for (let row = 0; row < labels.length; row++) {
    const rowWeight = weights ? weights[row] : 1;
    const error = prediction[row] - labels[row];
    weight += rowWeight;
    squaredError += rowWeight * error * error;
    absoluteError += rowWeight * Math.abs(error);
  }
  const label = momentsOf(labels, weights, weight);
  const predicted = momentsOf(prediction, weights, weight);
  const means = options ? sumRowMeans(rows, options) : {};
  return { weight, squaredError, absoluteError, label, prediction: predicted, means, sample: sampleRows(rows) };
}

function momentsOf(values: Float64Array, weights: Float64Array | null, weight: number): MeanAndSpread {
  if (weight === 0) return { mean: 0, spread: 0 };
  // Counting from one of the values makes the spread of a constant exactly 0.
  const origin = values[weights ? weights.findIndex((rowWeight) => rowWeight > 0) : 0];
  let sum = 0;
  for (let row = 0; row < values.length; row++) sum += (weights ? weights[row] : 1) * (values[row] - origin);
  const mean = origin + sum / weight;
  let spread = 0;
  for (let row = 0; row < values.length; row++) {
    spread += (weights ? weights[row] : 1) * (values[row] - mean) * (values[row] - mean);
  }
  return { mean, spread };
}

export function mergeValues(left: RegressionSummary, right: RegressionSummary): RegressionSummary {
  if (left.weight === 0 || right.weight === 0) return left.weight === 0 ? right : left;
  const weight = left.weight + right.weight;
  const share = right.weight / weight;
  const pool = (a: MeanAndSpread, b: MeanAndSpread): MeanAndSpread => ({
    mean: a.mean + (b.mean - a.mean) * share,
    spread: a.spread + b.spread + square(b.mean - a.mean) * left.weight * share,
  });
  return {
    weight,
    squaredError: left.squaredError + right.squaredError,
    absoluteError: left.absoluteError + right.absoluteError,
    label: pool(left.label, right.label),
    prediction: pool(left.prediction, right.prediction),
    means: mergeRowMeans(left.means, right.means),
    sample: left.sample && right.sample && mergeSamples(left.sample, right.sample),
  };
}

/** A metric that is undefined is not finite. */
export function valueMetrics(summary: RegressionSummary): Record<string, number> {
  const { weight, squaredError, absoluteError, label, prediction } = summary;
  return {
    rmse: Math.sqrt(squaredError / weight),
    mse: squaredError / weight,
    mae: absoluteError / weight,
    r2: 1 - squaredError / label.spread,
    var: prediction.spread / weight + square(prediction.mean - label.mean),
    ...Object.fromEntries(Object.entries(summary.means).map(([name, [sum, total]]) => [name, sum / total])),
  };
}
