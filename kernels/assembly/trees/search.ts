import { mix32 } from '../draw';
import { threadIndex } from '../thread';
import { addCells, subtractCells } from './cells';
import {
  addToLeft,
  beginSearch,
  clearLeft,
  GRADIENT,
  HESSIAN,
  hessianIn,
  improves,
  NodeQuery,
  ROWS,
  rowsIn,
  SearchRules,
  SplitSearch,
} from './gain';
import { accumulateNode } from './histogram';
import { double, int, setDouble } from './memory';
import { BinLayout, BinnedFeature, BinStorage, CELL_BYTES, featureAt } from './records';
import { keepExtremes, sortKeys } from './sort';

/** With this few categories, each is also tried alone, and none is too rare to try. */
const FEW_CATEGORIES = 4;
/** Categories are ordered by each class in turn up to this many classes, and by the commonest class beyond. */
const FEW_CLASSES = 8;

/** Follows its NodeQuery. After it come the node's sums, the left side's sums, and the left categories (f64). */
@unmanaged
class SplitChoice {
  /** -1 when no split gains anything. */
  feature!: f64;
  gain!: f64;
  bin!: f64;
  missingLeft!: f64;
  categoryCount!: f64;
}

function choiceOf(search: SplitSearch): SplitChoice {
  return changetype<SplitChoice>(changetype<usize>(search.query) + offsetof<NodeQuery>());
}

/** The start of the node's sums (0), the left side's (1) or the categories (2). */
function afterChoice(search: SplitSearch, part: i32): usize {
  return (
    changetype<usize>(choiceOf(search)) + offsetof<SplitChoice>() + ((part * (GRADIENT + search.layout.planes)) << 3)
  );
}

function recordBest(search: SplitSearch, index: i32, bin: i32, missingLeft: bool): void {
  const choice = choiceOf(search);
  choice.feature = index;
  choice.bin = bin;
  choice.missingLeft = missingLeft ? 1 : 0;
  choice.categoryCount = 0;
  const sums = afterChoice(search, 1);
  for (let i = 0; i < GRADIENT + search.layout.planes; i++) setDouble(sums, i, double(search.left, i));
}

function rowsInBin(search: SplitSearch, feature: BinnedFeature, bin: i32): f64 {
  const layout = search.layout;
  let rows: f64 = 0;
  for (let plane = 0; plane < layout.planes; plane++) {
    rows += rowsIn(search.cells + plane * layout.planeBytes + feature.cells + bin * CELL_BYTES, layout.countBits);
  }
  return rows;
}

/** Rows list no entry for the bin of 0, so it is what the other bins leave of the total. */
function fillZeroBin(search: SplitSearch, feature: BinnedFeature): void {
  for (let plane = 0; plane < search.layout.planes; plane++) {
    const total = search.cells + plane * search.layout.planeBytes;
    const cells = total + feature.cells;
    let rest = v128.load(total);
    for (let bin = 0; bin < feature.bins; bin++) {
      if (bin != feature.zeroBin) rest = i64x2.sub(rest, v128.load(cells + bin * CELL_BYTES));
    }
    v128.store(cells + feature.zeroBin * CELL_BYTES, rest);
  }
}

/** Computes the exact gain of the split after `cell`. `left` is the left side's sum, as a cell. */
function tryPair(search: SplitSearch, index: i32, cell: usize, left: v128, missingLeft: bool): void {
  const feature = featureAt(search.layout, index);
  const bin = ((cell - search.cells - feature.cells) >> 4) as i32;
  if (bin >= feature.bins || load<u64>(cell, 8) == 0) return;
  const countBits = search.layout.countBits as u64;
  const rest = i64x2.extract_lane(left, 1) as u64;
  setDouble(search.left, ROWS, (rest & ((1 << countBits) - 1)) as i64 as f64);
  setDouble(search.left, HESSIAN, (rest >> countBits) as i64 as f64);
  setDouble(search.left, GRADIENT, i64x2.extract_lane(left, 0) as f64);
  if (improves(search, feature.monotone, 0)) recordBest(search, index, bin, missingLeft);
}

/**
 * A bit for each of two left sides, given as cells, whose split may beat the best so far. With G and H the node's sums,
 * g and h the left side's, and the penalty included in each hessian, the split's score without bounds is
 * G² / H + H (g - h G / H)² / (h (H - h)). That is never lower than with bounds, and needs no division to compare.
 */
function mayImprove(
  first: v128,
  second: v128,
  countBits: i32,
  carrier: v128,
  lessPenalty: v128,
  totalH: v128,
  mean: v128,
  bar: v128,
): v128 {
  const hessians = i64x2.shr_u(v128.shuffle<i64>(first, second, 1, 3), countBits);
  const leftH = f64x2.sub(i64x2.add(hessians, carrier), lessPenalty);
  const leftG = f64x2.sub(i64x2.add(v128.shuffle<i64>(first, second, 0, 2), carrier), carrier);
  const excess = f64x2.sub(leftG, f64x2.mul(mean, leftH));
  return f64x2.lt(f64x2.mul(f64x2.mul(bar, leftH), f64x2.sub(totalH, leftH)), f64x2.mul(excess, excess));
}

/** The hot scan, four bins at a time. `mayImprove` rules out nearly every bin, and the others get their exact gain. */
function scanPairs(search: SplitSearch, index: i32, feature: BinnedFeature, missingLeft: bool): void {
  const countBits = search.layout.countBits;
  // An integer below 2^51 in size, added to the bits of this double, is added to its value.
  const carrier = f64x2.splat(6755399441055744);
  // A smaller penalty only raises scores, and a whole one is exact beside the carrier.
  const l2 = floor(min(search.rules.l2, 1e15));
  const lessPenalty = f64x2.sub(carrier, f64x2.splat(l2));
  const gradient = double(search.total, GRADIENT);
  const hessian = double(search.total, HESSIAN) + 2 * l2;
  const totalH = f64x2.splat(hessian);
  const mean = f64x2.splat(gradient / hessian);
  const cells = search.cells + feature.cells;
  const end = cells + feature.bins * CELL_BYTES;
  let fourth = missingLeft ? v128.load(cells) : i64x2.splat(0);
  let cell = cells + CELL_BYTES;
  while (cell < end) {
    // The margins keep rounding from ruling out a split that wins by very little.
    const gain = search.bestScore * (1 - 1e-14) - (gradient * gradient) / hessian;
    const bar = f64x2.splat((gain - 1e-7 * abs(gain)) / hessian);
    let first = fourth;
    let second = fourth;
    let third = fourth;
    let promising = 0;
    // With no call in this loop, its vectors stay in registers.
    do {
      first = i64x2.add(fourth, v128.load(cell));
      second = i64x2.add(first, v128.load(cell, CELL_BYTES));
      third = i64x2.add(second, v128.load(cell, 2 * CELL_BYTES));
      fourth = i64x2.add(third, v128.load(cell, 3 * CELL_BYTES));
      const low = inline.always(mayImprove(first, second, countBits, carrier, lessPenalty, totalH, mean, bar));
      const high = inline.always(mayImprove(third, fourth, countBits, carrier, lessPenalty, totalH, mean, bar));
      promising = i64x2.bitmask(low) | (i64x2.bitmask(high) << 2);
      cell += 4 * CELL_BYTES;
    } while (promising == 0 && cell < end);
    if (promising & 1) tryPair(search, index, cell - 4 * CELL_BYTES, first, missingLeft);
    if (promising & 2) tryPair(search, index, cell - 3 * CELL_BYTES, second, missingLeft);
    if (promising & 4) tryPair(search, index, cell - 2 * CELL_BYTES, third, missingLeft);
    if (promising & 8) tryPair(search, index, cell - CELL_BYTES, fourth, missingLeft);
  }
}

function scanClasses(search: SplitSearch, index: i32, feature: BinnedFeature, missingLeft: bool): void {
  clearLeft(search);
  if (missingLeft) addToLeft(search, feature.cells);
  for (let bin = 1; bin < feature.bins; bin++) {
    if (rowsInBin(search, feature, bin) == 0) continue;
    addToLeft(search, feature.cells + bin * CELL_BYTES);
    if (improves(search, 0, 0)) recordBest(search, index, bin, missingLeft);
  }
}

function searchNumeric(search: SplitSearch, index: i32, feature: BinnedFeature): void {
  const ways = rowsInBin(search, feature, 0) > 0 ? 2 : 1;
  for (let way = 0; way < ways; way++) {
    if (search.layout.planes == 1) scanPairs(search, index, feature, way == 1);
    else scanClasses(search, index, feature, way == 1);
  }
}

/** Writes the bins (i32) of the categories that have enough rows, eight bytes apart, and says how many there are. */
function listCommon(search: SplitSearch, feature: BinnedFeature, keys: usize): i32 {
  const minRows = feature.bins - 2 <= FEW_CATEGORIES ? 1 : search.rules.minCategoryRows;
  const least = ceil(minRows) as i64;
  const rowsMask: i64 = (1 << (search.layout.countBits as i64)) - 1;
  const isOnePlane = search.layout.planes == 1;
  const cells = search.cells + feature.cells;
  let key = keys;
  // Which categories are common follows no pattern, so the loop does not branch on it.
  for (let bin = 0, end = feature.bins - 1; bin < end; bin++) {
    const rows = isOnePlane
      ? load<i64>(cells + bin * CELL_BYTES, 8) & rowsMask
      : (rowsInBin(search, feature, bin) as i64);
    store<i32>(key, bin);
    key += ((rows >= least) as i32) << 3;
  }
  return ((key - keys) >> 3) as i32;
}

/** Writes `keys` (u64): each category's distance from the node's mean in the high half, and its bin in the low. */
function listCategories(search: SplitSearch, feature: BinnedFeature, plane: i32, smoothing: f64, keys: usize): i32 {
  const planes = search.layout.planes;
  const planeBytes = search.layout.planeBytes;
  const countBits = search.layout.countBits;
  const cells = search.cells + feature.cells;
  const mean = double(search.total, GRADIENT + plane) / double(search.total, HESSIAN);
  const count = listCommon(search, feature, keys);
  for (let key = keys; key < keys + (count << 3); key += 8) {
    const cell = cells + load<i32>(key) * CELL_BYTES;
    let hessian = hessianIn(cell, countBits);
    for (let k = 1; k < planes; k++) hessian += hessianIn(cell + k * planeBytes, countBits);
    const part = planes == 1 ? (load<i64>(cell) as f64) : hessianIn(cell + plane * planeBytes, countBits);
    const bits = reinterpret<i32>(((part - mean * hessian) / max(1, hessian + smoothing)) as f32);
    store<i32>(key, bits ^ ((bits >> 31) | i32.MIN_VALUE), 4);
  }
  return count;
}

/** Tries the first one, two... of `count` keys, `step` bytes apart, as the left side. */
function scanCategories(search: SplitSearch, index: i32, keys: usize, step: i32, count: i32, smoothing: f64): void {
  const cells = featureAt(search.layout, index).cells;
  let best = 0;
  clearLeft(search);
  for (let i = 0; i < count; i++) {
    addToLeft(search, cells + load<i32>(keys + i * step) * CELL_BYTES);
    if (!improves(search, 0, smoothing)) continue;
    recordBest(search, index, 0, false);
    best = i + 1;
  }
  if (best == 0) return;
  choiceOf(search).categoryCount = best;
  for (let i = 0; i < best; i++) setDouble(afterChoice(search, 2), i, load<i32>(keys + i * step));
}

/** Categories that a split does not name, the rare and the unseen among them, go right. */
function searchCategorical(search: SplitSearch, index: i32, feature: BinnedFeature): void {
  const total = search.total;
  const planes = search.layout.planes;
  const smoothing = (search.rules.smoothing * double(total, HESSIAN)) / double(total, ROWS);
  const keys = search.spare;
  let commonest = 0;
  for (let k = 1; k < planes; k++) if (double(total, GRADIENT + k) > double(total, GRADIENT + commonest)) commonest = k;
  for (let plane = 0; plane < planes; plane++) {
    if (planes > 1 && (planes > FEW_CLASSES ? plane != commonest : double(total, GRADIENT + plane) == 0)) continue;
    const listed = listCategories(search, feature, plane, smoothing, keys);
    const most = min(listed, search.rules.maxCategories as i32);
    const count = keepExtremes(keys, listed, most);
    sortKeys(keys, count, 4, keys + (count << 3));
    const discount = feature.bins - 2 <= FEW_CATEGORIES ? 0 : smoothing;
    scanCategories(search, index, keys, 8, most, discount);
    scanCategories(search, index, keys + ((count - 1) << 3), -8, most, discount);
    if (feature.bins - 2 > FEW_CATEGORIES) continue;
    for (let i = 1; i < count - 1; i++) scanCategories(search, index, keys + (i << 3), 8, 1, discount);
  }
}

/** Searches the features that are drawn for the node, or those that are not. */
function searchFeatures(search: SplitSearch, drawn: bool): void {
  const count = search.layout.featureCount;
  const seed = search.query.seed as u32;
  let wanted = search.rules.featuresPerNode as u32;
  for (let index = 0; index < count; index++) {
    const draw = ((mix32(seed + index * 0x9e3779b9) as u64) * ((count - index) as u64)) >> 32;
    const isDrawn = (draw as u32) < wanted;
    if (isDrawn) wanted--;
    if (isDrawn != drawn) continue;
    const feature = featureAt(search.layout, index);
    if (feature.storage == BinStorage.Sparse) fillZeroBin(search, feature);
    if (feature.isCategorical) searchCategorical(search, index, feature);
    else searchNumeric(search, index, feature);
  }
}

/** Puts the threshold midway across empty bins, and sends missing values with the larger side if the node has none. */
function placeUnseenValues(search: SplitSearch, choice: SplitChoice, feature: BinnedFeature): void {
  let next = (choice.bin as i32) + 1;
  while (next < feature.bins && rowsInBin(search, feature, next) == 0) next++;
  choice.bin = next == feature.bins ? next - 1 : ((choice.bin as i32) + next - 1) >> 1;
  if (rowsInBin(search, feature, 0) > 0) return;
  choice.missingLeft = 2 * double(afterChoice(search, 1), ROWS) > double(search.total, ROWS) ? 1 : 0;
}

/** Reads a node's histogram, and writes the SplitChoice after its NodeQuery. */
export function chooseSplit(layout: usize, rules: usize, query: usize, cells: usize): void {
  const search = beginSearch(
    changetype<BinLayout>(layout),
    changetype<SearchRules>(rules),
    changetype<NodeQuery>(query),
    cells,
  );
  const choice = choiceOf(search);
  choice.feature = -1;
  for (let i = 0; i < GRADIENT + search.layout.planes; i++)
    setDouble(afterChoice(search, 0), i, double(search.total, i));
  if (double(search.total, HESSIAN) == 0) return;
  searchFeatures(search, true);
  if (choice.feature < 0) searchFeatures(search, false);
  if (choice.feature < 0) return;
  choice.gain = search.bestScore - search.parentScore;
  const feature = featureAt(search.layout, choice.feature as i32);
  if (!feature.isCategorical) placeUnseenValues(search, choice, feature);
}

/**
 * Completes a node's histogram while it is in cache: from its rows in `window` unless that is 0, and from
 * `partCount` more histograms whose addresses are in `parts`. Then `parent`, unless it is 0, becomes the sibling's.
 * Each of the two is searched if it has a query. With `perThread`, `firstCells` begins a histogram for each thread.
 */
export function finishNode(
  layoutAt: usize,
  window: usize,
  lane: usize,
  node: i32,
  firstCells: usize,
  perThread: bool,
  parts: usize,
  partCount: i32,
  parent: usize,
  rules: usize,
  query: usize,
  siblingQuery: usize,
): void {
  const layout = changetype<BinLayout>(layoutAt);
  const bytes = layout.planes * layout.planeBytes;
  const cells = perThread ? firstCells + threadIndex * bytes : firstCells;
  if (window) accumulateNode(layoutAt, window, lane, node, 0, 1, true, cells);
  for (let part = 0; part < partCount; part++) addCells(cells, int(parts, part) as usize, bytes);
  if (parent) subtractCells(parent, cells, bytes);
  if (query) chooseSplit(layoutAt, rules, query, cells);
  if (siblingQuery) chooseSplit(layoutAt, rules, siblingQuery, parent);
}
