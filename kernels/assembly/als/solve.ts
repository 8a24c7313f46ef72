import { threadIndex } from '../thread';
import { solveRow, sumOuterProducts } from './equations';
import { improveRow } from './gradients';
import { AlsJob } from './ratings';

function workOf(job: AlsJob): usize {
  return job.work + (threadIndex as usize) * job.workBytes;
}

/**
 * Solves for the rows from `from` up to `to`, in their place in `factors`, which holds where they start from. Row r has
 * the ratings from `starts[r]` to `starts[r + 1]` (i32) of `others` (i32) and `ratings` (f32). Both of those have three
 * zeros after their last entry.
 */
export function alsSolve(
  request: usize,
  starts: usize,
  others: usize,
  ratings: usize,
  from: i32,
  to: i32,
  factors: usize,
): void {
  const job = changetype<AlsJob>(request);
  for (let row = from; row < to; row++) {
    const first = load<i32>(starts + (row << 2));
    const count = load<i32>(starts + (row << 2), 4) - first;
    const offset = (first as usize) << 2;
    const x = factors + (row as usize) * job.bytes;
    if (count == 0) memory.fill(x, 0, job.bytes);
    else if (job.steps > 0) improveRow(job, others + offset, ratings + offset, count, x, workOf(job));
    else solveRow(job, others + offset, ratings + offset, count, x, workOf(job));
  }
}

/** Writes part of the Gram matrix of the fixed factors to `sums`, as equations.ts lays out equations. */
export function alsGram(request: usize, first: i32, count: i32, sums: usize): void {
  const job = changetype<AlsJob>(request);
  sumOuterProducts(job, first, count, sums, workOf(job));
}
