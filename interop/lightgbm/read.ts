// Reads the text that LightGBM's `save_model` writes.
import type { Forest } from '../../kernels/trees/forest.js';
import { quoted } from '../../spec/text/wording.js';
import { gainPerCover, type ImportedForest, type ModelFile } from '../trees/imported-model.js';
import { nextBelow } from '../trees/thresholds.js';
import type { TreeNode, TreeSplit } from '../trees/tree-head.js';
import { pandasCategories } from './pandas-categories.js';
import { DEFAULT_LEFT, IS_CATEGORICAL, NAN_IS_MISSING, parseModelText, type Section, ZERO_IS_MISSING } from './text.js';

const OBJECTIVES: [Forest['link'], string][] = [
  ['identity', 'regression regression_l1 huber fair quantile mape lambdarank rank_xendcg custom'],
  ['exp', 'poisson gamma tweedie'],
  ['logistic', 'binary cross_entropy'],
  ['softmax', 'multiclass'],
];

/** LightGBM reads any value from minus this to this as 0. */
const NEAR_ZERO = Math.fround(1e-35);

export function readLightGbm(content: string, file: ModelFile): ImportedForest {
  const text = parseModelText(content, file);
  const { header, trees } = text;
  const [version] = header.words('version', 1);
  if (!['v2', 'v3', 'v4'].includes(version)) {
    throw file.unsupported(`the format version ${quoted(version)}`, 'Save it with LightGBM 4, or upgrade Emberline.');
  }
  const outputs = header.integer('num_tree_per_iteration');
  if (outputs < 1 || outputs !== header.integer('num_class') || trees.length % outputs !== 0) {
    throw file.damaged('its trees do not divide among its classes');
  }
  const { link, sigmoid } = objectiveOf(header, outputs, file);
  // A random forest averages its rounds.
  const scale = sigmoid / (header.has('average_output') ? trees.length / outputs : 1);
  const names = header.words('feature_names', header.integer('max_feature_idx') + 1);
  const categoriesOf = pandasCategories(text, names, file);
  return {
    featureCount: names.length,
    hasNames: names.some((name, index) => name !== `Column_${index}`),
    feature: (index) => ({ name: names[index], categories: categoriesOf(index) }),
    trees: trees.map((tree, index) => readTree(tree, index, scale, file)),
    treeOutputs: trees.map((_, index) => index % outputs),
    base: trees.slice(0, outputs).map(() => 0),
    link,
    warnings: [],
  };
}

/** The line is a name and its settings, such as "binary sigmoid:1". A model with a custom objective has no such line. */
function objectiveOf(header: Section, outputs: number, file: ModelFile): { link: Forest['link']; sigmoid: number } {
  const [name = '', ...settings] = header.has('objective') ? header.words('objective') : ['custom'];
  const link = OBJECTIVES.find(([, names]) => names.split(' ').includes(name))?.[0];
  if (!link || (link !== 'softmax' && outputs > 1)) {
    const known = OBJECTIVES.flatMap(([, names]) => names.split(' ')).filter((other) => other !== name);
    throw file.unsupported(
      `the objective ${quoted(name)}${outputs > 1 ? ` with ${outputs} classes` : ''}`,
      `Train it with one of ${known.join(', ')}.`,
    );
  }
  const unknown = settings.find((setting) => !/^(sigmoid|num_class):/.test(setting));
  if (unknown) {
    const setting = unknown === 'sqrt' ? 'reg_sqrt' : unknown;
    throw file.unsupported(`the setting ${quoted(setting)}`, 'Train it without that.');
  }
  const sigmoid = name === 'binary' ? Number(settings.find((setting) => setting.startsWith('sigmoid:'))?.slice(8)) : 1;
  if (!(sigmoid > 0)) throw file.damaged('its objective has no positive sigmoid');
  return { link, sigmoid };
}

/** Splits are numbered from 0, and leaf `i` has the id `~i`. Covers are row counts, as in LightGBM's own SHAP values. */
function readTree(tree: Section, index: number, scale: number, file: ModelFile): TreeNode[] {
  if (tree.has('is_linear') && tree.integer('is_linear') !== 0) {
    throw file.unsupported('linear models in its leaves', 'Train it without linear_tree.');
  }
  const leaves = tree.integer('num_leaves');
  const values = tree.numbers('leaf_value', leaves);
  if (leaves === 1) return [{ values: [values[0] * scale], cover: 0 }];
  const leafCounts = tree.integers('leaf_count', leaves);
  const [slots, types, lefts, rights, counts] = [
    'split_feature',
    'decision_type',
    'left_child',
    'right_child',
    'internal_count',
  ].map((key) => tree.integers(key, leaves - 1));
  const [thresholds, gains] = ['threshold', 'split_gain'].map((key) => tree.numbers(key, leaves - 1));
  const sets = categorySets(tree);
  const testOf = (id: number): Pick<TreeSplit, 'test' | 'missingLeft'> => {
    const isKnown = types[id] >= 0 && types[id] < ZERO_IS_MISSING + NAN_IS_MISSING;
    if (isKnown && !(types[id] & IS_CATEGORICAL)) return numericTest(thresholds[id], types[id], file);
    // Missing values and categories that are not listed always go right.
    const test = sets[thresholds[id]];
    if (isKnown && test) return { test };
    throw file.damaged(`split ${id} of tree ${index} has an unknown decision_type or set of categories`);
  };
  const nodes = file.walk(index, 0, (id) => {
    if (id < 0) return ~id < leaves ? { values: [values[~id] * scale], cover: leafCounts[~id] } : undefined;
    if (id >= leaves - 1) return undefined;
    const gain = gainPerCover(gains[id], counts[id]);
    const split = { slot: slots[id], ...testOf(id), left: lefts[id], right: rights[id], gain };
    return { values: [0], cover: counts[id], split };
  });
  if (nodes.length !== 2 * leaves - 1) throw file.damaged(`tree ${index} has a node without a parent`);
  return nodes;
}

function numericTest(threshold: number, type: number, file: ModelFile): Pick<TreeSplit, 'test' | 'missingLeft'> {
  const zeroGoesLeft = threshold >= 0;
  const defaultLeft = (type & DEFAULT_LEFT) !== 0;
  if (type & ZERO_IS_MISSING && defaultLeft !== zeroGoesLeft) {
    throw file.unsupported(
      'splits that take 0 as a missing value',
      'Train it without zero_as_missing, with NaN for 0.',
    );
  }
  return {
    test: zeroGoesLeft ? Math.max(threshold, NEAR_ZERO) : Math.min(threshold, nextBelow(-NEAR_ZERO)),
    missingLeft: type & NAN_IS_MISSING ? defaultLeft : zeroGoesLeft,
  };
}

/** Each set is a run of 32-bit words, with a bit for each category that goes left. A run out of place gives no set. */
function categorySets(tree: Section): (number[] | undefined)[] {
  const count = tree.integer('num_cat');
  if (count <= 0) return [];
  const starts = tree.integers('cat_boundaries', count + 1);
  const words = tree.integers('cat_threshold', starts[count]);
  return starts.slice(1).map((end, set) => {
    if (starts[set] < 0 || end < starts[set] || end > words.length) return undefined;
    const categories: number[] = [];
    for (let bit = 0; bit < 32 * (end - starts[set]); bit++) {
      if ((words[starts[set] + (bit >>> 5)] >>> (bit & 31)) & 1) categories.push(bit);
    }
    return categories;
  });
}
