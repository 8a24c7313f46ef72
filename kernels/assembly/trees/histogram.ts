// WASM has no prefetch. A node's rows are first copied into a batch, where their cache misses overlap, and the batch
// is then added a group of columns at a time, so that the cells in use stay in cache.
import { SCRATCH_BYTES, scratch } from '../thread';
import { addRows, planeOf, SPARE_BYTES } from './add-rows';
import { addTo } from './cells';
import { int } from './memory';
import {
  BinLayout,
  BinnedPage,
  CELL_BYTES,
  Lane,
  orderOf,
  pageIn,
  pairsOf,
  placeIn,
  rangeOf,
  section,
} from './records';
import { STEADY_WIDTH } from './steady-columns';

const BATCH_ROWS = 2048;

/**
 * Writes `addends`: the pair of each of the `rows` (u16) as a cell that counts one row. Gives their total. It also
 * copies the first `vectors`, at most two, of each row's record to `batch`.
 */
function gatherRows(
  pairs: usize,
  rows: usize,
  count: i32,
  countBits: i32,
  addends: usize,
  records: usize,
  stride: i32,
  vectors: i32,
  batch: usize,
): v128 {
  const shifts = i32x4.replace_lane(i32x4.splat(1), 1, 1 << countBits);
  const oneRow = i64x2.replace_lane(i64x2.splat(0), 1, 1);
  const end = rows + (count << 1);
  let total = i64x2.splat(0);
  let at = rows;
  let to = addends;
  let copy = batch;
  do {
    const row = load<u16>(at) as i32;
    const addend = v128.or(i64x2.extmul_low_i32x4_s(v128.load64_zero(pairs + (row << 3)), shifts), oneRow);
    if (vectors > 0) v128.store(copy, v128.load(records + row * stride));
    if (vectors > 1) v128.store(copy, v128.load(records + row * stride, 16), 16);
    v128.store(to, addend);
    total = i64x2.add(total, addend);
    at += 2;
    to += CELL_BYTES;
    copy += stride;
  } while (at < end);
  if (countBits < 31) return total;
  // As a signed factor 2^31 is negative, so from 2^30 rows on the hessians above came out negated.
  for (let cell = addends; cell < to; cell += CELL_BYTES) store<i64>(cell, 2 - load<i64>(cell, 8), 8);
  return i64x2.replace_lane(total, 1, 2 * count - i64x2.extract_lane(total, 1));
}

/** As `gatherRows`, with whole records. None is copied if `batch` is 0. */
function gather(
  layout: BinLayout,
  pairs: usize,
  records: usize,
  rows: usize,
  count: i32,
  addends: usize,
  batch: usize,
): v128 {
  const stride = layout.recordBytes;
  const bits = layout.countBits;
  // A constant number of vectors leaves no test in the loop.
  if (batch && stride <= 16)
    return inline.always(gatherRows(pairs, rows, count, bits, addends, records, stride, 1, batch));
  if (batch && stride <= 32)
    return inline.always(gatherRows(pairs, rows, count, bits, addends, records, stride, 2, batch));
  for (let at = rows, to = batch; batch && at < rows + (count << 1); at += 2, to += stride) {
    const from = records + load<u16>(at) * stride;
    for (let byte = 0; byte < stride; byte += 16) v128.store(to + byte, v128.load(from + byte));
  }
  return inline.always(gatherRows(pairs, rows, count, bits, addends, 0, 0, 0, 0));
}

function addEntries(layout: BinLayout, page: BinnedPage, rows: usize, addends: usize, count: i32, cells: usize): void {
  const starts = section(page, page.entryStarts);
  const entries = section(page, page.entries);
  for (let i = 0; i < count; i++) {
    const row = load<u16>(rows + (i << 1)) as i32;
    const addend = v128.load(addends + (i << 4));
    const plane = cells + (layout.planes == 1 ? 0 : planeOf<u32>(addends + (i << 4), layout.planeBytes));
    for (let entry = int(starts, row), end = int(starts, row + 1); entry < end; entry++) {
      addTo(plane + int(entries, entry), addend);
    }
  }
}

/**
 * Adds one of `parts` equal shares of a node's rows in the window to `cells`, after clearing them if `isFirst`.
 * Reads the pages' records, entries, pairs and order.
 */
export function accumulateNode(
  layoutAt: usize,
  window: usize,
  laneAt: usize,
  node: i32,
  part: i32,
  parts: i32,
  isFirst: bool,
  cells: usize,
): void {
  const layout = changetype<BinLayout>(layoutAt);
  const lane = changetype<Lane>(laneAt);
  if (isFirst) memory.fill(cells, 0, layout.planes * layout.planeBytes);
  const stride = layout.recordBytes;
  const batchRows = min(BATCH_ROWS, (SCRATCH_BYTES - SPARE_BYTES - 64) / (stride + CELL_BYTES + STEADY_WIDTH));
  const addends = scratch;
  const spare = addends + batchRows * CELL_BYTES;
  const batch = spare + SPARE_BYTES + batchRows * STEADY_WIDTH;
  let total: i64 = 0;
  for (let index = 0; index < int(window, 0); index++) {
    const range = rangeOf(lane, placeIn(window, index), node);
    total += int(range, 1) - int(range, 0);
  }
  let toSkip = ((total * part) / parts) as i32;
  let toAdd = (((total * (part + 1)) / parts) as i32) - toSkip;
  let filled = 0;
  for (let index = 0; toAdd > 0; index++) {
    const page = pageIn(window, index);
    const range = rangeOf(lane, placeIn(window, index), node);
    const size = int(range, 1) - int(range, 0);
    const skipped = min(toSkip, size);
    const records = section(page, page.records);
    let rows = orderOf(page, lane) + ((int(range, 0) + skipped) << 1);
    let left = min(toAdd, size - skipped);
    toSkip -= skipped;
    toAdd -= left;
    while (left > 0) {
      const count = min(left, batchRows - filled);
      const isInPlace = count == batchRows && areConsecutive(rows, count);
      const added = addends + filled * CELL_BYTES;
      const sum = gather(
        layout,
        pairsOf(page, lane),
        records,
        rows,
        count,
        added,
        isInPlace ? 0 : batch + filled * stride,
      );
      if (layout.planes == 1) addTo(cells, sum);
      if (page.entries) addEntries(layout, page, rows, added, count, cells);
      filled += count;
      if (filled == batchRows) {
        addRows(layout, isInPlace ? records + load<u16>(rows) * stride : batch, addends, filled, cells, spare);
        filled = 0;
      }
      rows += count << 1;
      left -= count;
    }
  }
  if (filled > 0) addRows(layout, batch, addends, filled, cells, spare);
}

/** Such rows need no copy. Rows (u16) are compared eight at a time, so the answer may be no where it could be yes. */
function areConsecutive(rows: usize, count: i32): bool {
  let expected = i16x8.add(v128.load16_splat(rows), i16x8(0, 1, 2, 3, 4, 5, 6, 7));
  for (let i = 0; i < count; i += 8) {
    if (v128.any_true(v128.xor(v128.load(rows + (i << 1)), expected))) return false;
    expected = i16x8.add(expected, i16x8.splat(8));
  }
  return true;
}
