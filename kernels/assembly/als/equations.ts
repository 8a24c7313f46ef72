import { addTo, at } from '../linear/layout';
import { linearAddScaled, linearFactorRow, linearSolve } from '../linear/vectors';
import { AlsJob, lanesInUse, otherAt, penaltyOf, targetsOf, weightsOf } from './ratings';
import { addFour } from './vectors';

// Normal equations are a square of `rank` rows of f64, of which the lower triangle is filled, and then their right side.
// They are summed in `partial`, as `rank + 1` padded vectors of f32, a few ratings at a time so that no precision is lost.

const RATINGS_AT_ONCE = 256;
const MOST_SWEEPS = 100;

function addOuterProducts(job: AlsJob, weights: v128, a: usize, b: usize, c: usize, d: usize, partial: usize): void {
  for (let own: usize = 0, row = partial; own < (job.rank as usize) << 2; own += 4, row += job.bytes) {
    const factors = f32x4(load<f32>(a + own), load<f32>(b + own), load<f32>(c + own), load<f32>(d + own));
    inline.always(addFour(row, f32x4.mul(weights, factors), a, b, c, d, own + 4));
  }
}

/** Adds `partial` to the equations, and clears it. */
function flush(job: AlsJob, partial: usize, equations: usize): void {
  const rank = job.rank;
  for (let row = 0; row <= rank; row++) {
    const from = partial + (row as usize) * job.bytes;
    for (let column = 0; column < min(row + 1, rank); column++) {
      addTo(at<f64>(equations, row * rank + column), load<f32>(at<f32>(from, column)));
    }
  }
  memory.fill(partial, 0, ((rank + 1) as usize) * job.bytes);
}

/** Writes to `equations` the sum of the outer products of `count` fixed vectors from `first` on, a multiple of four. */
export function sumOuterProducts(job: AlsJob, first: i32, count: i32, equations: usize, partial: usize): void {
  const bytes = job.bytes;
  memory.fill(partial, 0, ((job.rank + 1) as usize) * bytes);
  memory.fill(equations, 0, ((job.rank + 1) * job.rank) << 3);
  for (let row = 0; row < count; row += 4) {
    const a = job.fixed + ((first + row) as usize) * bytes;
    addOuterProducts(job, f32x4.splat(1), a, a + bytes, a + 2 * bytes, a + 3 * bytes, partial);
    if ((row + 4) % RATINGS_AT_ONCE == 0 || row + 4 >= count) flush(job, partial, equations);
  }
}

function sumEquations(job: AlsJob, others: usize, ratings: usize, count: i32, equations: usize, partial: usize): void {
  const rank = job.rank;
  const rightSide = partial + (rank as usize) * job.bytes;
  memory.fill(partial, 0, ((rank + 1) as usize) * job.bytes);
  memory.fill(equations, 0, ((rank + 1) * rank) << 3);
  for (let row = 0; job.gram && row < rank; row++) {
    memory.copy(partial + (row as usize) * job.bytes, job.gram + (row as usize) * job.bytes, job.bytes);
  }
  for (let first = 0; first < count; first += 4) {
    const entry = others + (first << 2);
    const a = otherAt(job, entry);
    const b = otherAt(job, entry + 4);
    const c = otherAt(job, entry + 8);
    const d = otherAt(job, entry + 12);
    const inUse = lanesInUse(count - first);
    const four = v128.load(ratings + (first << 2));
    const weights = weightsOf(job, four);
    addOuterProducts(job, v128.and(weights, inUse), a, b, c, d, partial);
    addFour(rightSide, v128.and(targetsOf(job, four, weights), inUse), a, b, c, d, job.bytes);
    if ((first + 4) % RATINGS_AT_ONCE == 0 || first + 4 >= count) flush(job, partial, equations);
  }
}

/** Coordinate descent that keeps every factor of `x` at 0 or more. It writes over the equations' right side. */
function solveNonnegative(rank: i32, equations: usize, ridge: f64, x: usize): void {
  const residual = at<f64>(equations, rank * rank);
  for (let row = 0; row < rank; row++) {
    addTo(at<f64>(equations, row * rank + row), ridge);
    for (let column = 0; column < row; column++) {
      store<f64>(at<f64>(equations, column * rank + row), load<f64>(at<f64>(equations, row * rank + column)));
    }
  }
  for (let row = 0; row < rank; row++) {
    linearAddScaled(residual, at<f64>(equations, row * rank), -load<f32>(at<f32>(x, row)), rank);
  }
  for (let sweep = 0; sweep < MOST_SWEEPS; sweep++) {
    let moved: f64 = 0;
    let size: f64 = 0;
    for (let row = 0; row < rank; row++) {
      const curvature = load<f64>(at<f64>(equations, row * rank + row));
      const old = load<f32>(at<f32>(x, row)) as f64;
      const value = max<f64>(0, old + load<f64>(at<f64>(residual, row)) / curvature) as f32;
      const step = (value as f64) - old;
      size += curvature * old * old;
      if (step == 0) continue;
      moved += curvature * step * step;
      store<f32>(at<f32>(x, row), value);
      linearAddScaled(residual, at<f64>(equations, row * rank), -step, rank);
    }
    if (!(moved > 1e-8 * size)) return;
  }
}

/** Writes a row's best factors to `x`. `work` takes the partial sums and then the equations. */
export function solveRow(job: AlsJob, others: usize, ratings: usize, count: i32, x: usize, work: usize): void {
  const rank = job.rank;
  const equations = work + ((rank + 1) as usize) * job.bytes;
  sumEquations(job, others, ratings, count, equations, work);
  let trace: f64 = 0;
  for (let row = 0; row < rank; row++) trace += load<f64>(at<f64>(equations, row * rank + row));
  // With no penalty, a row of few ratings has many solutions. This much outweighs the rounding, and picks a small one.
  const ridge = max<f64>(penaltyOf(job, ratings, count), 1e-6 * trace + 1e-30);
  if (job.nonnegative) {
    solveNonnegative(rank, equations, ridge, x);
    return;
  }
  const solution = at<f64>(equations, rank * rank);
  for (let row = 0; row < rank; row++) linearFactorRow(equations, rank, row, ridge);
  linearSolve(equations, rank, solution);
  for (let row = 0; row < rank; row++) store<f32>(at<f32>(x, row), load<f64>(at<f64>(solution, row)) as f32);
}
