// A row's factors need all of its ratings in one place, so these passes share out blocks of users and of items, not pages.
// Each shard reads every page once, and keeps the ratings of its own blocks. A row's result depends on nothing else,
// so the totals are exact however the blocks are shared out.

import type { Numbers } from '../../../../kernels/features.js';
import { FactorSolver, type RatingRows, type SolverSettings } from '../../../../kernels/wasm/als/solver.js';
import { copyOut } from '../../../../kernels/wasm/copy.js';
import type { Problem } from '../../../core/examples.js';
import { readExamples } from '../../../core/read-examples.js';
import { idCount } from '../../../features/values/id-index.js';
import type { Pass, Shard } from '../../../passes/pass.js';
import { indexerOf } from '../model/catalogues.js';
import { pairsOf } from '../model/index.js';
import { Layout, type RatingSide, SIDES } from './layout.js';
import { RatingBlocks } from './rating-blocks.js';

export interface BlocksRequest {
  recipe: Problem['recipe'];
  blocks: number;
}

type Ratings = Record<RatingSide, RatingBlocks> & { dispose(): void };

function positionsOf(ids: Numbers, positions: Int32Array): Int32Array {
  const found = new Int32Array(ids.length);
  for (let row = 0; row < found.length; row++) found[row] = positions[ids[row] | 0];
  return found;
}

function ratingsOf({ recipe, blocks }: BlocksRequest, shard: Shard): Promise<Ratings> {
  return shard.cached(`ratings of ${recipe.key}`, async () => {
    const whole = shard.whole();
    // A block belongs to the shard that has the page at the same share of the way through the pages.
    const ownPages = new Set(shard.pages('train').map(({ index }) => index));
    const pageCount = whole.pages('train').length;
    const isOwn = Array.from({ length: blocks }, (_, block) => ownPages.has(Math.floor((block * pageCount) / blocks)));
    const budget = { ...shard.budget, bytes: shard.budget.bytes / 2 };
    const [users, items] = indexerOf((await shard.get(recipe)).stages).ids.map(
      (ids) => new RatingBlocks(shard.machine, budget, new Layout(idCount(ids), blocks), isOwn),
    );
    const dispose = (): void => {
      users.dispose();
      items.dispose();
    };
    try {
      const positions = [users.layout.positions(), items.layout.positions()];
      for await (const { features, labels, rows } of isOwn.includes(true) ? readExamples(whole, recipe, 'train') : []) {
        const [ofUsers, ofItems] = pairsOf(features).map((ids, side) => positionsOf(ids, positions[side]));
        const ratings = labels.length === rows ? new Float32Array(labels) : new Float32Array(rows).fill(1);
        users.add(ofUsers, ofItems, ratings);
        items.add(ofItems, ofUsers, ratings);
      }
      for (const side of [users, items]) {
        for (let block = 0; block < blocks; block++) {
          side.finishBlock(block);
          await shard.breathe();
        }
        side.closeSpill();
      }
      return { users, items, dispose };
    } catch (error) {
      dispose();
      throw error;
    }
  });
}

/** One block's users: row r rated the `items` from `starts[r]` to `starts[r + 1]`, which ascend and do not repeat. */
export interface RatedBlock {
  block: number;
  starts: Int32Array;
  items: Int32Array;
}

export interface RatedPairs {
  counts: Record<RatingSide, number>;
  blocks: RatedBlock[];
  /** For each item, how many users rated it. */
  popularity: Int32Array;
  ratings: number;
  /** How many of those count towards popularity. */
  counted: number;
}

function listRated(
  block: number,
  { starts, others, ratings }: RatingRows,
  itemAt: Int32Array,
  total: RatedPairs,
  least: number,
): void {
  const items = new Int32Array(starts[starts.length - 1]);
  const ends = new Int32Array(starts.length);
  let count = 0;
  for (let row = 1; row < starts.length; row++) {
    const first = count;
    let end = first;
    // The last bit of a key is 0 if the rating counts, so of an item's repeats one that counts is sorted first.
    for (let at = starts[row - 1]; at < starts[row]; at++)
      items[end++] = 2 * itemAt[others[at]] + (ratings[at] > least ? 0 : 1);
    items.subarray(first, end).sort();
    for (let at = first; at < end; at++) {
      const key = items[at];
      if (count > first && items[count - 1] === key >> 1) continue;
      items[count++] = key >> 1;
      total.popularity[key >> 1] += 1 - (key & 1);
      total.counted += 1 - (key & 1);
    }
    ends[row] = count;
  }
  total.ratings += items.length;
  total.blocks.push({ block, starts: ends, items: items.subarray(0, count) });
}

/** Lists who rated what. It prepares the blocks too. */
export const ratedPass: Pass<BlocksRequest & { implicitPrefs: boolean }, RatedPairs> = {
  name: 'als.rated',
  isCacheable: true,
  async run(request, shard, add) {
    const [firstPage] = shard.pages('train');
    if (!firstPage) return;
    const own = await ratingsOf(request, shard);
    const [users, items] = SIDES.map((side) => own[side].layout);
    const itemAt = new Int32Array(items.blocks * items.blockRows).map((_, position) => items.idAt(position));
    const counts = { users: users.count, items: items.count };
    const total = { counts, blocks: [], popularity: new Int32Array(items.count), ratings: 0, counted: 0 };
    const least = request.implicitPrefs ? 0 : Number.NEGATIVE_INFINITY;
    for (const window of own.users.windows()) {
      for (const { block, rows } of window) {
        listRated(block, rows, itemAt, total, least);
        await shard.breathe();
      }
    }
    add(firstPage.index, total);
  },
  merge: (left, right) => ({
    counts: left.counts,
    blocks: left.blocks.concat(right.blocks),
    popularity: left.popularity.map((count, item) => count + right.popularity[item]),
    ratings: left.ratings + right.ratings,
    counted: left.counted + right.counted,
  }),
};

interface SolveRequest extends BlocksRequest, SolverSettings {
  side: RatingSide;
  /** Both sides' factors so far. */
  factors: Record<RatingSide, Float32Array>;
}

/** So many blocks are solved between two looks at whether the run was cancelled. */
const BLOCKS_A_THREAD = 2;

/** Gives the side's new factors in pieces, each with the place where it starts. */
export const solvePass: Pass<SolveRequest, { first: number; factors: Float32Array }[]> = {
  name: 'als.solve',
  async run(request, shard, add) {
    const [firstPage] = shard.pages('train');
    if (!firstPage) return;
    const { machine } = shard;
    const { side, factors, blocks } = request;
    const ratings = (await ratingsOf(request, shard))[side];
    const size = factors[side].length / blocks;
    const pieces: { first: number; factors: Float32Array }[] = [];
    const arena = machine.arena();
    try {
      const solver = new FactorSolver(machine, arena, request, factors[side === 'users' ? 'items' : 'users']);
      for (const window of ratings.windows()) {
        while (window.length > 0) {
          machine.withArena((own) => {
            const some = window.splice(0, BLOCKS_A_THREAD * machine.threads).map(({ block, rows }) => {
              const first = block * size;
              return { rows, first, factors: own.copy(factors[side].subarray(first, first + size)) };
            });
            solver.solve(some);
            for (const { first, factors } of some) pieces.push({ first, factors: copyOut(factors) });
          });
          await shard.breathe();
        }
      }
    } finally {
      arena.free();
    }
    add(firstPage.index, pieces);
  },
  merge: (left, right) => left.concat(right),
};
