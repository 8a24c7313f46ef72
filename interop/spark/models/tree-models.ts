// The trees, forests and boosted trees of spark.ml.

import { z } from 'zod';
import { MOST_CLASSES } from '../../../ml/core/classes.js';
import { MOST_CATEGORIES } from '../../../spec/stages/common.js';
import { treeHead } from '../../trees/tree-head.js';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { checked, double, numbers } from './saved-values.js';
import { type SavedNode, treesOf } from './tree-nodes.js';

const CONTINUOUS = -1;
const LEAF = -1;

const nodeSchema = z.object({
  id: z.int(),
  prediction: z.number(),
  impurityStats: numbers,
  gain: z.number(),
  leftChild: z.int(),
  rightChild: z.int(),
  split: z.object({
    featureIndex: z.int(),
    leftCategoriesOrThreshold: numbers,
    numCategories: z.int().max(MOST_CATEGORIES),
  }),
});
type NodeData = z.infer<typeof nodeSchema>;

function splitOf({ split, leftChild: left, rightChild: right, gain }: NodeData): SavedNode['split'] {
  if (left === LEAF) return undefined;
  const { featureIndex: slot, leftCategoriesOrThreshold: listed, numCategories } = split;
  if (numCategories === CONTINUOUS) return { slot, test: listed[0], left, right, gain };
  if (listed.length <= numCategories / 2) return { slot, test: listed, left, right, gain };
  // Spark tests for the smaller of the two sets, so a value in neither goes with the larger.
  const lefts = new Set(listed);
  const others = Array.from({ length: numCategories }, (_, index) => index).filter((index) => !lefts.has(index));
  return { slot, test: others, left: right, right: left, gain };
}

async function readNodes(saved: SavedStage, isSingle: boolean): Promise<{ treeID: number; nodeData: NodeData }[]> {
  const { rows } = await saved.table();
  const place = `${saved.place}/data`;
  if (isSingle) return checked(z.array(nodeSchema), rows, place).map((nodeData) => ({ treeID: 0, nodeData }));
  return checked(z.array(z.object({ treeID: z.int(), nodeData: nodeSchema })), rows, place);
}

/** Its columns go by place, since some releases name them _1, _2 and _3. */
async function readWeights(saved: SavedStage): Promise<Map<number, number>> {
  const rows = (await saved.table('treesMetadata')).rows.map(Object.values);
  const trees = checked(z.array(z.tuple([z.int(), z.unknown(), z.number()])), rows, `${saved.place}/treesMetadata`);
  return new Map(trees.map(([tree, , weight]) => [tree, weight]));
}

export function treeModel(kind: 'DecisionTree' | 'RandomForest' | 'GBT', task: 'classification' | 'regression') {
  const isClassifier = task === 'classification';
  const hasShares = isClassifier && kind !== 'GBT';
  return async (saved: SavedStage): Promise<ImportedHead> => {
    const { numFeatures: featureCount } = saved.facts({ numFeatures: z.int() });
    const treeCount = kind === 'DecisionTree' ? 1 : saved.facts({ numTrees: z.int().min(1) }).numTrees;
    const classes = hasShares ? saved.facts({ numClasses: z.int().min(1).max(MOST_CLASSES) }).numClasses : 2;
    const classCount = Math.max(2, classes);
    const weights = kind === 'GBT' ? await readWeights(saved) : undefined;
    // A boosted classifier's sum is half the log odds.
    const scale = (tree: number): number => (weights ? Number(weights.get(tree)) * (isClassifier ? 2 : 1) : 1);

    const nodes = (await readNodes(saved, kind === 'DecisionTree')).map(({ treeID: tree, nodeData }): SavedNode => {
      const { id, prediction, impurityStats: stats } = nodeData;
      const cover = hasShares ? stats.reduce((sum, count) => sum + count, 0) : stats[0];
      const values = hasShares
        ? Array.from({ length: classCount }, (_, index) => (stats[index] ? stats[index] / cover : 0))
        : [prediction * scale(tree)];
      return { tree, id, values, cover, split: splitOf(nodeData) };
    });
    const head = treeHead(treesOf(nodes, treeCount, saved.place), {
      featureCount,
      combine: weights ? 'sum' : 'mean',
      link: hasShares ? 'normalize' : isClassifier ? 'logistic' : 'identity',
    });
    if (!isClassifier) return { type: `${kind}Regressor`, task, head };
    const { thresholds } = saved.params({ thresholds: z.array(double).optional() });
    return { type: `${kind}Classifier`, task, classCount, head, thresholds };
  };
}
