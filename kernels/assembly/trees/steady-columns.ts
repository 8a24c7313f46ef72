// A steady column keeps one bin over long runs of rows, as a date does in a table sorted by time, or a rare flag in any
// table. Adding those rows one by one is slow, since each addition waits for the one before. Instead, a running total
// is kept, and a cell is touched only where a run starts or ends.
import { addTo, cellOf } from './cells';
import { int, setInt } from './memory';
import { CELL_BYTES } from './records';

/** Byte columns are checked one vector at a time. */
export const STEADY_WIDTH = 16;
/** This many pairs of neighbouring rows are compared, and a steady column differs in at most one of them. */
const SAMPLED_PAIRS = 32;
const FEWEST_ROWS = 4 * SAMPLED_PAIRS;

/** A bit for each of `width` columns that looks steady, or 0 if they are too few to gain from. It affects only speed. */
export function steadyColumns(records: usize, stride: i32, count: i32, width: i32): i32 {
  if (count < FEWEST_ROWS) return 0;
  const step = (count / SAMPLED_PAIRS) * stride;
  let same = i8x16.splat(0);
  for (let pair = 0, record = records; pair < SAMPLED_PAIRS; pair++, record += step) {
    same = i8x16.sub(same, i8x16.eq(v128.load(record), v128.load(record + stride)));
  }
  const steady = i8x16.bitmask(i8x16.gt_s(same, i8x16.splat((SAMPLED_PAIRS - 2) as i8))) & ((1 << width) - 1);
  return popcnt(steady) < 2 ? 0 : steady;
}

/** Writes the cell offsets of the other columns to `list`, and gives the swizzle that moves their bins to the front. */
export function listChanging(steady: i32, width: i32, offsets: usize, list: usize): v128 {
  const order = list + 4 * STEADY_WIDTH;
  for (let rest = ~steady & ((1 << width) - 1), at = 0; rest != 0; rest &= rest - 1, at++) {
    setInt(list, at, int(offsets, ctz(rest)));
    store<u8>(order + at, ctz(rest));
  }
  return v128.load(order);
}

/** Adds the rows to the `steady` columns' cells, and writes each row's other bins, swizzled by `order`, to `changing`. */
export function addSteady(
  steady: i32,
  offsets: usize,
  records: usize,
  stride: i32,
  addends: usize,
  end: usize,
  cells: usize,
  order: v128,
  changing: usize,
): void {
  const toChanging = changing - addends;
  let total = i64x2.splat(0);
  let last = v128.load(records);
  let at = addends;
  let record = records;
  do {
    const bins = v128.load(record);
    // A run's sum is the running total at its end, less the running total at its start.
    for (let ended = ~i8x16.bitmask(i8x16.eq(bins, last)) & steady; ended != 0; ended &= ended - 1) {
      const first = cells + int(offsets, ctz(ended));
      addTo(cellOf<u8>(first, record - stride, ctz(ended)), total);
      addTo(cellOf<u8>(first, record, ctz(ended)), i64x2.neg(total));
    }
    total = i64x2.add(total, v128.load(at));
    v128.store(at + toChanging, i8x16.swizzle(bins, order));
    last = bins;
    at += CELL_BYTES;
    record += stride;
  } while (at < end);
  for (let rest = steady; rest != 0; rest &= rest - 1) {
    addTo(cellOf<u8>(cells + int(offsets, ctz(rest)), record - stride, ctz(rest)), total);
  }
}
