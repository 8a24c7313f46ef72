// Reads the JSON or UBJSON that XGBoost's `save_model` writes.
import { decodeEntries } from '../../data/batch/text.js';
import type { Forest } from '../../kernels/trees/forest.js';
import { plural, quoted, quotedList } from '../../spec/text/wording.js';
import type { Category, ImportedForest, ModelFile } from '../trees/imported-model.js';
import { type CategoryEncoding, readDocument, type SavedDocument, type SavedForest } from './document.js';
import { floatOf, readTree } from './read-tree.js';

const LINKS = new Map<string, Forest['link']>([
  ['reg:squarederror', 'identity'],
  ['reg:linear', 'identity'],
  ['reg:squaredlogerror', 'identity'],
  ['reg:pseudohubererror', 'identity'],
  ['reg:absoluteerror', 'identity'],
  ['reg:quantileerror', 'identity'],
  ['reg:expectileerror', 'identity'],
  ['binary:logitraw', 'identity'],
  ['rank:pairwise', 'identity'],
  ['rank:ndcg', 'identity'],
  ['rank:map', 'identity'],
  ['count:poisson', 'exp'],
  ['reg:gamma', 'exp'],
  ['reg:tweedie', 'exp'],
  ['survival:cox', 'exp'],
  ['survival:aft', 'exp'],
  ['binary:logistic', 'logistic'],
  ['reg:logistic', 'logistic'],
  ['multi:softprob', 'softmax'],
  ['multi:softmax', 'softmax'],
]);

/** XGBoost keeps a base probability this far from 0 and 1. */
const LEAST_PROBABILITY = 1e-6;
const MOST_CLASSES = 10_000;

/** `content` is JSON text, or the bytes of UBJSON. */
export function readXgboost(content: string | Uint8Array, file: ModelFile): ImportedForest {
  const { learner, version, forest } = readDocument(content, file);
  const { num_feature: featureCount, num_class, num_target, base_score } = learner.learner_model_param;
  const link = LINKS.get(learner.objective.name);
  if (!link) {
    throw file.unsupported(
      `the objective ${quoted(learner.objective.name)}`,
      `Train it with one of ${[...LINKS.keys()].join(', ')}.`,
    );
  }
  const outputs = link === 'softmax' ? num_class : 1;
  if (num_target > 1 || num_class > outputs) {
    throw file.unsupported('several targets or quantiles', 'Train a model for each.');
  }
  const { trees, tree_info: classes, weight_drop: weights } = forest;
  if (
    trees.length !== forest.gbtree_model_param.num_trees ||
    classes.length !== trees.length ||
    outputs > MOST_CLASSES
  ) {
    throw file.damaged('its counts of trees and classes do not agree');
  }
  const names = learner.feature_names;
  if (names.length > 0 && names.length !== featureCount) throw file.damaged('it lacks names for some features');
  requireNaNAsMissing(learner, file);

  const warnings: string[] = [];
  const nodes = trees
    .slice(0, treesInUse(learner, forest, outputs, file, warnings))
    .map((tree, index) => readTree(tree, index, floatOf(weights?.[index] ?? 1), file));
  const nameOf = (index: number): string => names[index] ?? `f${index}`;
  const encodingOf = (index: number): CategoryEncoding | undefined => {
    const encoding = forest.cats?.enc[index];
    return encoding?.values.length || encoding?.offsets?.length ? encoding : undefined;
  };
  const coded = nodes.flat().flatMap(({ split }) => (split && Array.isArray(split.test) ? [split.slot] : []));
  const unlisted = [...new Set(coded)].filter((index) => !encodingOf(index));
  if (unlisted.length > 0) {
    warnings.push(
      `${file.place} does not list the categories of ${quotedList(unlisted.map(nameOf))}. ` +
        "Give them as the codes 0, 1, 2 and so on that they had in training, such as pandas' cat.codes.",
    );
  }
  return {
    featureCount,
    hasNames: names.length > 0,
    feature(index) {
      const [name, encoding] = [nameOf(index), encodingOf(index)];
      return { name, categories: encoding && categoriesOf(encoding, name, version, file) };
    },
    trees: nodes,
    treeOutputs: classes.slice(0, nodes.length),
    base: baseMargins(base_score, link, outputs, file),
    link,
    warnings,
  };
}

/** `base_score` is a prediction, such as "[4.9E-1]" or before 3.1 "4.9E-1". Only a softmax's holds margins. */
function baseMargins(saved: string, link: Forest['link'], outputs: number, file: ModelFile): number[] {
  const scores = saved
    .replace(/^\[(.*)\]$/, '$1')
    .split(',')
    .map((text) => floatOf(text.trim() === '' ? null : Number(text)));
  const margins = scores.map((score) => {
    if (link !== 'logistic') return link === 'exp' ? Math.fround(Math.log(score)) : score;
    if (score < 0 || score > 1) return Number.NaN;
    const probability = Math.fround(Math.min(Math.max(score, LEAST_PROBABILITY), 1 - LEAST_PROBABILITY));
    // XGBoost works in float32, which matters for a probability near 1.
    return Math.fround(-Math.log(Math.fround(1 / probability) - 1));
  });
  if (!margins.every(Number.isFinite) || (margins.length !== 1 && margins.length !== outputs)) {
    throw file.damaged(`its base_score, ${quoted(saved)}, does not suit its objective`);
  }
  return Array.from({ length: outputs }, (_, output) => margins[output] ?? margins[0]);
}

/** After early stopping, XGBoost's scikit-learn estimators predict up to the best round, and a Booster with all. */
function treesInUse(
  { attributes }: SavedDocument['learner'],
  { trees, iteration_indptr: roundStarts, gbtree_model_param: settings }: SavedForest,
  outputs: number,
  file: ModelFile,
  warnings: string[],
): number {
  const rounds = Number(attributes.best_iteration) + 1;
  const best = roundStarts ? roundStarts[rounds] : rounds * outputs * settings.num_parallel_tree;
  if (!(best > 0 && best < trees.length)) return trees.length;
  if (attributes.scikit_learn !== undefined) return best;
  warnings.push(
    `${file.place} was best after ${plural(rounds, 'round')}, but all its rounds are used, as Booster.predict uses ` +
      `them. To use only those, save booster[:${rounds}].`,
  );
  return trees.length;
}

/** Only XGBoost 1's scikit-learn estimators save their `missing` setting. */
function requireNaNAsMissing({ attributes }: SavedDocument['learner'], file: ModelFile): void {
  const missing = /"missing": *(-?[\d.]+)/.exec(attributes.scikit_learn ?? '')?.[1];
  if (missing) throw file.unsupported(`the setting missing=${missing}`, 'Train it with NaN for missing values.');
}

function categoriesOf(
  { offsets, values }: CategoryEncoding,
  name: string,
  [major, minor]: number[],
  file: ModelFile,
): Category[] {
  if (!offsets) return values.map((value) => value ?? Number.NaN);
  if (offsets[0] !== 0 || offsets.at(-1) !== values.length || offsets.some((offset, at) => offset < offsets[at - 1])) {
    throw file.damaged(`the categories of ${quoted(name)} are out of place`);
  }
  const bytes = Uint8Array.from(values, Number);
  // Those releases counted a text's characters for its bytes, so they saved the names shifted and cut short.
  if (major === 3 && minor < 4 && bytes.some((byte) => byte > 127)) {
    throw file.unsupported(
      `categories beyond ASCII in ${quoted(name)}`,
      'XGBoost before 3.4 saves those wrongly. Train it with 3.4 or later, or give the categories ASCII names.',
    );
  }
  return decodeEntries({ offsets: Int32Array.from(offsets), bytes });
}
