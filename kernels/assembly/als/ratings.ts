// Half of an iteration solves each user's least squares with the items' factors fixed, or each item's with the users'.
// Here the user or item that is solved for is a row, and those on the fixed side are its others.

@unmanaged
export class AlsJob {
  rank: i32;
  /** Of one padded vector of factors. */
  bytes: usize;
  /** The fixed side's factors. */
  fixed: usize;
  /** For implicit ratings, the sum of the outer products of all the fixed factors, as padded rows of f32. Otherwise 0. */
  gram: usize;
  alpha: f32;
  regParam: f32;
  nonnegative: i32;
  /** Steps of conjugate gradients, or 0 to solve exactly. */
  steps: i32;
  /** Each thread has `workBytes` from here on. */
  work: usize;
  workBytes: usize;
}

/** The factors of the other that the i32 at `entry` numbers. */
export function otherAt(job: AlsJob, entry: usize): usize {
  return job.fixed + load<usize>(entry) * job.bytes;
}

/** Sets the lanes of the first `left` of four ratings. */
export function lanesInUse(left: i32): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(left));
}

/** What four ratings weigh. An implicit rating's first unit of weight is in the Gram matrix. */
export function weightsOf(job: AlsJob, ratings: v128): v128 {
  return job.gram ? f32x4.mul(f32x4.splat(job.alpha), f32x4.abs(ratings)) : f32x4.splat(1);
}

/** Their whole weights times their targets. An implicit rating's target is 1 if it is above 0, and otherwise 0. */
export function targetsOf(job: AlsJob, ratings: v128, weights: v128): v128 {
  return job.gram ? v128.and(f32x4.add(weights, f32x4.splat(1)), f32x4.gt(ratings, f32x4.splat(0))) : ratings;
}

/** As in Spark, the penalty grows with the row's ratings, of which implicit ones count only above 0. */
export function penaltyOf(job: AlsJob, ratings: usize, count: i32): f32 {
  let counted = count;
  for (let at = 0; job.gram && at < count; at++) counted -= (load<f32>(ratings + (at << 2)) <= 0) as i32;
  return job.regParam * (counted as f32);
}
