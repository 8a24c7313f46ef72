import type { NumberColumn, TextColumn, VectorColumn } from '../../../data/batch/column.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { forEachValue } from '../../../kernels/features.js';
import { EmberlineError } from '../../../spec/errors.js';
import { formatCount, quoted } from '../../../spec/text/wording.js';
import { asText } from '../values/as-text.js';
import type { Tally } from './tally.js';

/** Spark's limit on the distinct values of one slot, and on those of the label. */
const MOST_VALUES = 10_000;

/** How often each value of each slot occurs with each label. */
export interface Contingency {
  labels: string[];
  /** The rows of each label. */
  totals: number[];
  /** Four numbers a cell: a slot, a value other than 0, the label's place in `labels`, and the rows. */
  cells: Float64Array;
  unlabelled: number;
}

/** By slot, then by value, the rows of each label. A row that has no entry has the value 0. */
export type Tables = Map<number, Map<number, number[]>>;

function addCell(tables: Tables, slot: number, value: number, label: number, rows: number): void {
  const table = tables.get(slot) ?? new Map<number, number[]>();
  if (table.size === 0) tables.set(slot, table);
  const counts = table.get(value) ?? [];
  if (counts.length === 0) table.set(value, counts);
  counts[label] = (counts[label] ?? 0) + rows;
  if (table.size > MOST_VALUES) throw tooMany(`slot ${slot} of its features`);
}

function tooMany(what: string): EmberlineError {
  return new EmberlineError(
    'LIMIT',
    `ChiSqSelector takes every distinct value for a category, and ${what} has more than ${formatCount(MOST_VALUES)}. ` +
      'Put it in ranges with a QuantileDiscretizer first.',
  );
}

/** `placeOf` gives the place that each of the cells' labels has in the tables. */
export function addCells(tables: Tables, cells: Float64Array, placeOf?: number[]): Tables {
  for (let at = 0; at < cells.length; at += 4) {
    addCell(tables, cells[at], cells[at + 1], placeOf ? placeOf[cells[at + 2]] : cells[at + 2], cells[at + 3]);
  }
  return tables;
}

function cellsOf(tables: Tables): Float64Array {
  const cells: number[] = [];
  for (const [slot, table] of tables) {
    for (const [value, counts] of table) counts.forEach((rows, label) => void cells.push(slot, value, label, rows));
  }
  return Float64Array.from(cells);
}

/** The place of each of `more` among `labels`, to which it adds those that are new. */
function placesAmong(labels: string[], more: string[], labelCol: string): number[] {
  const known = new Map(labels.map((label, place) => [label, place]));
  const places = more.map((label) => {
    if (!known.has(label)) known.set(label, labels.push(label) - 1);
    return known.get(label) as number;
  });
  if (labels.length > MOST_VALUES) throw tooMany(`the label ${quoted(labelCol)}`);
  return places;
}

export const contingency: Tally<{ labelCol: string }, Contingency> = {
  alsoReads: ({ labelCol }) => [labelCol],

  ofPage(column, rows, { labelCol }, _machine, page) {
    const { codes, entries } = asText(page.columns.get(labelCol) as NumberColumn | TextColumn);
    const labels: string[] = [];
    const placeOf = placesAmong(labels, decodeEntries(entries), labelCol);
    const totals = labels.map(() => 0);
    const tables: Tables = new Map();
    const count = (slot: number, value: number, row: number): void => {
      if (value !== 0) addCell(tables, slot, value, placeOf[codes[row]], 1);
    };
    let unlabelled = 0;
    for (let row = 0; row < rows; row++) {
      if (codes[row] < 0) unlabelled++;
      else {
        totals[placeOf[codes[row]]]++;
        forEachValue((column as VectorColumn).blocks, row, count);
      }
    }
    return { labels, totals, cells: cellsOf(tables), unlabelled };
  },

  merge({ labels, totals, cells, unlabelled }, right, { labelCol }) {
    const placeOf = placesAmong(labels, right.labels, labelCol);
    for (const [at, place] of placeOf.entries()) totals[place] = (totals[place] ?? 0) + right.totals[at];
    const tables = addCells(addCells(new Map(), cells), right.cells, placeOf);
    return { labels, totals, cells: cellsOf(tables), unlabelled: unlabelled + right.unlabelled };
  },
};
