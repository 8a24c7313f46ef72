import { addProduct, at, LossSums, sumLanes, TILE_BYTES } from './layout';

// Each loss reads a tile's `margins`, `labels` and `weights`, all f64 and of an even number of rows. It writes the
// weighted slope of each row's loss over its margin, and returns the weighted sum of the losses.

// V8 builds a vector constant anew at each use, which costs more than a load.
const EXP_TERMS = memory.data<f64>([
  1,
  1,
  1.0 / 2,
  1.0 / 6,
  1.0 / 24,
  1.0 / 120,
  1.0 / 720,
  1.0 / 5040,
  1.0 / 40320,
  1.0 / 362880,
  1.0 / 3628800,
  1.0 / 39916800,
  1.0 / 479001600,
]);
const LOG_TERMS = memory.data<f64>([
  2,
  2.0 / 3,
  2.0 / 5,
  2.0 / 7,
  2.0 / 9,
  2.0 / 11,
  2.0 / 13,
  2.0 / 15,
  2.0 / 17,
  2.0 / 19,
]);
/** The floor of exp's argument, 1 / ln 2, 1.5 * 2^52 + 1023, and minus ln 2 in two parts. */
const EXP_STEPS = memory.data<f64>([
  -300, 1.4426950408889634, 6755399441056767, -6.9314718036912381649e-1, -1.90821492927058770002e-10,
]);
/** The root of one half, 2^52 and ln 2. */
const LOG_STEPS = memory.data<f64>([0.7071067811865476, 4503599627370496, 0.6931471805599453]);

function constant(table: usize, index: i32): v128 {
  return v128.load64_splat(at<f64>(table, index));
}

/** Terms `first` and the next of a polynomial in `x`. */
function twoTerms(table: usize, first: i32, x: v128): v128 {
  return addProduct(constant(table, first), constant(table, first + 1), x);
}

/** For x up to 700. It levels off at e^-300, which keeps slow subnormal numbers out of the sums. */
export function exp(x: v128): v128 {
  const floored = f64x2.pmax(x, constant(EXP_STEPS, 0));
  // The sum's last bits are the nearest power of two, as the exponent field of a double has it.
  const rounded = addProduct(constant(EXP_STEPS, 2), floored, constant(EXP_STEPS, 1));
  const power = f64x2.sub(rounded, constant(EXP_STEPS, 2));
  const r = addProduct(addProduct(floored, power, constant(EXP_STEPS, 3)), power, constant(EXP_STEPS, 4));
  const r2 = f64x2.mul(r, r);
  const r4 = f64x2.mul(r2, r2);
  const low = addProduct(twoTerms(EXP_TERMS, 0, r), twoTerms(EXP_TERMS, 2, r), r2);
  const middle = addProduct(twoTerms(EXP_TERMS, 4, r), twoTerms(EXP_TERMS, 6, r), r2);
  const high = addProduct(twoTerms(EXP_TERMS, 8, r), twoTerms(EXP_TERMS, 10, r), r2);
  const series = addProduct(low, addProduct(middle, addProduct(high, constant(EXP_TERMS, 12), r4), r4), r4);
  return f64x2.mul(series, i64x2.shl(rounded, 52));
}

/** For x from 1 up: the power of two that brings it nearest to 1, and the series of 2 atanh for the rest. */
export function log(x: v128): v128 {
  const exponent = i64x2.shr_u(i64x2.sub(x, constant(LOG_STEPS, 0)), 52);
  const rest = i64x2.sub(x, i64x2.shl(exponent, 52));
  const power = f64x2.sub(v128.or(exponent, constant(LOG_STEPS, 1)), constant(LOG_STEPS, 1));
  const s = f64x2.div(f64x2.sub(rest, constant(EXP_TERMS, 0)), f64x2.add(rest, constant(EXP_TERMS, 0)));
  const z = f64x2.mul(s, s);
  const z2 = f64x2.mul(z, z);
  const z4 = f64x2.mul(z2, z2);
  const low = addProduct(twoTerms(LOG_TERMS, 0, z), twoTerms(LOG_TERMS, 2, z), z2);
  const high = addProduct(twoTerms(LOG_TERMS, 4, z), twoTerms(LOG_TERMS, 6, z), z2);
  const series = addProduct(low, addProduct(high, twoTerms(LOG_TERMS, 8, z), z4), z4);
  return addProduct(f64x2.mul(s, series), power, constant(LOG_STEPS, 2));
}

export function squaredLoss(margins: usize, labels: usize, weights: usize, rows: i32): f64 {
  let loss = f64x2.splat(0);
  for (let offset: usize = 0; offset < (rows as usize) << 3; offset += 16) {
    const error = f64x2.sub(v128.load(margins + offset), v128.load(labels + offset));
    const slope = f64x2.mul(error, v128.load(weights + offset));
    loss = addProduct(loss, slope, error);
    v128.store(margins + offset, slope);
  }
  return sumLanes(loss) / 2;
}

/** Also writes each row's weighted second derivative to `curvatures`. */
export function logisticLoss(margins: usize, labels: usize, weights: usize, rows: i32, curvatures: usize): f64 {
  const end = (rows as usize) << 3;
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  // Two short loops let the processor overlap more rows than one long chain would.
  for (let offset: usize = 0; offset < end; offset += 16) {
    v128.store(curvatures + offset, inline.always(exp(f64x2.neg(f64x2.abs(v128.load(margins + offset))))));
  }
  let loss = zero;
  for (let offset: usize = 0; offset < end; offset += 16) {
    const margin = v128.load(margins + offset);
    const label = v128.load(labels + offset);
    const weight = v128.load(weights + offset);
    const odds = v128.load(curvatures + offset);
    const total = f64x2.add(one, odds);
    const likelier = f64x2.div(one, total);
    const rarer = f64x2.mul(odds, likelier);
    const probability = v128.bitselect(likelier, rarer, f64x2.gt(margin, zero));
    const hinge = f64x2.sub(f64x2.pmax(margin, zero), f64x2.mul(label, margin));
    loss = addProduct(loss, weight, f64x2.add(hinge, inline.always(log(total))));
    v128.store(margins + offset, f64x2.mul(weight, f64x2.sub(probability, label)));
    v128.store(curvatures + offset, f64x2.mul(weight, f64x2.mul(likelier, rarer)));
  }
  return sumLanes(loss);
}

/**
 * The hinge loss with its corner rounded, which is the logistic loss of a shifted and stretched margin. It also writes
 * `curvatures`, and adds the loss without rounding to `totals.statistic`.
 */
export function hingeLoss(
  margins: usize,
  labels: usize,
  weights: usize,
  rows: i32,
  curvatures: usize,
  smoothing: f64,
  totals: LossSums,
): f64 {
  const end = (rows as usize) << 3;
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  const stretch = f64x2.splat(1 / smoothing);
  let exact = zero;
  for (let offset: usize = 0; offset < end; offset += 16) {
    const label = v128.load(labels + offset);
    const sign = f64x2.sub(f64x2.add(label, label), one);
    const shortfall = f64x2.sub(sign, v128.load(margins + offset));
    exact = addProduct(exact, v128.load(weights + offset), f64x2.pmax(f64x2.mul(sign, shortfall), zero));
    v128.store(margins + offset, f64x2.neg(f64x2.mul(shortfall, stretch)));
  }
  totals.statistic += sumLanes(exact);
  const loss = logisticLoss(margins, labels, weights, rows, curvatures);
  for (let cell = curvatures; cell < curvatures + end; cell += 16)
    v128.store(cell, f64x2.mul(v128.load(cell), stretch));
  return loss * smoothing;
}

/** `margins` are a tile for each class, and so are the `probabilities` that it also writes. */
export function softmaxLoss(
  margins: usize,
  labels: usize,
  weights: usize,
  rows: i32,
  probabilities: usize,
  classes: i32,
): f64 {
  const end = (classes as usize) * TILE_BYTES;
  const zero = f64x2.splat(0);
  const one = f64x2.splat(1);
  let loss = zero;
  for (let offset: usize = 0; offset < (rows as usize) << 3; offset += 16) {
    let largest = v128.load(margins + offset);
    for (let cell = offset + TILE_BYTES; cell < end; cell += TILE_BYTES) {
      largest = f64x2.pmax(largest, v128.load(margins + cell));
    }
    let total = zero;
    for (let cell = offset; cell < end; cell += TILE_BYTES) {
      const odds = inline.always(exp(f64x2.sub(v128.load(margins + cell), largest)));
      v128.store(probabilities + cell, odds);
      total = f64x2.add(total, odds);
    }
    const weight = v128.load(weights + offset);
    const share = f64x2.div(one, total);
    let label = v128.load(labels + offset);
    let own = zero;
    for (let cell = offset; cell < end; cell += TILE_BYTES, label = f64x2.sub(label, one)) {
      const isOwn = f64x2.eq(label, zero);
      const probability = f64x2.mul(v128.load(probabilities + cell), share);
      own = v128.or(own, v128.and(isOwn, v128.load(margins + cell)));
      v128.store(probabilities + cell, probability);
      v128.store(margins + cell, f64x2.mul(weight, f64x2.sub(probability, v128.and(isOwn, one))));
    }
    loss = addProduct(loss, weight, f64x2.add(f64x2.sub(largest, own), inline.always(log(total))));
  }
  return sumLanes(loss);
}
