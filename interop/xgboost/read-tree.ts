import { gainPerCover, type ModelFile } from '../trees/imported-model.js';
import { float32Threshold, nextBelow } from '../trees/thresholds.js';
import type { TreeNode } from '../trees/tree-head.js';
import type { SavedTree } from './document.js';

const NO_CHILD = -1;

/** JSON has the shortest decimal of each float32, which is another number when it is read as a double. */
export const floatOf = (value: number | null | undefined): number => Math.fround(value ?? Number.NaN);

/** Each leaf's value is multiplied by `weight`. Nodes that pruning cut off stay in the file, and are passed over. */
export function readTree(tree: SavedTree, index: number, weight: number, file: ModelFile): TreeNode[] {
  if (tree.tree_param.size_leaf_vector > 1) {
    throw file.unsupported('several values in each leaf', 'Train it with multi_strategy="one_output_per_tree".');
  }
  const { left_children: lefts, right_children: rights, split_indices: slots, split_conditions: conditions } = tree;
  const perNode = [rights, slots, conditions, tree.default_left, tree.sum_hessian, tree.loss_changes];
  if (tree.split_type.length > 0) perNode.push(tree.split_type);
  if (perNode.some(({ length }) => length !== lefts.length)) {
    throw file.damaged(`the lists of tree ${index} differ in length`);
  }
  const setOfNode = new Map(tree.categories_nodes.map((node, set) => [node, set]));
  const categoriesOf = (id: number): number[] => {
    const set = setOfNode.get(id) ?? -1;
    const [start, size] = [tree.categories_segments[set], tree.categories_sizes[set]];
    if (start >= 0 && size >= 0 && start + size <= tree.categories.length)
      return tree.categories.slice(start, start + size);
    throw file.damaged(`node ${id} of tree ${index} lacks its categories`);
  };
  return file.walk(index, 0, (id) => {
    if (id < 0 || id >= lefts.length) return undefined;
    const [cover, condition] = [floatOf(tree.sum_hessian[id]), floatOf(conditions[id])];
    if (lefts[id] === NO_CHILD) return { values: [condition * weight], cover };
    const defaultLeft = Boolean(tree.default_left[id]);
    const common = { slot: slots[id], gain: gainPerCover(floatOf(tree.loss_changes[id]), cover) };
    // XGBoost sends the listed categories right, where we send them left.
    if (tree.split_type[id] || setOfNode.has(id)) {
      const split = {
        ...common,
        test: categoriesOf(id),
        missingLeft: !defaultLeft,
        left: rights[id],
        right: lefts[id],
      };
      return { values: [0], cover, split };
    }
    if (Number.isNaN(condition)) throw file.damaged(`node ${id} of tree ${index} has no threshold`);
    // It rounds a value to float32, and goes left if that is below the threshold.
    const test = float32Threshold(nextBelow(condition));
    return {
      values: [0],
      cover,
      split: { ...common, test, missingLeft: defaultLeft, left: lefts[id], right: rights[id] },
    };
  });
}
