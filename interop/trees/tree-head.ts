// Lays out another tool's trees as a head.
import { CATEGORICAL, type Forest, MISSING_LEFT } from '../../kernels/trees/forest.js';
import type { TreeHead } from '../../ml/estimators/trees/model/head.js';

export interface TreeSplit {
  slot: number;
  /** The largest value that goes left, or the categories that do. */
  test: number | number[];
  /** Otherwise NaN goes right. */
  missingLeft?: boolean;
  /** The children's ids in the other tool's file. */
  left: number;
  right: number;
  /** For each unit of the node's cover. */
  gain: number;
}

export interface TreeNode {
  values: number[];
  /** The training weight that reached it, or 0 where that was not saved. */
  cover: number;
  split?: TreeSplit;
}

/** Each tree lists its nodes breadth first, with a left child before its sibling. */
export function treeHead(trees: TreeNode[][], about: Pick<Forest, 'featureCount' | 'combine' | 'link'>): TreeHead {
  const nodes = trees.flat();
  const leafWidth = nodes[0].values.length;
  const tests = nodes.map(({ split }) => split?.test ?? 0);
  const totals = (counts: number[]): Int32Array => {
    const starts = new Int32Array(counts.length + 1);
    for (const [at, count] of counts.entries()) starts[at + 1] = starts[at] + count;
    return starts;
  };
  const children = trees.flatMap((tree) => {
    let splits = 0;
    return tree.map(({ split }) => (split ? 1 + 2 * splits++ : 0));
  });
  return {
    type: 'trees',
    ...about,
    base: new Float64Array(leafWidth),
    treeStarts: totals(trees.map((tree) => tree.length)),
    treeOutputs: new Int32Array(trees.length),
    leafWidth,
    children: Int32Array.from(children),
    slots: Int32Array.from(nodes, ({ split }) => split?.slot ?? 0),
    rules: Uint8Array.from(
      nodes,
      ({ split }) => (Array.isArray(split?.test) ? CATEGORICAL : 0) | (split?.missingLeft ? MISSING_LEFT : 0),
    ),
    thresholds: Float64Array.from(tests, (test) => (Array.isArray(test) ? 0 : test)),
    categoryStarts: totals(tests.map((test) => (Array.isArray(test) ? test.length : 0))),
    categories: Int32Array.from(tests.flatMap((test) => (Array.isArray(test) ? test.toSorted((a, b) => a - b) : []))),
    values: Float64Array.from(nodes.flatMap(({ values }) => values)),
    covers: Float64Array.from(nodes, ({ cover }) => cover),
    gains: Float64Array.from(nodes, ({ split, cover }) => Math.max(0, split?.gain ?? 0) * cover),
  };
}
