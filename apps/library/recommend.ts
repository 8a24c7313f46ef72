import type { Machine } from '../../kernels/wasm/machine.js';
import { Recommendations, requireTop } from '../../ml/pipeline/model/recommendations.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../../spec/errors.js';
import type { Id, Model } from './types.js';

function requireList(ids: readonly Id[], what: string): readonly Id[] {
  if (Array.isArray(ids)) return ids;
  throw new EmberlineError('BAD_CALL', `Give the ${what} as a list of ids, even for one.`);
}

/** The items are packed for ranking when that is first asked for. */
export function recommendingMethods(
  saved: SavedModel,
  { machine, reporter }: { machine: Machine; reporter: { warn(message: string): void } },
): Pick<Model, 'recommend' | 'similarItems'> {
  let ready: Recommendations | undefined;
  return {
    async recommend(given, { top, includeRated, onWarning = reporter.warn } = {}) {
      ready ??= new Recommendations(saved, machine);
      const { users, items, recommender } = ready;
      const found = users.find(users.columnOf(requireList(given, 'users')));
      const lists = recommender.topItems(found, requireTop(top), includeRated);
      for (const warning of ready.userWarnings(given, found, includeRated)) onWarning(warning);
      return lists.map((list, at) => ({
        user: given[at],
        isKnown: found[at] >= 0,
        items: Array.from(list.items, (item, place) => ({
          item: items.idAt(item),
          prediction: found[at] >= 0 ? list.scores[place] : null,
        })),
      }));
    },

    async similarItems(given, { top, onWarning = reporter.warn } = {}) {
      ready ??= new Recommendations(saved, machine);
      const { items, recommender } = ready;
      const found = items.find(items.columnOf(requireList(given, 'items')));
      const lists = recommender.similarItems(found, requireTop(top));
      for (const warning of ready.itemWarnings(given, found)) onWarning(warning);
      return lists.map((list, at) => ({
        item: given[at],
        isKnown: found[at] >= 0,
        items: Array.from(list.items, (item, place) => ({ item: items.idAt(item), similarity: list.scores[place] })),
      }));
    },
  };
}
