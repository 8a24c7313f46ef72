import { CATEGORICAL, MISSING_LEFT } from '../../kernels/trees/forest.js';
import type { TreeHead } from '../../ml/estimators/trees/model/head.js';
import { quoted } from '../../spec/text/wording.js';
import { float32Threshold } from '../trees/thresholds.js';
import { cannotExpress, type Slot } from './features.js';
import { DEFAULT_LEFT, IS_CATEGORICAL, NAN_IS_MISSING } from './text.js';

/** LightGBM's SHAP values weigh nodes by whole-number counts, so each node's weight is written as a share of this. */
const ROOT_COUNT = 1e9;

export interface Split {
  /** The feature's place among LightGBM's columns. */
  column: number;
  type: number;
  /** A threshold, or the categories that go left. */
  test: number | number[];
  /** Whether LightGBM's left child is our right one. */
  isMirrored: boolean;
}

export function splitOf(head: TreeHead, node: number, slot: Slot, column: number): Split {
  const { feature, values, missing, unseen } = slot;
  const threshold = head.thresholds[node];
  const listed =
    head.rules[node] & CATEGORICAL
      ? new Set(head.categories.subarray(head.categoryStarts[node], head.categoryStarts[node + 1]))
      : undefined;
  const goesLeft = (value: number): boolean =>
    Number.isNaN(value) ? (head.rules[node] & MISSING_LEFT) !== 0 : (listed?.has(value) ?? value <= threshold);
  const missingLeft = goesLeft(missing);
  if (!values && !listed) {
    const isFloat = feature.field.kind === 'number' && feature.field.type === 'FLOAT';
    const test = isFloat ? float32Threshold(threshold) : threshold;
    return { column, type: NAN_IS_MISSING | (missingLeft ? DEFAULT_LEFT : 0), test, isMirrored: false };
  }
  // LightGBM sends missing values right, with every category that a split does not list.
  if (values ? goesLeft(unseen) !== missingLeft : missingLeft) {
    throw cannotExpress(
      `splits that tell the rare or unseen categories of ${quoted(feature.name)} from missing values`,
    );
  }
  const test = values?.flatMap((value, code) => (goesLeft(value) === missingLeft ? [] : [code])) ?? [...(listed ?? [])];
  return { column, type: IS_CATEGORICAL | NAN_IS_MISSING, test, isMirrored: missingLeft };
}

export const spellNumber = (value: number): string => String(value).replace('Infinity', 'inf');

/** The lines of a tree that has one leaf. */
export function constantTree(value: number): string[] {
  const empty = ['split_feature', 'split_gain', 'threshold', 'decision_type', 'left_child', 'right_child'];
  return ['num_leaves=1', 'num_cat=0', ...empty.map((key) => `${key}=`), `leaf_value=${value}`, 'shrinkage=1'];
}

/** The lines of one tree. `leafValue` gives a leaf's value, and `splitAt` a split's test. */
export function treeLines(
  { treeStarts, children, covers, gains }: TreeHead,
  tree: number,
  leafValue: (node: number) => number,
  splitAt: (node: number) => Split,
): string[] {
  const root = treeStarts[tree];
  const nodes = Array.from({ length: treeStarts[tree + 1] - root }, (_, at) => root + at);
  if (nodes.length === 1) return constantTree(leafValue(root));
  const [inner, leaves] = [nodes.filter((node) => children[node] !== 0), nodes.filter((node) => children[node] === 0)];
  const ids = new Map([
    ...inner.map((node, at) => [node, at] as const),
    ...leaves.map((node, at) => [node, ~at] as const),
  ]);

  // Children come after their parents, so a walk backwards sums each split's leaves.
  const total = leaves.reduce((sum, node) => sum + covers[node], 0);
  const sums = new Map<number, { count: number; mean: number }>();
  const sumOf = (node: number): { count: number; mean: number } => sums.get(node) as { count: number; mean: number };
  for (const node of nodes.toReversed()) {
    if (children[node] === 0) {
      sums.set(node, {
        count: Math.max(1, Math.round((ROOT_COUNT * covers[node]) / (total || 1))),
        mean: leafValue(node),
      });
      continue;
    }
    const [left, right] = [0, 1].map((side) => sumOf(root + children[node] + side));
    const count = left.count + right.count;
    sums.set(node, { count, mean: (left.mean * left.count + right.mean * right.count) / count });
  }

  const splits = inner.map(splitAt);
  const [boundaries, words] = [[0], [] as number[]];
  const thresholds = splits.map(({ test }) => {
    if (!Array.isArray(test)) return test;
    const bits = new Uint32Array((test.reduce((most, category) => Math.max(most, category), 0) >>> 5) + 1);
    for (const category of test) bits[category >>> 5] |= 1 << (category & 31);
    for (const word of bits) words.push(word);
    return boundaries.push(words.length) - 2;
  });
  const childrenOn = (side: number): number[] =>
    inner.map((node, at) => ids.get(root + children[node] + (side ^ Number(splits[at].isMirrored))) as number);
  const lists: Record<string, number[]> = {
    num_leaves: [leaves.length],
    num_cat: [boundaries.length - 1],
    split_feature: splits.map(({ column }) => column),
    split_gain: inner.map((node) => gains[node]),
    threshold: thresholds,
    decision_type: splits.map(({ type }) => type),
    left_child: childrenOn(0),
    right_child: childrenOn(1),
    leaf_value: leaves.map(leafValue),
    leaf_weight: leaves.map((node) => covers[node]),
    leaf_count: leaves.map((node) => sumOf(node).count),
    internal_value: inner.map((node) => sumOf(node).mean),
    internal_weight: inner.map((node) => covers[node]),
    internal_count: inner.map((node) => sumOf(node).count),
    ...(words.length > 0 && { cat_boundaries: boundaries, cat_threshold: words }),
    is_linear: [0],
    shrinkage: [1],
  };
  return Object.entries(lists).map(([key, values]) => `${key}=${values.map(spellNumber).join(' ')}`);
}
