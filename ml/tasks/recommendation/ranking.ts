import type { Machine } from '../../../kernels/wasm/machine.js';
import { type AlsHead, ratedBy } from '../../estimators/als/model/head.js';
import { isAmong, Recommender } from '../../estimators/als/model/recommender.js';

/** Ratings of users and items that the model knows, by their numbers. */
export interface Pairs {
  users: Int32Array;
  items: Int32Array;
  ratings: Float64Array;
}

export type RankingMetrics = Record<'precisionAtK' | 'recallAtK' | 'meanAveragePrecisionAtK' | 'ndcgAtK', number>;

const NO_METRICS: RankingMetrics = { precisionAtK: 0, recallAtK: 0, meanAveragePrecisionAtK: 0, ndcgAtK: 0 };

/** One user's metrics, as Spark's RankingEvaluator defines them. */
function measureList(list: Int32Array, relevant: Set<number>, k: number): RankingMetrics {
  let [hits, precisions, gain, bestGain] = [0, 0, 0, 0];
  for (let place = 0; place < k; place++) {
    const worth = 1 / Math.log(place + 2);
    if (place < relevant.size) bestGain += worth;
    if (!relevant.has(list[place])) continue;
    precisions += ++hits / (place + 1);
    gain += worth;
  }
  return {
    precisionAtK: hits / k,
    recallAtK: hits / relevant.size,
    meanAveragePrecisionAtK: precisions / Math.min(k, relevant.size),
    ndcgAtK: gain / bestGain,
  };
}

/** NaN for no users. */
export function meanOf(ofUsers: RankingMetrics[]): RankingMetrics {
  const mean = { ...NO_METRICS };
  for (const name of Object.keys(mean) as (keyof RankingMetrics)[]) {
    mean[name] = ofUsers.reduce((sum, own) => sum + own[name], 0) / ofUsers.length;
  }
  return mean;
}

export function leastRelevant({ relevantRating, implicitPrefs }: AlsHead): number {
  return relevantRating ?? (implicitPrefs ? Number.MIN_VALUE : Number.NEGATIVE_INFINITY);
}

/** The items that each user should be given. One that the user rated in training never is, so it does not count. */
function relevantItems(head: AlsHead, { users, items, ratings }: Pairs): Map<number, Set<number>> {
  const relevantRating = leastRelevant(head);
  const relevant = new Map<number, Set<number>>();
  users.forEach((user, at) => {
    if (ratings[at] < relevantRating || isAmong(ratedBy(head, user), items[at])) return;
    relevant.set(user, (relevant.get(user) ?? new Set<number>()).add(items[at]));
  });
  return relevant;
}

const USERS_AT_ONCE = 1024;

/** For each user with a relevant item, the metrics of the model's top `k` and of the `k` most popular items. */
export function measureRankings(
  head: AlsHead,
  pairs: Pairs,
  machine: Machine,
): Record<'ofModel' | 'ofPopular', RankingMetrics[]> {
  const { k } = head;
  const relevant = [...relevantItems(head, pairs)];
  return machine.withArena((arena) => {
    const recommender = new Recommender(head, machine, arena);
    const ofModel: RankingMetrics[] = [];
    for (let first = 0; first < relevant.length; first += USERS_AT_ONCE) {
      const some = relevant.slice(first, first + USERS_AT_ONCE);
      const lists = recommender.topItems(
        some.map(([user]) => user),
        k,
      );
      ofModel.push(...lists.map(({ items }, at) => measureList(items, some[at][1], k)));
    }
    const ofPopular = relevant.map(([user, wanted]) =>
      measureList(recommender.popularItems(k, ratedBy(head, user)), wanted, k),
    );
    return { ofModel, ofPopular };
  });
}
