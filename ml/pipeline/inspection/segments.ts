import type { ErrorSegment } from '../../../spec/report/inspection.js';
import type { ScoredRows } from '../../core/task.js';
import { binOf } from '../../drift/drift.js';
import type { ColumnProfile } from '../../drift/profile.js';
import type { SampledValues } from '../../drift/sample.js';

/** The errors of the listed rows. `positive` is the index of a classifier's positive class, if it has one. */
export function errorsOf({ scores, labels, weights }: ScoredRows, rows: number[], positive?: number): ErrorSegment {
  const { prediction, probabilities } = scores;
  const isRegressor = probabilities.length === 0;
  let [total, error, actual, predicted, found] = [0, 0, 0, 0, 0];
  for (const row of rows) {
    const weight = weights ? weights[row] : 1;
    total += weight;
    if (isRegressor) {
      error += weight * Math.abs(labels[row] - prediction[row]);
      actual += weight * labels[row];
      predicted += weight * prediction[row];
      continue;
    }
    if (labels[row] !== prediction[row]) error += weight;
    if (positive === undefined) continue;
    predicted += weight * probabilities[positive][row];
    if (labels[row] === positive) actual += weight;
    if (labels[row] === positive && prediction[row] === positive) found += weight;
  }
  return {
    rows: rows.length,
    error: error / total,
    ...((isRegressor || positive !== undefined) && { actual: actual / total, predicted: predicted / total }),
    ...(!isRegressor && actual > 0 && { recall: found / actual }),
  };
}

/** Groups the rows by the bins that drift is measured in: a number's tenths, or the commonest categories. */
export function groupRows(
  bins: ColumnProfile,
  values: SampledValues,
  rows: number[],
): { name: Pick<ErrorSegment, 'value' | 'least' | 'most' | 'isRest'>; rows: number[] }[] {
  const groups = bins.shares.map((): number[] => []);
  for (const row of rows) groups[binOf(bins, values[row])].push(row);
  return groups.flatMap((own, bin) => {
    if (own.length === 0) return [];
    if (bin === groups.length - 1) return { name: {}, rows: own };
    if ('values' in bins) {
      return { name: bin < bins.values.length ? { value: bins.values[bin] } : { isRest: true }, rows: own };
    }
    let [least, most] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    for (const row of own) {
      least = Math.min(least, values[row] as number);
      most = Math.max(most, values[row] as number);
    }
    return { name: { least, most }, rows: own };
  });
}
