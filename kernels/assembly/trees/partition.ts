// A page's order lists its rows so that each node is one run. A split rearranges its node's run and keeps the rows
// ascending on both sides, so that later reads move forward through memory:
//
//   before   | 2  3  5  7  8 |        after   | 3  8 | 2  5  7 |
//              R  L  R  R  L                    left   right
import { scratch } from '../thread';
import { areInRange, areInSet, sideBits, sixteenBins } from './byte-sides';
import { fillVectors, int, setInt } from './memory';
import {
  BinLayout,
  BinnedFeature,
  BinnedPage,
  BinStorage,
  featureAt,
  Lane,
  orderOf,
  rangeOf,
  section,
  splitAt,
  TreeSplit,
} from './records';

/** Scratch begins with a byte for each bin, 1 if it goes left. The rows that go right wait after them. */
const SIDES_BYTES = 1 << 16;

function markSides(feature: BinnedFeature, split: TreeSplit): void {
  const sides = scratch;
  if (feature.isCategorical) {
    fillVectors(sides, feature.bins, 0);
    for (let i = 0; i < split.categoryCount; i++) store<u8>(sides + int(split.categories, i), 1);
  } else {
    fillVectors(sides, split.bin + 1, 0x0101010101010101);
    fillVectors(sides + split.bin + 1, feature.bins - split.bin - 1, 0);
  }
  store<u8>(sides, split.missingLeft);
}

function listedBin(page: BinnedPage, feature: BinnedFeature, row: i32): i32 {
  const starts = section(page, page.entryStarts);
  const entries = section(page, page.entries);
  const end = int(starts, row + 1);
  let low = int(starts, row);
  for (let high = end; low < high; ) {
    const middle = (low + high) >>> 1;
    if (int(entries, middle) < feature.cells) low = middle + 1;
    else high = middle;
  }
  const bin = low < end ? (int(entries, low) - feature.cells) >> 4 : feature.bins;
  return bin < feature.bins ? bin : feature.zeroBin;
}

/** `Bin` is u8 or u16 for a column, and u32 for entries. */
function binOf<Bin>(page: BinnedPage, feature: BinnedFeature, column: usize, row: i32): i32 {
  if (sizeof<Bin>() == 1) return load<u8>(column + row);
  if (sizeof<Bin>() == 2) return load<u16>(column + (row << 1));
  return listedBin(page, feature, row);
}

function columnOf(page: BinnedPage, feature: BinnedFeature): usize {
  return section(page, page.columns + feature.position * page.capacity);
}

function sideOf<Bin>(page: BinnedPage, feature: BinnedFeature, column: usize, sides: usize, at: usize): i32 {
  return load<u8>(sides + binOf<Bin>(page, feature, column, load<u16>(at)));
}

/** Writes those of eight rows whose bits are set in `lefts` at `left`, and the others at `right`. Gives the first's bytes. */
function separate(rows: v128, lefts: i32, packings: usize, left: usize, right: usize): i32 {
  v128.store(left, i8x16.swizzle(rows, v128.load(packings + (lefts << 4))));
  v128.store(right, i8x16.swizzle(rows, v128.load(packings + ((lefts ^ 255) << 4))));
  return popcnt(lefts) << 1;
}

/** `isSet` says whether the feature is categorical. It matters only where `Bin` is u8. */
function divideBy<Bin>(
  page: BinnedPage,
  feature: BinnedFeature,
  split: TreeSplit,
  isSet: bool,
  packings: usize,
  start: usize,
  end: usize,
): usize {
  const sides = scratch;
  const column = columnOf(page, feature);
  const waiting = sides + SIDES_BYTES;
  let left = start;
  let right = waiting;
  let at = start;
  if (sizeof<Bin>() == 1 && at + 32 <= end) {
    const low = isSet ? sideBits(sides, waiting) : i8x16.splat((1 - split.missingLeft) as i8);
    const high = isSet ? sideBits(sides + 128, waiting) : i8x16.splat((split.bin - 1 + split.missingLeft) as i8);
    do {
      const bins = inline.always(sixteenBins(column, at));
      const lefts = isSet ? inline.always(areInSet(bins, low, high)) : inline.always(areInRange(bins, low, high));
      const later = v128.load(at, 16);
      let step = inline.always(separate(v128.load(at), lefts & 255, packings, left, right));
      step += inline.always(separate(later, lefts >> 8, packings, left + step, right + 16 - step));
      left += step;
      right += 32 - step;
      at += 32;
    } while (at + 32 <= end);
  }
  for (; sizeof<Bin>() > 1 && at + 16 <= end; at += 16) {
    let lefts = sideOf<Bin>(page, feature, column, sides, at + 14);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 12);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 10);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 8);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 6);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 4);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at + 2);
    lefts = 2 * lefts + sideOf<Bin>(page, feature, column, sides, at);
    const step = inline.always(separate(v128.load(at), lefts, packings, left, right));
    left += step;
    right += 16 - step;
  }
  for (; at < end; at += 2) {
    const row = load<u16>(at) as i32;
    const step = load<u8>(sides + binOf<Bin>(page, feature, column, row)) << 1;
    store<u16>(left, row);
    store<u16>(right, row);
    left += step;
    right += 2 - step;
  }
  let to = left;
  let from = waiting;
  for (; to + 16 <= end; to += 16, from += 16) v128.store(to, v128.load(from));
  for (; to < end; to += 2, from += 2) store<u16>(to, load<u16>(from));
  return left;
}

/** Rearranges the rows between two addresses of an order, and gives the address of the first that goes right. */
function divide(layout: BinLayout, page: BinnedPage, split: TreeSplit, start: usize, end: usize): usize {
  if (start == end) return start;
  const feature = featureAt(layout, split.feature);
  markSides(feature, split);
  const packings = layout.packings;
  if (feature.storage == BinStorage.Uint16) return divideBy<u16>(page, feature, split, false, packings, start, end);
  if (feature.storage == BinStorage.Sparse) return divideBy<u32>(page, feature, split, false, packings, start, end);
  if (feature.isCategorical) return divideBy<u8>(page, feature, split, true, packings, start, end);
  return inline.always(divideBy<u8>(page, feature, split, false, packings, start, end));
}

/** Applies `count` splits in turn to a lane's order in one page, and writes their children's ranges. */
export function partitionRows(
  layout: usize,
  pageAt: usize,
  place: i32,
  laneAt: usize,
  splits: usize,
  count: i32,
): void {
  const page = changetype<BinnedPage>(pageAt);
  const lane = changetype<Lane>(laneAt);
  const order = orderOf(page, lane);
  for (let index = 0; index < count; index++) {
    const split = splitAt(splits, index);
    const parent = rangeOf(lane, place, split.node);
    const start = int(parent, 0);
    const end = int(parent, 1);
    const middle = divide(changetype<BinLayout>(layout), page, split, order + (start << 1), order + (end << 1));
    const children = rangeOf(lane, place, split.left);
    setInt(children, 0, start);
    setInt(children, 1, ((middle - order) >> 1) as i32);
    setInt(children, 2, ((middle - order) >> 1) as i32);
    setInt(children, 3, end);
  }
}

/** `values` holds the right leaf's value (f32), then the left's. */
function addEither<Bin>(
  page: BinnedPage,
  feature: BinnedFeature,
  values: usize,
  start: usize,
  end: usize,
  scores: usize,
): void {
  const sides = scratch;
  const column = columnOf(page, feature);
  for (let at = start; at < end; at += 2) {
    const row = load<u16>(at) as i32;
    const value = load<f32>(values + ((load<u8>(sides + binOf<Bin>(page, feature, column, row)) as i32) << 2));
    store<f32>(scores + (row << 2), load<f32>(scores + (row << 2)) + value);
  }
}

/** Takes the rows between two addresses of an order down from `node`, and adds their leaves' values to `scores`. */
function addSubtree(
  layout: BinLayout,
  page: BinnedPage,
  tree: usize,
  node: i32,
  start: usize,
  end: usize,
  scores: usize,
): void {
  if (start == end) return;
  const split = splitAt(tree, node);
  if (split.left == 0) {
    const value = split.value;
    for (let at = start; at < end; at += 2) {
      const score = scores + ((load<u16>(at) as i32) << 2);
      store<f32>(score, load<f32>(score) + value);
    }
    return;
  }
  const left = splitAt(tree, split.left);
  const right = splitAt(tree, split.left + 1);
  if (left.left != 0 || right.left != 0) {
    const middle = divide(layout, page, split, start, end);
    addSubtree(layout, page, tree, split.left, start, middle, scores);
    addSubtree(layout, page, tree, split.left + 1, middle, end, scores);
    return;
  }
  const feature = featureAt(layout, split.feature);
  const values = scratch + SIDES_BYTES;
  markSides(feature, split);
  store<f32>(values, right.value);
  store<f32>(values, left.value, 4);
  if (feature.storage == BinStorage.Uint8) addEither<u8>(page, feature, values, start, end, scores);
  else if (feature.storage == BinStorage.Uint16) addEither<u16>(page, feature, values, start, end, scores);
  else addEither<u32>(page, feature, values, start, end, scores);
}

/** As `addSubtree`, but it follows the ranges of the nodes below `placed`, whose rows are already together. */
function descend(
  layout: BinLayout,
  page: BinnedPage,
  order: usize,
  ranges: usize,
  placed: i32,
  tree: usize,
  node: i32,
  scores: usize,
): void {
  const left = splitAt(tree, node).left;
  if (left != 0 && left < placed) {
    descend(layout, page, order, ranges, placed, tree, left, scores);
    descend(layout, page, order, ranges, placed, tree, left + 1, scores);
  } else {
    const start = order + (int(ranges, 2 * node) << 1);
    addSubtree(layout, page, tree, node, start, order + (int(ranges, 2 * node + 1) << 1), scores);
  }
}

/**
 * Adds a finished tree (a TreeSplit for each node) to `scores` (f32) for every row of a page. The lane holds the ranges
 * of the tree's first `placed` nodes; with none, its order is made anew.
 */
export function addLeaves(
  layoutAt: usize,
  pageAt: usize,
  place: i32,
  laneAt: usize,
  placed: i32,
  tree: usize,
  scores: usize,
): void {
  const layout = changetype<BinLayout>(layoutAt);
  const page = changetype<BinnedPage>(pageAt);
  const lane = changetype<Lane>(laneAt);
  const order = orderOf(page, lane);
  const ranges = rangeOf(lane, place, 0);
  let drawn = 0;
  if (placed > 0) {
    drawn = int(ranges, 1);
    descend(layout, page, order, ranges, placed, tree, 0, scores);
  } else {
    for (let row = 0; row < page.rows; row++) store<u16>(order + (row << 1), row);
  }
  addSubtree(layout, page, tree, 0, order + (drawn << 1), order + (page.rows << 1), scores);
}
