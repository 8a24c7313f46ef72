import { z } from 'zod';
import { MOST_RANK } from '../../../../spec/models/als.js';

/** Its features are two slots: the numbers of a user and of an item, which the model's IdIndexer gives. */
export interface AlsHead {
  type: 'als';
  featureCount: number;
  rank: number;
  implicitPrefs: boolean;
  /** `rank` numbers for each user, and for each item. A prediction is their dot product. */
  userFactors: Float32Array;
  itemFactors: Float32Array;
  /** What training saw. A model of Spark's has none. */
  history?: {
    /** User u rated the `items` from `starts[u]` to `starts[u + 1]`, which ascend. */
    starts: Int32Array;
    items: Int32Array;
    /** For each item, how many users rated it. Implicit ratings count only above 0. */
    popularity: Int32Array;
  };
  /** The settings of the ranking metrics. */
  k: number;
  relevantRating?: number;
}

const integers = z.custom<Int32Array>((value) => value instanceof Int32Array);
const floats = z.custom<Float32Array>((value) => value instanceof Float32Array);

export const alsHeadSchema = z
  .strictObject({
    type: z.literal('als'),
    featureCount: z.literal(2),
    rank: z.int().min(1).max(MOST_RANK),
    implicitPrefs: z.boolean(),
    userFactors: floats,
    itemFactors: floats,
    history: z.strictObject({ starts: integers, items: integers, popularity: integers }).optional(),
    k: z.int().min(1),
    relevantRating: z.number().optional(),
  })
  .superRefine((head, context) => {
    const message = faultOf(head);
    if (message) context.addIssue({ code: 'custom', message });
  });

export function areFinite(factors: Float32Array): boolean {
  let sum = 0;
  for (let at = 0; at < factors.length; at++) sum += factors[at];
  return Number.isFinite(sum);
}

function faultOf({ rank, userFactors, itemFactors, history }: AlsHead): string | undefined {
  const [users, items] = [userFactors.length / rank, itemFactors.length / rank];
  if (![users, items].every((count) => count > 0 && Number.isInteger(count)))
    return 'the factors do not match the rank';
  if (!areFinite(userFactors) || !areFinite(itemFactors)) return 'a factor is not finite';
  if (!history) return undefined;
  const { starts, popularity } = history;
  const isSound =
    starts.length === users + 1 &&
    popularity.length === items &&
    starts[users] === history.items.length &&
    starts.every((start, user) => start >= (starts[user - 1] ?? 0));
  return isSound ? undefined : 'the rated pairs do not match the users and items';
}

const NONE = new Int32Array(0);

export function ratedBy({ history }: AlsHead, user: number): Int32Array {
  return history?.items.subarray(history.starts[user], history.starts[user + 1]) ?? NONE;
}

/** Summed in single precision and in order, which gives Spark's bits. NaN for a user or an item that is NaN. */
export function predictPair({ rank, userFactors, itemFactors }: AlsHead, user: number, item: number): number {
  if (!(user >= 0 && item >= 0)) return Number.NaN;
  let sum = 0;
  for (let k = 0, u = (user | 0) * rank, i = (item | 0) * rank; k < rank; k++) {
    sum = Math.fround(sum + Math.fround(userFactors[u + k] * itemFactors[i + k]));
  }
  return sum;
}
