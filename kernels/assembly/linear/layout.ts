// A prepared page is a `LinearPage`, a `LinearColumn` for each block (scalars first), then the arrays that they name by offset.
// Arrays with a value for each row are padded with zeros to a multiple of four rows. A page numbers the slots that
// occur in it from 0, block after block: these are its local slots.

export const TILE_ROWS: i32 = 1024;
export const TILE_BYTES: usize = 8192;

/** The Hessian copies this many rows' scalars side by side at once. */
export const HESSIAN_BATCH_ROWS: i32 = 32;

@unmanaged
export class LinearPage {
  scalars: i32;
  columns: i32;
  localSlots: i32;
  /** f64 a row. */
  labels: usize;
  /** f64 a row, or 0. */
  weights: usize;
  /** u32 a row, or 0. */
  keys: usize;
  /** i32 a local slot: its slot in the feature vector, or -1 for the one that stands for "none" in a one-hot block. */
  slots: usize;
  /** i32 a local slot: its place among the coefficients, or -1 likewise. */
  places: usize;
}

@unmanaged
export class LinearColumn {
  type: i32;
  firstLocal: i32;
  localSlots: i32;
  /** Scalar: one a row. Sparse: one an entry. One-hot: f64 a local slot. */
  values: usize;
  /** Counted from `firstLocal`. One-hot: u16 a row. Sparse: i32 an entry. */
  indices: usize;
  /** Sparse: i32 a row, and one more. */
  rowStarts: usize;
}

export enum LinearLink {
  identity,
  logistic,
  softmax,
  hinge,
  glm,
}

export enum GlmFamily {
  gaussian,
  binomial,
  poisson,
  gamma,
  tweedie,
  /** Least squares against `LossParameters.level` in place of the labels, which gives a fit somewhere to start. */
  level,
}

export enum GlmLink {
  identity,
  log,
  inverse,
  sqrt,
  power,
  logit,
  probit,
  cloglog,
}

/** What the `hinge` and `glm` losses need besides the rows. */
@unmanaged
export class LossParameters {
  family: i32;
  link: i32;
  variancePower: f64;
  linkPower: f64;
  level: f64;
  /** The width of the range of margins over which the hinge's corner is rounded. */
  smoothing: f64;
}

/** The weighted moments of one slot. `spread` is the sum of squares about the mean. */
@unmanaged
export class Moments {
  count: f64;
  weight: f64;
  mean: f64;
  spread: f64;
}

/** The start of a pass's sums. The gradient follows it. */
@unmanaged
export class LossSums {
  loss: f64;
  weight: f64;
  hessianWeight: f64;
  /** The part of `weight` that a GPU summed in single precision. */
  float32Weight: f64;
  /** For `glm`: the sum of the rows' expected second derivatives. */
  curvature: f64;
  /** For `glm`, Pearson's chi-squared. For `hinge`, the loss without smoothing. */
  statistic: f64;
}

/** The `SumRequest` of kernels/linear/device.ts, with the work space to answer it. */
@unmanaged
export class SumParameters {
  link: i32;
  margins: i32;
  /** Places in each margin's run of coefficients. */
  places: i32;
  tileRows: i32;
  hessianRows: i32;
  batchSeed: u32;
  /** The largest hash in the batch. All ones takes every row, and needs no keys. */
  batchLimit: u32;
  coefficients: usize;
  centres: usize;
  lossParameters: usize;
  /** Each thread has `workBytes` from here on. */
  work: usize;
  workBytes: usize;
  sumBytes: usize;
}

export function columnOf(page: usize, index: i32): LinearColumn {
  return changetype<LinearColumn>(page + offsetof<LinearPage>() + (index as usize) * offsetof<LinearColumn>());
}

/** The address of item `index` in an array of T. */
export function at<T>(array: usize, index: i32): usize {
  return array + ((index as usize) << alignof<T>());
}

/** Two neighbouring values as doubles. */
export function loadPair<T>(address: usize): v128 {
  if (sizeof<T>() == 8) return v128.load(address);
  if (isFloat<T>()) return f64x2.promote_low_f32x4(v128.load64_zero(address));
  return f64x2.convert_low_i32x4_s(v128.load64_zero(address));
}

export function sumLanes(pair: v128): f64 {
  return f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
}

export function addTo(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}

/** `sum + a * b`, rounded twice on every processor. */
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}
