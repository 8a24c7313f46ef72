import { gather } from '../../../data/batch/take.js';
import { readColumns } from '../../core/read-columns.js';
import { exampleColumns, examplesOf } from '../../core/read-examples.js';
import type { Candidate } from '../../core/task.js';
import { type AlsHead, predictPair } from '../../estimators/als/model/head.js';
import { pairsOf } from '../../estimators/als/model/index.js';
import { mergeNotes, type Notes } from '../../features/notes.js';
import type { Pass, Shared, Side } from '../../passes/pass.js';
import { mergeValues, type RegressionSummary, summarizeValues } from '../regression/metrics.js';
import type { Pairs } from './ranking.js';

/** Ranking takes a pass over all the items for each user, so it is measured on about this many users at most. */
const MOST_USERS = 10_000;

export interface PairsTotal {
  /** The ratings of an even sample of the users, a piece for each page. */
  sample: Pairs[];
  /** Of all the rows that can be scored. */
  errors: RegressionSummary;
  notes: Notes;
  /** Rows with no rating. */
  unrated: number;
}

export function takePairs({ users, items, ratings }: Pairs, rows: Int32Array): Pairs {
  return { users: gather(users, rows), items: gather(items, rows), ratings: gather(ratings, rows) };
}

export function rowsWhere(count: number, isKept: (row: number) => boolean): Int32Array {
  const rows = new Int32Array(count);
  let kept = 0;
  for (let row = 0; row < count; row++) if (isKept(row)) rows[kept++] = row;
  return rows.subarray(0, kept);
}

export function errorsOf(head: AlsHead, { users, items, ratings }: Pairs): RegressionSummary {
  const prediction = ratings.map((_, at) => predictPair(head, users[at], items[at]));
  return summarizeValues({ scores: { prediction, probabilities: [] }, labels: ratings, weights: null });
}

const NO_PAIRS: Pairs = { users: new Int32Array(0), items: new Int32Array(0), ratings: new Float64Array(0) };

export const pairsPass: Pass<{ candidate: Shared<Candidate>; side: Side }, PairsTotal> = {
  name: 'recommendation.pairs',
  async run({ candidate, side }, shard, add) {
    const { recipe, head: saved } = await shard.get(candidate);
    const head = saved as AlsHead;
    const step = Math.ceil(head.userFactors.length / head.rank / MOST_USERS);
    for await (const page of readColumns(shard, recipe, exampleColumns(recipe), side)) {
      const { features, labels, rows } = examplesOf(recipe, page);
      const [users, items] = pairsOf(features);
      const ratings = labels.length === rows ? labels : new Float64Array(rows).fill(1);
      const known = rowsWhere(rows, (row) => users[row] >= 0 && items[row] >= 0);
      const rated = known.filter((row) => Number.isFinite(ratings[row]));
      const pairs = takePairs({ users: new Int32Array(users), items: new Int32Array(items), ratings }, rated);
      // A training row is a pair that its user has rated, so it can tell nothing about the ranking.
      const sampled = rowsWhere(side === 'test' ? rated.length : 0, (row) => pairs.users[row] % step === 0);
      const errors = errorsOf(head, head.implicitPrefs ? NO_PAIRS : pairs);
      add(page.index, {
        sample: [takePairs(pairs, sampled)],
        errors,
        notes: page.notes,
        unrated: known.length - rated.length,
      });
    }
  },
  merge: (left, right) => ({
    sample: left.sample.concat(right.sample),
    errors: mergeValues(left.errors, right.errors),
    notes: mergeNotes(left.notes, right.notes),
    unrated: left.unrated + right.unrated,
  }),
};

export function joinPairs(pieces: Pairs[]): Pairs {
  const count = pieces.reduce((sum, { users }) => sum + users.length, 0);
  const all = { users: new Int32Array(count), items: new Int32Array(count), ratings: new Float64Array(count) };
  let first = 0;
  for (const piece of pieces) {
    for (const key of ['users', 'items', 'ratings'] as const) all[key].set(piece[key], first);
    first += piece.users.length;
  }
  return all;
}
