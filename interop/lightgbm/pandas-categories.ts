// LightGBM's Python package saves the categories of each pandas column of type `category`, in the columns' order, but
// not which columns those were. They are usually the model's categorical features. But an ordered column becomes a
// numeric feature, and a column of integers can be declared categorical.
import { quoted } from '../../spec/text/wording.js';
import type { Category, ModelFile } from '../trees/imported-model.js';
import { type ModelText, PANDAS_KEY } from './text.js';

/** Whether a feature may have this list of categories, or may have none. */
type Rule = (feature: number, list?: Category[]) => boolean;

function savedLists({ notes }: ModelText, file: ModelFile): Category[][] {
  const line = notes.findLast((note) => note.startsWith(PANDAS_KEY));
  let lists: unknown;
  try {
    lists = JSON.parse(line?.slice(PANDAS_KEY.length) ?? 'null') ?? [];
  } catch {
    throw file.damaged('its last line, pandas_categorical, is cut short or is not JSON');
  }
  if (Array.isArray(lists) && lists.every(Array.isArray)) return lists;
  throw file.damaged('its last line, pandas_categorical, does not hold lists');
}

/**
 * Considers every way to give the lists to features, in order, that `allows` accepts. For each feature it gives the
 * lists that it has in some such way, with undefined for none. If there is no way, they are all empty.
 */
function possibleLists(
  count: number,
  lists: Category[][],
  allows: Rule,
): (feature: number) => Set<Category[] | undefined> {
  // Of features from `feature` on and lists from `used` on: whether they can be matched.
  const canFinish = Array.from({ length: count + 1 }, () => new Uint8Array(lists.length + 2));
  canFinish[count][lists.length] = 1;
  const choices = (feature: number, used: number): number[] =>
    [0, 1].filter((takes) => canFinish[feature + 1][used + takes] && allows(feature, takes ? lists[used] : undefined));
  for (let feature = count - 1; feature >= 0; feature--) {
    for (let used = 0; used <= lists.length; used++) canFinish[feature][used] = choices(feature, used).length;
  }
  const possible = Array.from({ length: count }, () => new Set<Category[] | undefined>());
  let reached = new Set([0]);
  for (let feature = 0; feature < count; feature++) {
    const next = new Set<number>();
    for (const used of reached) {
      for (const takes of choices(feature, used)) {
        possible[feature].add(takes ? lists[used] : undefined);
        next.add(used + takes);
      }
    }
    reached = next;
  }
  return (feature) => possible[feature];
}

/** Gives a function that finds a feature's categories, and refuses where the file leaves that in doubt. */
export function pandasCategories(
  text: ModelText,
  names: string[],
  file: ModelFile,
): (feature: number) => Category[] | undefined {
  const lists = savedLists(text, file);
  if (lists.length === 0) return () => undefined;
  // Each is "none" for a constant, "[low:high]" for a number, or a categorical feature's codes, such as "-1:2:0".
  const infos = text.header.words('feature_infos', names.length);
  const values = infos.map((info) => (info === 'none' ? [] : info.replace(/[[\]]/g, '').split(':').map(Number)));
  const declared = text.notes.flatMap((note) => /^\[categorical_feature: ([\d,]+)\]$/.exec(note)?.[1].split(',') ?? []);
  const isCategorical = infos.map((info, feature) => /^[-\d]/.test(info) || declared.includes(String(feature)));
  const spare = lists.length - isCategorical.filter(Boolean).length;

  const fits: Rule = (feature, list) =>
    !list ||
    values[feature].every(
      (code) => Number.isInteger(code) && code < list.length && code >= -Number(isCategorical[feature]),
    );
  const usual: Rule = (feature, list) => Boolean(list) === isCategorical[feature] && fits(feature, list);
  const loose: Rule = (feature, list) =>
    list ? (spare >= 0 || isCategorical[feature]) && fits(feature, list) : spare < 0 || !isCategorical[feature];
  // A wrong match of words cannot go unnoticed, since some number's column would then be given them.
  const areWords = (list: Category[]): boolean =>
    list.every((value) => typeof value === 'string' && Number.isNaN(Number(value)));
  const usesEveryCode: Rule = (feature, list) =>
    loose(feature, list) &&
    (!list || isCategorical[feature] || (values[feature][1] === list.length - 1 && areWords(list)));
  const matchings = [usual, loose, usesEveryCode].map((rule) => possibleLists(names.length, lists, rule));
  return (feature) => {
    const settled = matchings.map((listsOf) => listsOf(feature)).find(({ size }) => size === 1);
    if (settled) return [...settled][0];
    throw file.unsupported(
      `lists of pandas categories that may or may not belong to ${quoted(names[feature])}`,
      'Train it so that its categorical features are exactly its columns of type category, with none ordered.',
    );
  };
}
