import { concat } from '../../../data/batch/join-rows.js';
import { gather } from '../../../data/batch/take.js';
import type { Residuals } from '../../../spec/report/diagnostics.js';
import type { ScoredRows } from '../../core/task.js';
import { spaced } from '../../drift/sample.js';

const MOST_ROWS = 2000;

/** Some of the rows. Merging keeps those of the lowest draws, so each page has its due share however large it is. */
export interface ResidualSample {
  rows: number;
  draws: Float64Array;
  /** The prediction and the label of each, and then the ends of its interval if it has one. */
  columns: Float64Array[];
}

export function sampleRows({ scores: { prediction, lower, upper }, labels, weights }: ScoredRows): ResidualSample {
  const spread = spaced(labels.length, MOST_ROWS);
  const kept = weights ? spread.filter((row) => weights[row] > 0) : spread;
  const draws = new Float64Array(kept.length);
  for (let at = 0; at < kept.length; at++) draws[at] = ((((at + 1) * Math.SQRT2) % 1) * spread.length) / labels.length;
  const columns = lower && upper ? [prediction, labels, lower, upper] : [prediction, labels];
  return { rows: labels.length, draws, columns: columns.map((column) => gather(column, kept)) };
}

export function mergeSamples(left: ResidualSample, right: ResidualSample): ResidualSample {
  const draws = concat([left.draws, right.draws]);
  const sorted = draws.toSorted();
  const kept = new Int32Array(Math.min(draws.length, MOST_ROWS));
  // Pages of one size have the same draws, so the cut may fall among equals: the earlier page's are kept.
  const cut = sorted[kept.length - 1];
  let equalsKept = kept.length - sorted.indexOf(cut);
  for (let at = 0, count = 0; at < draws.length; at++) {
    if (draws[at] < cut || (draws[at] === cut && equalsKept-- > 0)) kept[count++] = at;
  }
  const columns = left.columns.map((column, at) => gather(concat([column, right.columns[at]]), kept));
  return { rows: left.rows + right.rows, draws: gather(draws, kept), columns };
}

export function residualsOf({ rows, columns }: ResidualSample): Residuals {
  const [predicted, actual, lower, upper] = columns.map((column) => Array.from(column));
  return { rows, predicted, actual, ...(lower && { lower, upper }) };
}
