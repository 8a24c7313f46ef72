import { AlsJobRecord } from '#kernel-layouts';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';
import { writeRecord } from '../records.js';

export interface SolverSettings {
  rank: number;
  implicitPrefs: boolean;
  alpha: number;
  regParam: number;
  nonnegative: boolean;
  /** Steps of conjugate gradients, or 0 to solve exactly. */
  steps: number;
}

/** Some users' or items' ratings, in kernel memory, as `alsSolve` takes them. */
export interface RatingRows {
  starts: Int32Array;
  others: Int32Array;
  ratings: Float32Array;
}

/** About how many multiplications a task of a few milliseconds has. */
const TASK_WORK = 2 ** 22;
const MOST_GRAM_PARTS = 32;

/** Vectors of factors are padded with zeros to this length. */
export const paddedRank = (rank: number): number => 4 * Math.ceil(rank / 4);

/** Solves for one side's factors, given the other's. Its memory is the arena's. */
export class FactorSolver {
  private readonly job: number;

  /** `fixed` holds a multiple of four padded vectors. */
  constructor(
    private readonly machine: Machine,
    private readonly arena: Arena,
    private readonly settings: SolverSettings,
    fixed: Float32Array,
  ) {
    const { rank } = settings;
    const bytes = 4 * paddedRank(rank);
    const workBytes = 64 * Math.ceil(((rank + 3) * (bytes + 8 * rank)) / 64 + 1);
    const work = arena.array(Uint8Array, workBytes * machine.threads).byteOffset;
    const fields = { ...settings, bytes, fixed: arena.copy(fixed).byteOffset, gram: 0, work, workBytes };
    this.job = writeRecord(arena, AlsJobRecord, fields);
    if (!settings.implicitPrefs) return;
    this.job = writeRecord(arena, AlsJobRecord, { ...fields, gram: this.gramOf(fixed.byteLength / bytes).byteOffset });
  }

  /** `factors`, in kernel memory, has a vector for each row. It holds where they start from, and is written over. */
  solve(blocks: { rows: RatingRows; factors: Float32Array }[]): void {
    const { rank, steps } = this.settings;
    const [perRating, perRow] = steps > 0 ? [2 * rank * (steps + 1), rank] : [(rank * rank) / 2, rank];
    this.machine.parallel((kernels) => {
      for (const { rows, factors } of blocks) {
        const { starts, others, ratings } = rows;
        const arrays = [starts.byteOffset, others.byteOffset, ratings.byteOffset] as const;
        for (let from = 0, to = 1; to < starts.length; to++) {
          const work = (starts[to] - starts[from] + (to - from) * perRow) * perRating;
          if (work < TASK_WORK && to < starts.length - 1) continue;
          kernels.alsSolve(this.job, ...arrays, from, to, factors.byteOffset);
          from = to;
        }
      }
    });
  }

  /** The parts follow from the count and the rank alone, so the sum does not depend on the threads. */
  private gramOf(count: number): Float32Array {
    const { machine, settings } = this;
    const { rank } = settings;
    const stride = paddedRank(rank);
    const gram = this.arena.zeros(Float32Array, stride * stride);
    const partRows = 4 * Math.ceil(Math.max(TASK_WORK / rank / rank, count / MOST_GRAM_PARTS) / 4);
    machine.withArena((arena) => {
      const parts = Array.from({ length: Math.ceil(count / partRows) }, () =>
        arena.array(Float64Array, (rank + 1) * rank),
      );
      machine.parallel((kernels) => {
        for (const [at, { byteOffset }] of parts.entries()) {
          kernels.alsGram(this.job, at * partRows, Math.min(partRows, count - at * partRows), byteOffset);
        }
      });
      const [sums, ...later] = parts;
      for (const part of later) machine.kernels.linearAddScaled(sums.byteOffset, part.byteOffset, 1, sums.length);
      for (let row = 0; row < rank; row++) {
        for (let column = 0; column <= row; column++) {
          gram[row * stride + column] = sums[row * rank + column];
          gram[column * stride + row] = sums[row * rank + column];
        }
      }
    });
    return gram;
  }
}
