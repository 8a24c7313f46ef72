import type { NumberColumn, TextColumn } from '../../data/batch/column.js';
import { toDoubles } from '../../data/batch/numbers.js';
import { gather, takeRows } from '../../data/batch/take.js';
import { decodeEntries } from '../../data/batch/text.js';
import type { Page, Shard, Side } from '../passes/pass.js';
import { hashOfText, mixSeed } from '../passes/seeds.js';
import { asText } from './values/as-text.js';

/**
 * The training rows that are held out to fit a decision, or all the others. They are chosen before any stage runs, so
 * that nothing in the model has seen the held-out ones. Plain data.
 */
export interface RowSubset {
  isHeldOut: boolean;
  /** With it, only one half of those rows. */
  half?: 0 | 1;
  share: number;
  seed: number;
  /** Rows that agree in these columns stay together. With none, each row is drawn by its own key. */
  key: string[];
  /** A column that marks the held-out rows, in place of `share`. */
  heldOutCol?: string;
}

/** As `shard.read`, with only the subset's rows. A subset does not apply to the test rows. */
export function readSubset(shard: Shard, side: Side, names: string[], subset?: RowSubset): AsyncIterable<Page> {
  return subset && side === 'train' ? pagesOfSubset(shard, names, subset) : shard.read(side, names);
}

async function* pagesOfSubset(shard: Shard, names: string[], subset: RowSubset): AsyncIterable<Page> {
  const { key, heldOutCol = [] } = subset;
  for await (const page of shard.read('train', [...new Set(names.concat(key, heldOutCol))])) {
    const rows = rowsOfSubset(page, subset);
    yield { index: page.index, batch: takeRows(page.batch, rows), keys: gather(page.keys, rows) };
  }
}

export function rowsOfSubset(page: Page, subset: RowSubset): Int32Array {
  const { isHeldOut, half, share, heldOutCol } = subset;
  const draws = drawsOf(page, subset);
  const marks = heldOutCol === undefined ? undefined : toDoubles(page.batch.columns.get(heldOutCol) as NumberColumn);
  const below = share * 2 ** 32;
  const rows = new Int32Array(draws.length);
  let count = 0;
  for (let row = 0; row < draws.length; row++) {
    const isMarked = marks ? Boolean(marks[row]) : draws[row] < below;
    if (isMarked === isHeldOut && (half === undefined || (draws[row] & 1) === half)) rows[count++] = row;
  }
  return rows.subarray(0, count);
}

function drawsOf({ batch, keys }: Page, { key, seed }: RowSubset): Uint32Array {
  const draws = new Uint32Array(batch.rows);
  if (key.length === 0) for (let row = 0; row < draws.length; row++) draws[row] = mixSeed(seed, keys[row] | 0);
  for (const name of key) {
    const { codes, entries } = asText(batch.columns.get(name) as NumberColumn | TextColumn);
    const hashes = Int32Array.from([null, ...decodeEntries(entries)], (text) => hashOfText(seed, text));
    for (let row = 0; row < draws.length; row++) draws[row] = mixSeed(draws[row] | 0, hashes[codes[row] + 1]);
  }
  return draws;
}
