import { AlsJob, lanesInUse, otherAt, penaltyOf, targetsOf, weightsOf } from './ratings';
import { addFour, combine, dot, dotFour } from './vectors';

/** Writes the matrix of a row's normal equations times `x` to `out`. With `lessTargets`, it subtracts their right side. */
function multiply(
  job: AlsJob,
  others: usize,
  ratings: usize,
  count: i32,
  penalty: f32,
  x: usize,
  lessTargets: bool,
  out: usize,
): void {
  const bytes = job.bytes;
  combine(out, penalty, x, 0, x, bytes);
  for (let at: usize = 0, row = job.gram; job.gram && at < bytes; at += 16, row += 4 * bytes) {
    inline.always(addFour(out, v128.load(x + at), row, row + bytes, row + 2 * bytes, row + 3 * bytes, bytes));
  }
  for (let first = 0; first < count; first += 4) {
    const entry = others + (first << 2);
    const a = otherAt(job, entry);
    const b = otherAt(job, entry + 4);
    const c = otherAt(job, entry + 8);
    const d = otherAt(job, entry + 12);
    const four = v128.load(ratings + (first << 2));
    const weights = weightsOf(job, four);
    let factors = f32x4.mul(weights, inline.always(dotFour(x, a, b, c, d, bytes)));
    if (lessTargets) factors = f32x4.sub(factors, targetsOf(job, four, weights));
    if (first + 4 > count) factors = v128.and(factors, lanesInUse(count - first));
    inline.always(addFour(out, factors, a, b, c, d, bytes));
  }
}

/** WASM has no prefetch, but loads that nothing waits for let their cache misses overlap. */
function touch(job: AlsJob, others: usize, count: i32): i32 {
  let bits = 0;
  for (let entry = others; entry < others + (count << 2); entry += 4) {
    const other = otherAt(job, entry);
    for (let at: usize = 0; at < job.bytes; at += 64) bits |= load<i32>(other + at);
  }
  return bits;
}

/**
 * Improves a row's factors `x` by a few steps of conjugate gradients, which never form the matrix. `work` takes three
 * vectors.
 */
export function improveRow(job: AlsJob, others: usize, ratings: usize, count: i32, x: usize, work: usize): void {
  const bytes = job.bytes;
  const gradient = work;
  const direction = gradient + bytes;
  const product = direction + bytes;
  const penalty = penaltyOf(job, ratings, count);
  store<i32>(product, touch(job, others, min(count, 2048)));
  multiply(job, others, ratings, count, penalty, x, true, gradient);
  combine(direction, -1, gradient, 0, gradient, bytes);
  let size = dot(gradient, gradient, bytes);
  for (let step = 0; step < job.steps && !(size <= 1e-20); step++) {
    multiply(job, others, ratings, count, penalty, direction, false, product);
    const curvature = dot(direction, product, bytes);
    if (curvature <= 0) return;
    const length = size / curvature;
    combine(x, 1, x, length, direction, bytes);
    combine(gradient, 1, gradient, length, product, bytes);
    const next = dot(gradient, gradient, bytes);
    combine(direction, -1, gradient, next / size, direction, bytes);
    size = next;
  }
}
