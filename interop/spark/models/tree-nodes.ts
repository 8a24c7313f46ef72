// Nodes that name their children by id, as both of Spark's libraries save them.
import type { TreeNode } from '../../trees/tree-head.js';
import { damaged } from './files.js';

export interface SavedNode extends TreeNode {
  tree: number;
  id: number;
}

/** The nodes of each tree in turn, each after its parent and beside its sibling. */
export function treesOf(nodes: SavedNode[], treeCount: number, place: string): SavedNode[][] {
  const byTree = new Map<number, Map<number, SavedNode>>();
  for (const node of nodes) {
    const byId = byTree.get(node.tree) ?? new Map<number, SavedNode>();
    if (byId.has(node.id)) throw damaged(place, `tree ${node.tree} has node ${node.id} twice`);
    byTree.set(node.tree, byId.set(node.id, node));
  }
  if (byTree.size !== treeCount) throw damaged(place, `its data has ${byTree.size} of its ${treeCount} trees`);
  return Array.from({ length: treeCount }, (_, tree) => {
    const unplaced = byTree.get(tree) ?? new Map<number, SavedNode>();
    const take = (id: number): SavedNode => {
      const node = unplaced.get(id);
      if (unplaced.delete(id)) return node as SavedNode;
      throw damaged(place, `tree ${tree} lacks node ${id}`);
    };
    // The root is 0 in spark.ml and 1 in spark.mllib.
    const placed = [take(unplaced.has(0) ? 0 : 1)];
    for (const { split } of placed) if (split) placed.push(take(split.left), take(split.right));
    if (unplaced.size > 0) throw damaged(place, `tree ${tree} has a node without a parent`);
    return placed;
  });
}
