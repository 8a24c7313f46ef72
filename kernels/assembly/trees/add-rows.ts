// Adds rows to a histogram: the innermost loop of training. The rows are read once for every four columns, because
// the cells of four columns stay in the processor's first cache and those of more do not.
import { addTo, cellOf } from './cells';
import { int } from './memory';
import { BinLayout, CELL_BYTES, wordsStart } from './records';
import { addSteady, listChanging, STEADY_WIDTH, steadyColumns } from './steady-columns';

/** The cell offsets of this many columns are read at once, even where fewer are left. */
export const COLUMN_GROUP = 4;
/** The cells of a column that has all 256 bins, as a continuous feature does. */
const FULL_BYTES = 256 * CELL_BYTES;
/** `addRows` needs this much spare memory, and STEADY_WIDTH bytes more for each row. */
export const SPARE_BYTES = 128;

/** `Planes` is u8 for one plane, and u32 where a row's gradient is its class, which picks the plane. */
export function planeOf<Planes>(addend: usize, planeBytes: i32): usize {
  return sizeof<Planes>() == 1 ? 0 : load<i32>(addend) * planeBytes;
}

/** Adds `width` neighbouring columns, at most four, whose cell offsets begin at `offsets`. */
function addGroup<Bin, Planes>(
  offsets: usize,
  width: i32,
  records: usize,
  stride: i32,
  addends: usize,
  end: usize,
  cells: usize,
  planeBytes: i32,
): void {
  const c0 = cells + int(offsets, 0);
  const c1 = cells + int(offsets, 1);
  const c2 = cells + int(offsets, 2);
  const c3 = cells + int(offsets, 3);
  let at = addends;
  let record = records;
  do {
    const addend = v128.load(at);
    const plane = planeOf<Planes>(at, planeBytes);
    addTo(cellOf<Bin>(c0 + plane, record, 0), addend);
    if (width > 1) addTo(cellOf<Bin>(c1 + plane, record, 1), addend);
    if (width > 2) addTo(cellOf<Bin>(c2 + plane, record, 2), addend);
    if (width > 3) addTo(cellOf<Bin>(c3 + plane, record, 3), addend);
    at += CELL_BYTES;
    record += stride;
  } while (at < end);
}

/** Adds four full columns. Their cells lie at fixed distances from `cells`, which frees three registers. */
function addFullGroup(records: usize, stride: i32, addends: usize, end: usize, cells: usize): void {
  let at = addends;
  let record = records;
  do {
    const addend = v128.load(at);
    const first = cells + ((load<u8>(record) as usize) << 4);
    const second = cells + ((load<u8>(record, 1) as usize) << 4);
    const third = cells + ((load<u8>(record, 2) as usize) << 4);
    const fourth = cells + ((load<u8>(record, 3) as usize) << 4);
    const a = i64x2.add(v128.load(first), addend);
    const b = i64x2.add(v128.load(second, FULL_BYTES), addend);
    const c = i64x2.add(v128.load(third, 2 * FULL_BYTES), addend);
    const d = i64x2.add(v128.load(fourth, 3 * FULL_BYTES), addend);
    v128.store(first, a);
    v128.store(second, b, FULL_BYTES);
    v128.store(third, c, 2 * FULL_BYTES);
    v128.store(fourth, d, 3 * FULL_BYTES);
    at += CELL_BYTES;
    record += stride;
  } while (at < end);
}

function areFull(offsets: usize): bool {
  const distances = i32x4.sub(v128.load(offsets), v128.load32_splat(offsets));
  return i32x4.all_true(i32x4.eq(distances, i32x4(0, FULL_BYTES, 2 * FULL_BYTES, 3 * FULL_BYTES)));
}

/** Adds `columns` neighbouring columns of the rows whose addends run from `addends` to `end`. */
function addColumns<Bin, Planes>(
  allOffsets: usize,
  columns: i32,
  records: usize,
  stride: i32,
  addends: usize,
  end: usize,
  cells: usize,
  planeBytes: i32,
): void {
  for (let column = 0; column < columns; column += COLUMN_GROUP) {
    const offsets = allOffsets + (column << 2);
    const bins = records + column * sizeof<Bin>();
    const width = columns - column;
    if (width < COLUMN_GROUP) addGroup<Bin, Planes>(offsets, width, bins, stride, addends, end, cells, planeBytes);
    else if (sizeof<Bin>() == 1 && sizeof<Planes>() == 1 && areFull(offsets)) {
      addFullGroup(bins, stride, addends, end, cells + int(offsets, 0));
    } else {
      // A constant width leaves no test in the loop.
      inline.always(addGroup<Bin, Planes>(offsets, COLUMN_GROUP, bins, stride, addends, end, cells, planeBytes));
    }
  }
}

/**
 * Adds `count` rows, each a record and an addend, to their bins in `cells`. With one plane, the caller adds their total
 * to the first cell.
 */
export function addRows(
  layout: BinLayout,
  records: usize,
  addends: usize,
  count: i32,
  cells: usize,
  spare: usize,
): void {
  const stride = layout.recordBytes;
  const end = addends + count * CELL_BYTES;
  const words = records + wordsStart(layout);
  const wordOffsets = layout.columnCells + (layout.byteColumns << 2);
  if (layout.planes > 1) {
    const planeBytes = layout.planeBytes;
    for (let at = addends; at < end; at += CELL_BYTES) addTo(cells + planeOf<u32>(at, planeBytes), v128.load(at));
    addColumns<u8, u32>(layout.columnCells, layout.byteColumns, records, stride, addends, end, cells, planeBytes);
    addColumns<u16, u32>(wordOffsets, layout.wordColumns, words, stride, addends, end, cells, planeBytes);
    return;
  }
  for (let first = 0; first < layout.byteColumns; first += STEADY_WIDTH) {
    const offsets = layout.columnCells + (first << 2);
    const width = min(STEADY_WIDTH, layout.byteColumns - first);
    const steady = steadyColumns(records + first, stride, count, width);
    if (steady == 0) {
      addColumns<u8, u8>(offsets, width, records + first, stride, addends, end, cells, 0);
      continue;
    }
    const changing = spare + SPARE_BYTES;
    const order = listChanging(steady, width, offsets, spare);
    addSteady(steady, offsets, records + first, stride, addends, end, cells, order, changing);
    addColumns<u8, u8>(spare, width - popcnt(steady), changing, STEADY_WIDTH, addends, end, cells, 0);
  }
  addColumns<u16, u8>(wordOffsets, layout.wordColumns, words, stride, addends, end, cells, 0);
}
