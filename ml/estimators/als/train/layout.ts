import { paddedRank } from '../../../../kernels/wasm/als/solver.js';

/** A block has about this many ratings. Blocks are what shards share out, and what streams from disk. */
const BLOCK_RATINGS = 2 ** 18;
const BLOCKS = { least: 16, most: 1024 };

export const SIDES = ['users', 'items'] as const;
export type RatingSide = (typeof SIDES)[number];

export function blockCountFor(ratings: number): number {
  return Math.max(BLOCKS.least, Math.min(BLOCKS.most, Math.ceil(ratings / BLOCK_RATINGS)));
}

/**
 * Where the users, or the items, are kept during a fit. They are dealt to the blocks in turn, which evens out the
 * blocks' ratings, and their factors are stored block after block.
 */
export class Layout {
  /** The rows of every block. The last few may stand for no id. */
  readonly blockRows: number;

  constructor(
    readonly count: number,
    readonly blocks: number,
  ) {
    this.blockRows = 4 * Math.ceil(count / blocks / 4);
  }

  /** The row of each id among all the blocks' rows. */
  positions(): Int32Array {
    return new Int32Array(this.count).map(
      (_, id) => (id % this.blocks) * this.blockRows + Math.floor(id / this.blocks),
    );
  }

  idAt(position: number): number {
    return (position % this.blockRows) * this.blocks + Math.floor(position / this.blockRows);
  }

  zeroFactors(rank: number): Float32Array {
    return new Float32Array(this.blocks * this.blockRows * paddedRank(rank));
  }

  /** The factors in the order of the ids, without padding. */
  factorsById(factors: Float32Array, rank: number): Float32Array {
    const byId = new Float32Array(this.count * rank);
    const stride = paddedRank(rank);
    this.positions().forEach((position, id) => {
      byId.set(factors.subarray(position * stride, position * stride + rank), id * rank);
    });
    return byId;
  }
}
