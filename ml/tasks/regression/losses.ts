// The regression metrics that are a plain weighted mean over some of the rows.
import type { MetricOptions, ScoredRows } from '../../core/task.js';

/** By metric: its weighted sum, and the weight of the rows that it covers. */
export type RowMeans = Record<string, [sum: number, weight: number]>;

/** NaN leaves the row out. */
type RowValue = (row: number) => number;

function meanOf(valueAt: RowValue, { labels, weights }: ScoredRows): RowMeans[string] {
  let sum = 0;
  let total = 0;
  for (let row = 0; row < labels.length; row++) {
    const value = valueAt(row);
    if (Number.isNaN(value)) continue;
    const weight = weights ? weights[row] : 1;
    sum += weight * value;
    total += weight;
  }
  return [sum, total];
}

export function sumRowMeans(rows: ScoredRows, { quantile, huberDelta }: MetricOptions): RowMeans {
  const { labels } = rows;
  const { prediction, lower, upper } = rows.scores;
  // A label of 0 has no percentage error, and counting it would make the whole mean infinite.
  const values: Record<string, RowValue> = {
    mape: (row) => (labels[row] === 0 ? Number.NaN : Math.abs((labels[row] - prediction[row]) / labels[row])),
  };
  if (quantile !== undefined) {
    values.pinballLoss = (row) => {
      const error = labels[row] - prediction[row];
      return error * (error > 0 ? quantile : quantile - 1);
    };
  }
  if (huberDelta !== undefined) {
    values.huberLoss = (row) => {
      const size = Math.abs(labels[row] - prediction[row]);
      return size <= huberDelta ? (size * size) / 2 : huberDelta * (size - huberDelta / 2);
    };
  }
  if (lower && upper) {
    values.coverage = (row) => Number(labels[row] >= lower[row] && labels[row] <= upper[row]);
    values.intervalWidth = (row) => upper[row] - lower[row];
  }
  return Object.fromEntries(Object.entries(values).map(([name, valueAt]) => [name, meanOf(valueAt, rows)]));
}

export function mergeRowMeans(left: RowMeans, right: RowMeans): RowMeans {
  return Object.fromEntries(
    Object.entries(left).map(([name, [sum, weight]]) => [name, [sum + right[name][0], weight + right[name][1]]]),
  );
}
