import { paddedRank } from '../../../../kernels/wasm/als/solver.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { AlsSpec } from '../../../../spec/models/als.js';
import { formatCount, plural, quoted } from '../../../../spec/text/wording.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes } from '../../../passes/pass.js';
import { mixSeed, streamSeed } from '../../../passes/seeds.js';
import { type AlsHead, areFinite } from '../model/head.js';
import { blockCountFor, Layout, type RatingSide } from './layout.js';
import { type RatedPairs, ratedPass, solvePass } from './passes.js';

interface AlsProgress {
  counts: Record<RatingSide, number>;
  history: NonNullable<AlsHead['history']>;
  factors: Record<RatingSide, Float32Array>;
  /** Each iteration solves for the items and then for the users, as Spark's does. */
  halves: number;
}

/** An exact solution costs the square of the rank for each rating. Past both of these, conjugate gradients are used. */
const EXACT = { rank: 32, work: 2 ** 32 };
const GRADIENT_STEPS = 3;
/** The factors and the rated pairs are saved in one file, which is read in one piece. */
const MOST_MODEL_BYTES = 2 ** 31 - 2 ** 27;

export function alsLearner(spec: AlsSpec, { recipe, rows }: Problem): Learner<{ fit?: AlsProgress }, Fit<AlsHead>> {
  const { rank, implicitPrefs, alpha, regParam, nonnegative, maxIter, k, relevantRating } = spec;
  const request = { recipe, blocks: blockCountFor(rows), implicitPrefs };
  const isExact = nonnegative || rank <= EXACT.rank || rows * rank * rank <= EXACT.work;
  const settings = { rank, alpha, regParam, nonnegative, steps: isExact ? 0 : GRADIENT_STEPS };
  return {
    start: () => ({}),
    async step(state, passes) {
      if (!state.fit) {
        requireRoom(4 * rows, 'ratings');
        state.fit = begin(spec, await passes.ask(ratedPass, request), request.blocks, passes);
        return undefined;
      }
      const { counts, history, factors } = state.fit;
      const side = state.fit.halves % 2 === 0 ? 'items' : 'users';
      const pieces = await passes.ask(solvePass, { ...request, ...settings, side, factors });
      for (const piece of pieces) factors[side].set(piece.factors, piece.first);
      // The drawn factors have served the first items, and would be a worse start for the users than zeros are.
      if (++state.fit.halves === 1) factors.users.fill(0);
      passes.reporter.progress({ task: 'train', done: state.fit.halves >> 1, total: maxIter, unit: 'iterations' });
      if (state.fit.halves < 2 * maxIter) return undefined;

      const byId = (own: RatingSide): Float32Array =>
        new Layout(counts[own], request.blocks).factorsById(factors[own], rank);
      const [userFactors, itemFactors] = [byId('users'), byId('items')];
      if (!areFinite(userFactors) || !areFinite(itemFactors)) {
        throw new EmberlineError('FIT_FAILED', 'A factor overflowed. Scale the ratings down, or raise model.regParam.');
      }
      return {
        head: {
          type: 'als',
          featureCount: 2,
          rank,
          implicitPrefs,
          userFactors,
          itemFactors,
          history,
          k,
          relevantRating,
        },
        lossCurve: { train: [], validation: [] },
      };
    },
  };
}

function requireRoom(bytes: number, what: string): void {
  if (bytes <= MOST_MODEL_BYTES) return;
  throw new EmberlineError(
    'LIMIT',
    `The model's ${what} would take ${formatCount(bytes / 2 ** 20)} MB, and the most is ${formatCount(MOST_MODEL_BYTES / 2 ** 20)} MB. ` +
      'Lower model.rank, or leave out old ratings and rare users in an etl step.',
  );
}

function begin(spec: AlsSpec, rated: RatedPairs, blocks: number, { reporter }: Passes): AlsProgress {
  const { counts } = rated;
  const [users, items] = [new Layout(counts.users, blocks), new Layout(counts.items, blocks)];
  const history = historyOf(rated, users);
  requireRoom(4 * (history.items.length + (counts.users + counts.items) * spec.rank), 'factors and rated pairs');
  if (rated.counted === 0) {
    throw new EmberlineError(
      'BAD_LABEL',
      `With implicitPrefs only a rating above 0 shows interest, and ${quoted(spec.ratingCol)} has none. Check the column.`,
    );
  }
  const repeats = rated.ratings - history.items.length;
  if (repeats > 0) {
    reporter.warn(
      `${plural(repeats, 'training row repeats', 'training rows repeat')} the user and item of an earlier one. ` +
        'Each counts as a rating of its own, as in Spark. To count a pair once, group by the two in an etl step.',
    );
  }
  return {
    counts,
    history,
    factors: { users: drawFactors(spec, users), items: items.zeroFactors(spec.rank) },
    halves: 0,
  };
}

function historyOf({ blocks, popularity }: RatedPairs, users: Layout): AlsProgress['history'] {
  const inOrder = blocks.toSorted((a, b) => a.block - b.block);
  const starts = new Int32Array(users.count + 1);
  const items = new Int32Array(blocks.reduce((sum, block) => sum + block.items.length, 0));
  users.positions().forEach((position, user) => {
    const [block, row] = [inOrder[Math.floor(position / users.blockRows)], position % users.blockRows];
    const own = block.items.subarray(block.starts[row], block.starts[row + 1]);
    items.set(own, starts[user]);
    starts[user + 1] = starts[user] + own.length;
  });
  return { starts, items, popularity };
}

/** Random directions of length 1. */
function drawFactors({ rank, seed, nonnegative }: AlsSpec, users: Layout): Float32Array {
  const factors = users.zeroFactors(rank);
  const stream = streamSeed(seed, 'factors');
  const shift = nonnegative ? 0 : 2 ** 31;
  users.positions().forEach((position, user) => {
    const [first, own] = [position * paddedRank(rank), mixSeed(stream, user) | 0];
    let squares = 0;
    for (let at = first; at < first + rank; at++) {
      factors[at] = mixSeed(own, at - first) - shift + 0.5;
      squares += factors[at] * factors[at];
    }
    const scale = 1 / Math.sqrt(squares);
    for (let at = first; at < first + rank; at++) factors[at] *= scale;
  });
  return factors;
}
