import type { Machine } from '../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MOST_TOP } from '../../../spec/models/als.js';
import { formatCount, plural, quotedList } from '../../../spec/text/wording.js';
import { type Catalogue, cataloguesOf, type Id } from '../../estimators/als/model/catalogues.js';
import type { AlsHead } from '../../estimators/als/model/head.js';
import { Recommender } from '../../estimators/als/model/recommender.js';
import { type SavedModel, taskOf } from './saved-model.js';

const MOST_SHOWN = 3;

/** A saved recommender, made ready to rank. */
export class Recommendations {
  readonly users: Catalogue;
  readonly items: Catalogue;
  readonly recommender: Recommender;
  private readonly knowsHistory: boolean;

  constructor(model: SavedModel, machine: Machine) {
    if (taskOf(model) !== 'recommendation') throw notARecommender(model.type);
    const head = model.head as AlsHead;
    ({ users: this.users, items: this.items } = cataloguesOf(model.stages));
    if (
      this.users.count * head.rank !== head.userFactors.length ||
      this.items.count * head.rank !== head.itemFactors.length
    ) {
      throw new EmberlineError('BAD_MODEL', "The model's ids do not match its factors. Train it again.");
    }
    this.knowsHistory = head.history !== undefined;
    this.recommender = new Recommender(head, machine, machine.arenaOf(this));
  }

  /** What a caller should know of the lists for these users, which `found` numbers. */
  userWarnings(given: readonly Id[], found: Int32Array, includeRated = false): string[] {
    const fallback = this.knowsHistory ? 'the most popular items' : 'the items that score best over all users';
    const noHistory =
      'This model came from Spark, which does not save who rated what, so the lists include rated items.';
    return [
      ...unknownIds(given, found, 'user', `Such a user gets ${fallback}, with no prediction.`),
      ...(this.knowsHistory || includeRated ? [] : [noHistory]),
    ];
  }

  itemWarnings(given: readonly Id[], found: Int32Array): string[] {
    return unknownIds(given, found, 'item', 'Such an item has no similar items.');
  }
}

function unknownIds(given: readonly Id[], found: Int32Array, noun: string, outcome: string): string[] {
  const unknown = given.filter((_, at) => found[at] < 0).map(String);
  if (unknown.length === 0) return [];
  return [`Training did not see ${plural(unknown.length, noun)}: ${quotedList(unknown, MOST_SHOWN)}. ${outcome}`];
}

export function notARecommender(type: string): EmberlineError {
  return new EmberlineError(
    'BAD_CALL',
    `A ${type} model makes no recommendations. Train an ALS model, or score with this one.`,
  );
}

export function requireTop(top: unknown = 10): number {
  if (typeof top === 'number' && Number.isInteger(top) && top >= 1 && top <= MOST_TOP) return top;
  throw new EmberlineError('BAD_CALL', `top must be a whole number from 1 to ${formatCount(MOST_TOP)}.`);
}
