import { rankAmong } from '../../../../kernels/features.js';
import { ItemRanker, type RankedItems } from '../../../../kernels/wasm/als/ranker.js';
import type { Arena } from '../../../../kernels/wasm/arena.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { type AlsHead, ratedBy } from './head.js';

const NONE = new Int32Array(0);

export const isAmong = (ascending: Int32Array, item: number): boolean => ascending[rankAmong(ascending, item)] === item;

/** Ranks a model's items. Users and items are known by their numbers here, and one below 0 is unknown. */
export class Recommender {
  private readonly ranker: ItemRanker;
  private byPopularity: Int32Array | undefined;
  private inverseLengths: Float32Array | undefined;

  /** It works for as long as the arena is not freed. */
  constructor(
    private readonly head: AlsHead,
    machine: Machine,
    arena: Arena,
  ) {
    this.ranker = new ItemRanker(machine, arena, head.itemFactors, head.rank);
  }

  /** An unknown user gets the popular items, with NaN for their scores. */
  topItems(users: ArrayLike<number>, top: number, includeRated = false): RankedItems[] {
    const { head } = this;
    const queries = Array.from(users)
      .filter((user) => user >= 0)
      .map((user) => ({
        factors: this.vectorOf(head.userFactors, user),
        excluded: includeRated ? NONE : ratedBy(head, user),
      }));
    const ranked = this.ranker.top(queries, top);
    let next = 0;
    return Array.from(users, (user) => {
      if (user >= 0) return ranked[next++];
      const items = this.popularItems(top);
      return { items, scores: new Float32Array(items.length).fill(Number.NaN) };
    });
  }

  /** The items that the most users rated, but for the ascending `excluded`. */
  popularItems(top: number, excluded: Int32Array = NONE): Int32Array {
    this.byPopularity ??= this.orderByPopularity();
    const items: number[] = [];
    for (let at = 0; at < this.byPopularity.length && items.length < top; at++) {
      if (!isAmong(excluded, this.byPopularity[at])) items.push(this.byPopularity[at]);
    }
    return Int32Array.from(items);
  }

  /** By the cosine of their factors. An unknown item has none. */
  similarItems(items: ArrayLike<number>, top: number): RankedItems[] {
    const { itemFactors } = this.head;
    this.inverseLengths ??= this.ranker.scalesOf((item) => {
      const squares = this.vectorOf(itemFactors, item).reduce((sum, factor) => sum + factor * factor, 0);
      return squares > 1e-60 ? 1 / Math.sqrt(squares) : 0;
    });
    const scales = this.inverseLengths;
    const queries = Array.from(items)
      .filter((item) => item >= 0)
      .map((item) => ({
        factors: this.vectorOf(itemFactors, item).map((factor) => factor * scales[item]),
        excluded: Int32Array.of(item),
      }));
    const ranked = this.ranker.top(queries, top, scales);
    let next = 0;
    return Array.from(items, (item) => (item >= 0 ? ranked[next++] : { items: NONE, scores: new Float32Array(0) }));
  }

  private vectorOf(factors: Float32Array, index: number): Float32Array {
    return factors.subarray(index * this.head.rank, (index + 1) * this.head.rank);
  }

  private orderByPopularity(): Int32Array {
    const popularity = this.head.history?.popularity ?? this.scoresOfAllUsers();
    return Int32Array.from(popularity.keys()).sort((a, b) => popularity[b] - popularity[a] || a - b);
  }

  /** Spark saves no counts, so the sum of all users' predictions for an item stands in for them. */
  private scoresOfAllUsers(): Float64Array {
    const { rank, userFactors, itemFactors } = this.head;
    const sum = new Float64Array(rank);
    for (let at = 0; at < userFactors.length; at++) sum[at % rank] += userFactors[at];
    const scores = new Float64Array(itemFactors.length / rank);
    for (let at = 0; at < itemFactors.length; at++) scores[Math.floor(at / rank)] += sum[at % rank] * itemFactors[at];
    return scores;
  }
}
