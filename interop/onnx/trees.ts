import { CATEGORICAL, MISSING_LEFT } from '../../kernels/trees/forest.js';
import type { TreeHead } from '../../ml/estimators/trees/model/head.js';
import type { Graph, Tensor } from './graph.js';
import { largest, logistic, type Scores, shares, softmax } from './links.js';
import { type Blocks, dense } from './vectors.js';

/** Of `TreeEnsemble`'s node modes. In both, our left child is the true branch. */
const [BRANCH_LEQ, BRANCH_MEMBER] = [0, 6];
/** No category is negative, and a set must not be empty. */
const NO_CATEGORY = -1;

interface Branch {
  isLeaf: number;
  id: number;
}

interface EnsembleNode {
  slot: number;
  test: number | number[];
  missingLeft: number;
  left: Branch;
  right: Branch;
}

export function treeScores(head: TreeHead, features: Blocks, graph: Graph): Scores {
  const sums = treeSums(head, dense(graph, features), graph);
  if (head.link === 'normalize')
    return { prediction: largest(graph, sums), probabilities: shares(graph, sums, head.base.length) };
  const margins = head.combine === 'mean' ? graph.op('Div', [sums, head.treeOutputs.length]) : sums;
  if (head.link === 'identity') return { prediction: margins };
  if (head.link === 'exp') return { prediction: graph.op('Exp', [margins]) };
  return { logistic, softmax }[head.link](graph, margins);
}

/** A leaf of a `TreeEnsemble` adds to one output, so a tree with several values in its leaves is written once for each. */
function treeSums(head: TreeHead, features: Tensor, graph: Graph): Tensor {
  const { treeStarts, treeOutputs, leafWidth, children, rules, categories, categoryStarts } = head;
  const nodes: EnsembleNode[] = [];
  const leaves: { output: number; value: number }[] = [];
  const roots: number[] = [];
  const leaf = (output: number, value: number): Branch => ({ isLeaf: 1, id: leaves.push({ output, value }) - 1 });
  // The operator has no base, and no tree without a split.
  const addConstant = (output: number, value: number): void => {
    roots.push(
      nodes.push({ slot: 0, test: 0, missingLeft: 0, left: leaf(output, value), right: leaf(output, value) }) - 1,
    );
  };
  const addTree = (tree: number, part: number): void => {
    const [root, output] = [treeStarts[tree], treeOutputs[tree] + part];
    const leafValue = (node: number): number => head.values[node * leafWidth + part];
    if (children[root] === 0) {
      addConstant(output, leafValue(root));
      return;
    }
    const [first, splits] = [nodes.length, [root]];
    const branchTo = (node: number): Branch =>
      children[node] === 0 ? leaf(output, leafValue(node)) : { isLeaf: 0, id: first + splits.push(node) - 1 };
    roots.push(first);
    for (const node of splits) {
      const listed = [...new Set(categories.subarray(categoryStarts[node], categoryStarts[node + 1]))];
      nodes.push({
        slot: head.slots[node],
        test: rules[node] & CATEGORICAL ? (listed.length > 0 ? listed : [NO_CATEGORY]) : head.thresholds[node],
        missingLeft: rules[node] & MISSING_LEFT,
        left: branchTo(root + children[node]),
        right: branchTo(root + children[node] + 1),
      });
    }
  };
  for (const [output, value] of head.base.entries()) addConstant(output, value);
  for (const tree of treeOutputs.keys()) for (let part = 0; part < leafWidth; part++) addTree(tree, part);

  const members = nodes.flatMap(({ test }) => (Array.isArray(test) ? [...test, Number.NaN] : []));
  return graph.op('TreeEnsemble', [features], {
    n_targets: head.base.length,
    tree_roots: roots,
    nodes_featureids: nodes.map(({ slot }) => slot),
    nodes_modes: { tensor: Uint8Array.from(nodes, ({ test }) => (Array.isArray(test) ? BRANCH_MEMBER : BRANCH_LEQ)) },
    nodes_splits: { tensor: Float64Array.from(nodes, ({ test }) => (Array.isArray(test) ? 0 : test)) },
    nodes_missing_value_tracks_true: nodes.map(({ missingLeft }) => missingLeft),
    nodes_trueleafs: nodes.map(({ left }) => left.isLeaf),
    nodes_truenodeids: nodes.map(({ left }) => left.id),
    nodes_falseleafs: nodes.map(({ right }) => right.isLeaf),
    nodes_falsenodeids: nodes.map(({ right }) => right.id),
    membership_values: members.length > 0 ? { tensor: Float64Array.from(members) } : undefined,
    leaf_targetids: leaves.map(({ output }) => output),
    leaf_weights: { tensor: Float64Array.from(leaves, ({ value }) => value) },
  });
}
