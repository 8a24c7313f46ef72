// The trees, forests and boosted trees of spark.mllib.

import { z } from 'zod';
import { MOST_CLASSES } from '../../../ml/core/classes.js';
import { anyNumber } from '../../../ml/features/saved.js';
import { treeHead } from '../../trees/tree-head.js';
import { damaged } from './files.js';
import type { ImportedHead } from './imported-stage.js';
import type { SavedStage } from './saved-stage.js';
import { checked, numbers } from './saved-values.js';
import { type SavedNode, treesOf } from './tree-nodes.js';

const CATEGORICAL = 1;

const algo = z.enum(['Classification', 'Regression']);
const ensembleSchema = z.object({
  algo,
  combiningStrategy: z.enum(['Vote', 'Average', 'Sum']),
  treeWeights: z.array(z.number()).min(1),
});
const nodeSchema = z.object({
  treeId: z.int(),
  nodeId: z.int(),
  predict: z.object({ predict: z.number() }),
  isLeaf: z.boolean(),
  split: z.object({ feature: z.int(), threshold: anyNumber, featureType: z.int(), categories: numbers }).nullish(),
  leftNodeId: z.int().nullish(),
  rightNodeId: z.int().nullish(),
});

function splitOf({ isLeaf, split, leftNodeId, rightNodeId }: z.infer<typeof nodeSchema>): SavedNode['split'] {
  if (isLeaf || !split) return undefined;
  const test = split.featureType === CATEGORICAL ? split.categories : split.threshold;
  return { slot: split.feature, test, left: leftNodeId ?? -1, right: rightNodeId ?? -1, gain: 0 };
}

/** The bucket of a small integer in the 16 of a hash map, up to Scala 2.12. */
function scalaBucket(key: number): number {
  const bytes = new DataView(new ArrayBuffer(4));
  bytes.setInt32(0, Math.imul(key, 0x9e3775cd));
  return Math.imul(bytes.getInt32(0, true), 0x9e3775cd) & 15;
}

/**
 * A tied vote goes to the class that Scala's hash map lists first. From Spark 4 that is the lowest, as with us; before,
 * it was that of the last bucket. These thresholds differ too little to decide anything but a tie.
 */
function tieBreakers(classCount: number, sparkVersion = ''): number[] | undefined {
  if (Number.parseInt(sparkVersion, 10) >= 4) return undefined;
  return Array.from({ length: classCount }, (_, index) => 1 - scalaBucket(index) * 2 ** -40);
}

export function mllibTrees(kind: 'DecisionTree' | 'RandomForest' | 'GBT') {
  return async (saved: SavedStage): Promise<ImportedHead> => {
    const ensemble =
      kind === 'DecisionTree'
        ? { ...saved.facts({ algo }), treeWeights: [1] }
        : saved.facts({ metadata: ensembleSchema }).metadata;
    const { treeWeights } = ensemble;
    const isClassifier = ensemble.algo === 'Classification';
    const votes = isClassifier && kind !== 'GBT';
    const { rows, sparkVersion } = await saved.table();
    const read = checked(z.array(nodeSchema), rows, `${saved.place}/data`);
    const classCount = votes ? read.reduce((most, { predict }) => Math.max(most, predict.predict + 1), 2) : 2;
    if (classCount > MOST_CLASSES) throw damaged(saved.place, `it predicts the class ${classCount - 1}`);

    const meanWeight = treeWeights.reduce((sum, weight) => sum + weight) / treeWeights.length;
    const scale = kind !== 'GBT' ? 1 / meanWeight : isClassifier ? 2 : 1;
    const nodes = read.map((node): SavedNode => {
      const [weight, predicted] = [treeWeights[node.treeId] * scale, node.predict.predict];
      const values = votes
        ? Array.from({ length: classCount }, (_, index) => (index === predicted ? weight : 0))
        : [predicted * weight];
      return { tree: node.treeId, id: node.nodeId, values, cover: 0, split: splitOf(node) };
    });
    const head = treeHead(treesOf(nodes, treeWeights.length, saved.place), {
      featureCount: nodes.reduce((most, { split }) => Math.max(most, (split?.slot ?? 0) + 1), 1),
      combine: kind === 'GBT' ? 'sum' : 'mean',
      link: votes ? 'normalize' : isClassifier ? 'logistic' : 'identity',
    });
    const thresholds = votes && kind === 'RandomForest' ? tieBreakers(classCount, sparkVersion) : undefined;
    if (!isClassifier) return { type: `${kind}Regressor`, task: 'regression', head, takesWider: true };
    return { type: `${kind}Classifier`, task: 'classification', classCount, head, thresholds, takesWider: true };
  };
}
