import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MOST_CATEGORIES } from '../../../spec/stages/common.js';
import { formatCount, quoted } from '../../../spec/text/wording.js';
import { mixSeed, streamSeed } from '../../passes/seeds.js';
import { asText } from '../values/as-text.js';
import type { Tally } from './tally.js';

export interface Folds {
  count: number;
  seed: number;
}

export interface LabelSumsArgs {
  labelCol: string;
  /** For a text label: the value that counts as 1. */
  one?: string;
  folds: Folds;
}

export interface LabelSums {
  categories: string[];
  /** For the nulls and then each category: the rows and the sum of their labels in each fold. */
  cells: Float64Array;
  /** The first label that is neither 0 nor 1. */
  notBinary: number | null;
}

/** Gives the fold of a row from its key. */
export function foldFinder({ count, seed }: Folds): (key: number) => number {
  const stream = streamSeed(seed, 'encoding');
  return (key) => mixSeed(stream, key | 0) % count;
}

function labelsOf(column: NumberColumn | TextColumn, one: string | undefined): Float64Array {
  if (column.kind === 'number') return toDoubles(column);
  const texts = decodeEntries(column.entries);
  return Float64Array.from(column.codes, (code) => (code < 0 ? Number.NaN : Number(texts[code] === one)));
}

/** Adds up the cells of equal categories, and leaves out those with no row. */
function combine(parts: LabelSums[], width: number): LabelSums {
  const places = new Map<string, number>();
  const cells = new Float64Array(parts.reduce((size, part) => size + part.cells.length, 0));
  for (const part of parts) {
    for (let from = 0; from <= part.categories.length; from++) {
      const own = part.cells.subarray(from * width, (from + 1) * width);
      if (own.every((sum) => sum === 0)) continue;
      const category = part.categories[from - 1];
      if (from > 0 && !places.has(category)) places.set(category, places.size + 1);
      const first = (places.get(category) ?? 0) * width;
      for (let at = 0; at < width; at++) cells[first + at] += own[at];
    }
  }
  const notBinary = parts.find((part) => part.notBinary !== null)?.notBinary ?? null;
  return { categories: [...places.keys()], cells: cells.slice(0, (places.size + 1) * width), notBinary };
}

/** Rows with no finite label are left out. */
export const labelSums: Tally<LabelSumsArgs, LabelSums> = {
  alsoReads: ({ labelCol }) => [labelCol],

  ofPage(column, rows, { labelCol, one, folds }, _machine, { columns, keys }) {
    const { codes, entries } = asText(column as TextColumn | NumberColumn);
    const labels = labelsOf(columns.get(labelCol) as NumberColumn | TextColumn, one);
    const [foldOf, width] = [foldFinder(folds), 2 * folds.count];
    const cells = new Float64Array(entries.offsets.length * width);
    let notBinary: number | null = null;
    for (let row = 0; row < rows; row++) {
      const label = labels[row];
      if (!Number.isFinite(label)) continue;
      if (label !== 0 && label !== 1) notBinary ??= label;
      const cell = (codes[row] + 1) * width + 2 * foldOf(keys[row]);
      cells[cell]++;
      cells[cell + 1] += label;
    }
    return combine([{ categories: decodeEntries(entries), cells, notBinary }], width);
  },

  merge(left, right, { folds }, column) {
    const total = combine([left, right], 2 * folds.count);
    if (total.categories.length <= MOST_CATEGORIES) return total;
    throw new EmberlineError(
      'LIMIT',
      `Column ${quoted(column)} has more than ${formatCount(MOST_CATEGORIES)} categories, which is the limit for a ` +
        'TargetEncoder. Leave it out if it is an id.',
    );
  },
};
