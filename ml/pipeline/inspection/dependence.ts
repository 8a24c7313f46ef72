import type { Batch, Column } from '../../../data/batch/column.js';
import { takeColumn, takeRows } from '../../../data/batch/take.js';
import type { PartialDependence } from '../../../spec/report/inspection.js';
import type { Scores } from '../../core/head.js';
import type { ColumnProfile } from '../../drift/profile.js';
import { type SampledValues, spaced, valuesOf } from '../../drift/sample.js';

const AVERAGED_ROWS = 100;
const ROWS_FOR_QUANTILES = 1024;
const MOST_VALUES = 12;

/** `kept` lists the rows that have a score, unless all do. */
export type ScoreBatch = (batch: Batch) => Promise<{ scores: Scores; kept: Int32Array | null }>;

/** Rows that hold the values to try: a number's quantiles, or the commonest categories. */
function rowsToTry(bins: ColumnProfile, values: SampledValues): number[] {
  if ('values' in bins) {
    const rows = bins.values.map((value) => (values as (string | null)[]).indexOf(value));
    return rows.filter((row) => row >= 0).slice(0, MOST_VALUES);
  }
  const numbers = values as Float64Array;
  const finite = spaced(numbers.length, ROWS_FOR_QUANTILES).filter((row) => Number.isFinite(numbers[row]));
  finite.sort((a, b) => numbers[a] - numbers[b]);
  if (finite.length === 0) return [];
  const shares = Array.from({ length: MOST_VALUES }, (_, at) => 0.02 + (0.96 * at) / (MOST_VALUES - 1));
  const rows = shares.map((share) => finite[Math.floor(share * finite.length)]);
  return rows.filter((row, at) => at === 0 || numbers[row] !== numbers[rows[at - 1]]);
}

/** Undefined for a column with fewer than two values to try. */
export async function partialDependence(
  sample: Batch,
  bins: ColumnProfile,
  score: ScoreBatch,
): Promise<PartialDependence | undefined> {
  const column = sample.columns.get(bins.column) as Column;
  const values = valuesOf(column);
  const [tried, base] = [rowsToTry(bins, values), spaced(sample.rows, AVERAGED_ROWS)];
  const places = new Int32Array(tried.length * base.length);
  const triedAt = (place: number): number => Math.floor(place / base.length);
  if (tried.length < 2) return undefined;
  const copies = takeRows(
    sample,
    places.map((_, place) => base[place % base.length]),
  );
  const changed = takeColumn(
    column,
    places.map((_, place) => tried[triedAt(place)]),
  );
  const { scores, kept } = await score({ ...copies, columns: new Map(copies.columns).set(bins.column, changed) });

  const outputs = scores.probabilities.length > 0 ? scores.probabilities : [scores.prediction];
  const counts = tried.map(() => 0);
  const sums = outputs.map(() => tried.map(() => 0));
  for (let row = 0; row < scores.prediction.length; row++) {
    const at = triedAt(kept ? kept[row] : row);
    counts[at]++;
    for (let output = 0; output < outputs.length; output++) sums[output][at] += outputs[output][row];
  }
  const scored = [...counts.keys()].filter((at) => counts[at] > 0);
  return {
    values: scored.map((at) => values[tried[at]] as number | string),
    means: sums.map((own) => scored.map((at) => own[at] / counts[at])),
  };
}
