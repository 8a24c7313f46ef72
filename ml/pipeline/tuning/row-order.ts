import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { TuneSpec } from '../../../spec/pipeline/tune.js';
import { quoted } from '../../../spec/text/wording.js';
import { asText } from '../../features/values/as-text.js';
import type { Page } from '../../passes/pass.js';
import { hashOfText, mixSeed } from '../../passes/seeds.js';

/** Every kind of validation puts the rows of each stratum in an order, and cuts that into parts of equal size. */
export interface Ordering {
  validation: TuneSpec['validation'];
  column?: string;
  seed: number;
}

/** Rows at the same position always stay in one part: copies of a row, a group, or an instant. */
export interface RowOrder {
  positions: Float64Array;
  /** For each row, its place in `names`. Absent when all are in one stratum. */
  strata?: Int32Array;
  names: (string | null)[];
}

/** Null counts as a value. */
function valuesOf(column: NumberColumn | TextColumn): { codes: Int32Array; names: (string | null)[] } {
  const { codes, entries } = asText(column);
  return { codes: codes.map((code) => code + 1), names: [null, ...decodeEntries(entries)] };
}

export function orderRows({ validation, column: name = '', seed }: Ordering, { batch, keys }: Page): RowOrder {
  const column = batch.columns.get(name) as NumberColumn | TextColumn;
  if (validation === 'time') {
    const positions = toDoubles(column as NumberColumn);
    if (positions.every(Number.isFinite)) return { positions, names: [null] };
    throw new EmberlineError(
      'BAD_VALUE',
      `tune.by names ${quoted(name)}, which is missing in some training rows. Fill it in, or leave them out in an etl step.`,
    );
  }
  const positions = new Float64Array(batch.rows);
  if (validation === 'grouped') {
    const { codes, names } = valuesOf(column);
    const ofGroup = Float64Array.from(names, (group) => hashOfText(seed, group));
    for (let row = 0; row < positions.length; row++) positions[row] = ofGroup[codes[row]];
    return { positions, names: [null] };
  }
  for (let row = 0; row < positions.length; row++) positions[row] = mixSeed(seed, keys[row] | 0);
  if (validation === 'kfold') return { positions, names: [null] };
  const { codes, names } = valuesOf(column);
  return { positions, strata: codes, names };
}
