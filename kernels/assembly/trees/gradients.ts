// Starts a round on one page: the loss's derivatives become the integer pairs that every device sums.
// kernels/webgpu/trees/gradients.ts repeats this arithmetic, so a change to its rounding must be made there too.
import { scratch } from '../thread';
import { huberLoss, logisticLoss, poissonLoss, quantileLoss, softmaxLoss, squaredLoss, tweedieLoss } from './losses';
import { int, setInt } from './memory';
import { hashKeys, interleave, roundAtRandom, roundToNearest } from './quantize';
import { BinnedPage, Lane, orderOf, pairsOf, rangeOf, section } from './records';

/** `targets` and `classes` are for forests: the gradient is minus the target, or the class that picks the plane. */
export enum TreeLoss {
  targets,
  classes,
  squared,
  quantile,
  poisson,
  logistic,
  softmax,
  huber,
  tweedie,
}

/** Rows are taken this many at a time. That decides how the sum of their losses is rounded. */
export const LOSS_BLOCK_ROWS = 512;
const BLOCK_BYTES = 4 * LOSS_BLOCK_ROWS;
/** Scratch has room for full blocks of this many outputs. With more, blocks are shorter. */
export const MOST_BLOCK_OUTPUTS = 195;

@unmanaged
class RoundStart {
  loss!: i32;
  laneCount!: i32;
  lanes!: usize;
  /** u32 for each lane. */
  seeds!: usize;
  /** i32 below 2^31. A row is drawn once for each that its hash exceeds; with none, it is drawn once. */
  draws!: usize;
  drawCount!: i32;
  /** The highest role that is trained on. */
  lastRole!: i32;
  quantile!: f32;
  huberDelta!: f32;
  variancePower!: f32;
  meanTarget!: f32;
  gradientScale!: f32;
  hessianScale!: f32;
  /** No integer is larger than these, whatever the data: the bound on every sum rests on that. */
  gradientLimit!: f32;
  hessianLimit!: f32;
  roundsToNearest!: i32;
  /** As in BinLayout. */
  packings!: usize;
}

/** Losses are weighted sums. The largest gradient and hessian are taken before weighting. */
@unmanaged
class RoundTotals {
  trainingLoss!: f64;
  validationLoss!: f64;
  largestGradient!: f64;
  largestHessian!: f64;
}

function laneAt(round: RoundStart, index: i32): Lane {
  return changetype<Lane>(round.lanes + index * offsetof<Lane>());
}

/**
 * Writes each row's weight to `trained`, or 0 if the row is held out. Adds the weighted `losses` of the trained rows to
 * the vector at `sums`, and those of the held-out rows to the next.
 */
function weighRows(
  page: BinnedPage,
  first: i32,
  bytes: i32,
  lastRole: i32,
  losses: usize,
  trained: usize,
  sums: usize,
): void {
  const roles = section(page, page.roles) + first;
  const weights = page.weights ? section(page, page.weights) + (first << 2) : 0;
  const one = f32x4.splat(1);
  let training = f32x4.splat(0);
  let validation = training;
  let at = 0;
  do {
    const role = i32x4.extend_low_i16x8_u(v128.load8x8_u(roles + (at >> 2)));
    const weight = v128.and(weights ? v128.load(weights + at) : one, i32x4.gt_s(role, i32x4.splat(0)));
    const isHeldOut = i32x4.gt_s(role, i32x4.splat(lastRole));
    const loss = f32x4.mul(v128.load(losses + at), weight);
    v128.store(trained + at, v128.andnot(weight, isHeldOut));
    training = f32x4.add(training, v128.andnot(loss, isHeldOut));
    validation = f32x4.add(validation, v128.and(loss, isHeldOut));
    at += 16;
  } while (at < bytes);
  v128.store(sums, f32x4.add(v128.load(sums), training));
  v128.store(sums, f32x4.add(v128.load(sums, 16), validation), 16);
}

function sumOfFour(values: usize): f64 {
  return (load<f32>(values) as f64) + load<f32>(values, 4) + load<f32>(values, 8) + load<f32>(values, 12);
}

function largestSize(values: usize, weights: usize, bytes: i32): f32 {
  let most = f32x4.splat(0);
  for (let at = 0; at < bytes; at += 16) {
    most = f32x4.pmax(
      most,
      v128.and(f32x4.abs(v128.load(values + at)), f32x4.gt(v128.load(weights + at), f32x4.splat(0))),
    );
  }
  const low = max(f32x4.extract_lane(most, 0), f32x4.extract_lane(most, 1));
  return max(low, max(f32x4.extract_lane(most, 2), f32x4.extract_lane(most, 3)));
}

/** Writes `drawn`: each weight times the number of times that its row is drawn. */
function drawRows(round: RoundStart, hashes: usize, weights: usize, bytes: i32, drawn: usize): void {
  for (let at = 0; at < bytes; at += 16) {
    const hash = i32x4.shr_u(v128.load(hashes + at), 1);
    let times = i32x4.splat(0);
    for (let i = 0; i < round.drawCount; i++) {
      times = i32x4.sub(times, i32x4.gt_s(hash, v128.load32_splat(round.draws + (i << 2))));
    }
    v128.store(drawn + at, f32x4.mul(v128.load(weights + at), f32x4.convert_i32x4_s(times)));
  }
}

/** A bit for each of eight weights that is not 0. */
function drawnOfEight(weights: usize): i32 {
  const zero = i32x4.splat(0);
  return (
    i32x4.bitmask(i32x4.gt_s(v128.load(weights), zero)) | (i32x4.bitmask(i32x4.gt_s(v128.load(weights, 16), zero)) << 4)
  );
}

/** Adds rows to a page's order: those with weight from the front, where `root` ends, and the others from the back. */
function listRows(weights: usize, first: i32, count: i32, rows: i32, packings: usize, order: usize, root: usize): void {
  const step = i16x8.splat(8);
  let eight = i16x8.add(i16x8.splat(first as i16), i16x8(0, 1, 2, 3, 4, 5, 6, 7));
  let front = int(root, 1);
  let row = 0;
  for (; row + 8 <= count && inline.always(drawnOfEight(weights + (row << 2))) == 255; row += 8, front += 8) {
    v128.store(order + (front << 1), eight);
    eight = i16x8.add(eight, step);
  }
  let back = rows - 1 - (first + row - front);
  // Whole vectors are written at both ends, so there must be room for two between them.
  for (; row + 8 <= count && back - front >= 15; row += 8) {
    const drawn = inline.always(drawnOfEight(weights + (row << 2)));
    const others = i8x16.swizzle(eight, v128.load(packings + ((drawn ^ 255) << 4)));
    v128.store(order + (front << 1), i8x16.swizzle(eight, v128.load(packings + (drawn << 4))));
    v128.store(order + ((back - 7) << 1), v128.shuffle<i16>(others, others, 7, 6, 5, 4, 3, 2, 1, 0));
    front += popcnt(drawn);
    back -= 8 - popcnt(drawn);
    eight = i16x8.add(eight, step);
  }
  for (; row < count; row++) {
    const isDrawn = (int(weights, row) > 0) as i32;
    store<u16>(order + (front << 1), first + row);
    store<u16>(order + (back << 1), first + row);
    front += isDrawn;
    back -= 1 - isDrawn;
  }
  setInt(root, 1, front);
}

/** Writes each lane's gradient pairs, row order and root range, and the page's `RoundTotals`. */
export function startRound(roundAt: usize, pageAt: usize, place: i32, totalsAt: usize): void {
  const totals = changetype<RoundTotals>(totalsAt);
  const round = changetype<RoundStart>(roundAt);
  const page = changetype<BinnedPage>(pageAt);
  const loss = round.loss;
  const outputs = loss == TreeLoss.softmax ? round.laneCount : 1;
  const blockRows = min(LOSS_BLOCK_ROWS, ((MOST_BLOCK_OUTPUTS * LOSS_BLOCK_ROWS) / outputs) & ~3);
  const lossSums = scratch;
  const trained = lossSums + 64;
  const drawn = trained + BLOCK_BYTES;
  const hashes = drawn + BLOCK_BYTES;
  const losses = hashes + BLOCK_BYTES;
  const wholeG = losses + BLOCK_BYTES;
  const wholeH = wholeG + BLOCK_BYTES;
  const g = wholeH + BLOCK_BYTES;
  const h = g + outputs * blockRows * 4;
  memory.fill(lossSums, 0, 32);
  memory.fill(totalsAt, 0, offsetof<RoundTotals>());
  for (let index = 0; index < round.laneCount; index++) store<u64>(rangeOf(laneAt(round, index), place, 0), 0);
  for (let first = 0; first < page.rows; first += blockRows) {
    const count = min(blockRows, page.rows - first);
    const bytes = ((count + 3) & ~3) << 2;
    const targets = section(page, page.targets) + (first << 2);
    const keys = section(page, page.keys) + (first << 2);
    const scores = loss >= TreeLoss.squared ? section(page, page.scores) + (first << 2) : 0;
    if (loss == TreeLoss.softmax) softmaxLoss(outputs, page.capacity << 2, targets, scores, bytes, g, h, losses);
    else if (loss == TreeLoss.logistic) logisticLoss(targets, scores, bytes, g, h, losses);
    else if (loss == TreeLoss.poisson) poissonLoss(targets, scores, bytes, g, h, losses);
    else if (loss == TreeLoss.quantile) quantileLoss(round.quantile, targets, scores, bytes, g, h, losses);
    else if (loss == TreeLoss.huber) huberLoss(round.huberDelta, targets, scores, bytes, g, h, losses);
    else if (loss == TreeLoss.tweedie) {
      tweedieLoss(round.variancePower, round.meanTarget, targets, scores, bytes, g, h, losses);
    } else squaredLoss(targets, scores, bytes, g, h, losses);
    weighRows(page, first, bytes, round.lastRole, losses, trained, lossSums);
    if (loss == TreeLoss.squared || loss == TreeLoss.poisson || loss == TreeLoss.tweedie) {
      totals.largestGradient = max<f64>(totals.largestGradient, largestSize(g, trained, bytes));
      totals.largestHessian = max<f64>(totals.largestHessian, largestSize(h, trained, bytes));
    }
    for (let index = 0; index < round.laneCount; index++) {
      const lane = laneAt(round, index);
      const output = loss == TreeLoss.softmax ? index * bytes : 0;
      const seed = int(round.seeds, index);
      let weights = trained;
      if (round.drawCount > 0) {
        hashKeys(keys, bytes, ~seed, hashes);
        drawRows(round, hashes, trained, bytes, drawn);
        weights = drawn;
      }
      listRows(weights, first, count, page.rows, round.packings, orderOf(page, lane), rangeOf(lane, place, 0));
      const pairs = pairsOf(page, lane) + (first << 3);
      if (round.roundsToNearest) {
        roundToNearest(g + output, h + output, weights, bytes, round.gradientScale, round.hessianScale, pairs);
        continue;
      }
      hashKeys(keys, bytes, seed, hashes);
      if (loss == TreeLoss.classes) {
        for (let at = 0; at < bytes; at += 16)
          v128.store(wholeG + at, i32x4.trunc_sat_f32x4_s(v128.load(targets + at)));
      } else {
        roundAtRandom(g + output, weights, hashes, bytes, round.gradientScale, round.gradientLimit, wholeG);
      }
      // Two bytes on, the low half of each word is the high half of a hash.
      roundAtRandom(h + output, weights, hashes + 2, bytes, round.hessianScale, round.hessianLimit, wholeH);
      interleave(wholeG, wholeH, bytes, pairs);
    }
  }
  totals.trainingLoss = sumOfFour(lossSums);
  totals.validationLoss = sumOfFour(lossSums + 16);
}
