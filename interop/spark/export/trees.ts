import { square } from '../../../kernels/pow.js';
import type { TreeHead } from '../../../ml/estimators/trees/model/head.js';
import type { SavedModel } from '../../../ml/pipeline/model/saved-model.js';
import { cannotExpress, type HeadExporter, sqlName, sqlStage } from './builder.js';
import type { ParquetColumns, SparkTable } from './parquet.js';
import type { Splits } from './splits.js';
import { splitsOf } from './splits.js';
import { doubles, metadataOf, type SparkStage } from './stage-files.js';

const NODE: ParquetColumns = {
  id: 'integer',
  prediction: 'double',
  impurity: 'double',
  impurityStats: { list: 'double' },
  rawCount: 'long',
  gain: 'double',
  leftChild: 'integer',
  rightChild: 'integer',
  split: {
    struct: { featureIndex: 'integer', leftCategoriesOrThreshold: { list: 'double' }, numCategories: 'integer' },
  },
};
const LEAF = {
  gain: -1,
  leftChild: -1,
  rightChild: -1,
  split: { featureIndex: -1, leftCategoriesOrThreshold: [], numCategories: -1 },
};

function requireExpressible({ link }: TreeHead): void {
  if (link !== 'softmax') return;
  throw cannotExpress(
    'multiclass boosting: its GBTClassifier has two classes',
    'Train a RandomForestClassifier or a LogisticRegression to export.',
  );
}

/** A node's impurity is not kept, and scoring does not use it. */
function contentOf(
  head: TreeHead,
  tree: number,
  node: number,
): { prediction: number; impurityStats: number[]; weight: number } {
  const { values, leafWidth, covers, base, link } = head;
  if (link === 'normalize') {
    const shares = [...values.subarray(node * leafWidth, (node + 1) * leafWidth)];
    return { prediction: shares.indexOf(Math.max(...shares)), impurityStats: shares, weight: 1 };
  }
  // Spark has no base, so the first tree takes it. Its boosted classifier sums to half the log odds.
  const prediction = (tree === 0 ? base[0] + values[node] : values[node]) / (link === 'logistic' ? 2 : 1);
  const weight = covers[node];
  return { prediction, impurityStats: [weight, weight * prediction, weight * square(prediction)], weight };
}

/** In pre-order, as Spark numbers them. */
function nodesOf(head: TreeHead, tree: number, splits: Splits): Record<string, unknown>[] {
  const root = head.treeStarts[tree];
  const rows: Record<string, unknown>[] = [];
  const waiting: { node: number; parent?: Record<string, unknown>; side: string }[] = [{ node: root, side: '' }];
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const { node, parent, side } = next;
    const { weight, ...content } = contentOf(head, tree, node);
    const row = {
      id: rows.length,
      ...content,
      impurity: Number.NaN,
      rawCount: BigInt(Math.round(head.covers[node])),
      ...LEAF,
    };
    if (parent) parent[side] = row.id;
    rows.push(row);
    if (head.children[node] === 0) continue;
    const { split, isMirrored } = splits.of(node);
    Object.assign(row, { split, gain: weight > 0 ? head.gains[node] / weight : 0 });
    const left = root + head.children[node];
    waiting.push(
      { node: isMirrored ? left : left + 1, parent: row, side: 'rightChild' },
      { node: isMirrored ? left + 1 : left, parent: row, side: 'leftChild' },
    );
  }
  return rows;
}

export const treeExporter: HeadExporter<TreeHead> = {
  check: requireExpressible,
  add(head, model, features, spark) {
    const predictor = treeStage(head, model, splitsOf(head, features, spark));
    spark.last(predictor);
    if (head.link === 'exp') {
      predictor.params.predictionCol = spark.fresh('log_prediction');
      spark.last(
        sqlStage(`SELECT *, exp(${predictor.params.predictionCol}) AS ${sqlName(spark.predictionCol)} FROM __THIS__`),
      );
    }
    if (model.stages.some((stage) => 'arithmetic' in stage && stage.arithmetic === 'spark2')) {
      spark.warnings.push(
        'The model has a scaler from Spark 2, which later releases of Spark round differently. There, a row that lies ' +
          "exactly on a tree's threshold may get another score.",
      );
    }
  },
};

function treeStage(head: TreeHead, { type, classes, threshold, thresholds }: SavedModel, splits: Splits): SparkStage {
  const { link, combine } = head;
  const trees = Array.from(head.treeOutputs, (_, tree) => nodesOf(head, tree, splits));
  const hasShares = link === 'normalize';
  const isBoosted = !hasShares && (combine === 'sum' || link === 'logistic');
  const named = (kind: string, isClassifier: boolean): string =>
    isClassifier ? `classification.${kind}ClassificationModel` : `regression.${kind}RegressionModel`;
  const rule = thresholds ?? (threshold === undefined ? undefined : [1 - threshold, threshold]);
  const impurity = hasShares ? 'gini' : 'variance';
  const params = { featuresCol: splits.featuresCol, impurity, thresholds: rule && doubles(rule) };
  const facts = { numFeatures: splits.numFeatures, numClasses: classes?.values.length };
  if (type.startsWith('DecisionTree') && trees.length === 1 && link !== 'logistic') {
    return {
      className: named('DecisionTree', hasShares),
      params,
      facts,
      tables: { data: { columns: NODE, rows: trees[0] } },
    };
  }

  const member = { className: named('DecisionTree', hasShares), params: { impurity } };
  const treesMetadata: SparkTable = {
    columns: { treeID: 'integer', metadata: 'string', weights: 'double' },
    rows: trees.map((_, treeID) => ({ treeID, metadata: metadataOf(member, `tree_${treeID}`), weights: 1 })),
  };
  const data: SparkTable = {
    columns: { treeID: 'integer', nodeData: { struct: NODE } },
    rows: trees.flatMap((nodes, treeID) => nodes.map((nodeData) => ({ treeID, nodeData }))),
  };
  return {
    className: named(isBoosted ? 'GBT' : 'RandomForest', classes !== undefined),
    params: { ...params, [isBoosted ? 'maxIter' : 'numTrees']: trees.length },
    facts: { ...facts, numTrees: trees.length },
    tables: { data, treesMetadata },
  };
}
