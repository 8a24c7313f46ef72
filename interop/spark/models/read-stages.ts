// Walks a saved model to its innermost stages, and converts each by its class.

import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Storage } from '../../../data/storage/storage.js';
import { headSchema } from '../../../ml/estimators/heads.js';
import { fittedStageSchema } from '../../../ml/features/stage-table.js';
import { EmberlineError } from '../../../spec/errors.js';
import { TASKS } from '../../../spec/models/tasks.js';
import { alsModel } from './als.js';
import { naiveBayes } from './bayes.js';
import { FEATURE_STAGES } from './feature-stages.js';
import { listModel, openModel, type SavedFolder } from './files.js';
import type { ImportedHead, ImportedStage } from './imported-stage.js';
import { isotonicModel } from './isotonic.js';
import { kmeansModel, mllibKMeans } from './kmeans.js';
import {
  generalizedLinear,
  linearRegression,
  linearSvc,
  logisticRegression,
  mllibLinear,
  mllibLogistic,
} from './linear-models.js';
import { mllibTrees } from './mllib-trees.js';
import { SavedStage } from './saved-stage.js';
import { checked } from './saved-values.js';
import { treeModel } from './tree-models.js';

const MODELS = new Map<string, (saved: SavedStage) => Promise<ImportedHead>>([
  ['ml.classification.LogisticRegressionModel', logisticRegression],
  ['ml.classification.DecisionTreeClassificationModel', treeModel('DecisionTree', 'classification')],
  ['ml.classification.RandomForestClassificationModel', treeModel('RandomForest', 'classification')],
  ['ml.classification.GBTClassificationModel', treeModel('GBT', 'classification')],
  ['ml.classification.LinearSVCModel', linearSvc],
  ['ml.classification.NaiveBayesModel', naiveBayes],
  ['ml.regression.GeneralizedLinearRegressionModel', generalizedLinear],
  ['ml.regression.LinearRegressionModel', linearRegression],
  ['ml.regression.DecisionTreeRegressionModel', treeModel('DecisionTree', 'regression')],
  ['ml.regression.RandomForestRegressionModel', treeModel('RandomForest', 'regression')],
  ['ml.regression.GBTRegressionModel', treeModel('GBT', 'regression')],
  ['ml.regression.IsotonicRegressionModel', isotonicModel],
  ['ml.recommendation.ALSModel', alsModel],
  ['ml.clustering.KMeansModel', kmeansModel],
  ['mllib.clustering.KMeansModel', mllibKMeans],
  ['mllib.classification.LogisticRegressionModel', mllibLogistic],
  ['mllib.regression.LinearRegressionModel', mllibLinear],
  ['mllib.regression.RidgeRegressionModel', mllibLinear],
  ['mllib.regression.LassoModel', mllibLinear],
  ['mllib.tree.DecisionTreeModel', mllibTrees('DecisionTree')],
  ['mllib.tree.model.RandomForestModel', mllibTrees('RandomForest')],
  ['mllib.tree.model.GradientBoostedTreesModel', mllibTrees('GBT')],
]);
const FEATURES = new Map(Object.entries(FEATURE_STAGES).map(([name, convert]) => [`ml.feature.${name}`, convert]));

/** Each holds one model, in a folder of this name. */
const WRAPPERS = new Map([
  ['ml.tuning.CrossValidatorModel', 'bestModel'],
  ['ml.tuning.TrainValidationSplitModel', 'bestModel'],
  ['ml.feature.RFormulaModel', 'pipelineModel'],
]);
/** The second is what pyspark writes when a stage is written in Python. */
const PIPELINE = /^ml\.(pipeline\.)?PipelineModel$/;

async function innermostStages(folder: SavedFolder): Promise<SavedStage[]> {
  const saved = await SavedStage.read(folder);
  const wrapped = WRAPPERS.get(saved.className);
  if (wrapped) return innermostStages(folder.below(wrapped));
  if (!PIPELINE.test(saved.className)) return [saved];
  const { stageUids } = saved.params({ stageUids: z.array(z.string()) });
  const digits = String(stageUids.length).length;
  const stages: SavedStage[] = [];
  for (const [at, uid] of stageUids.entries()) {
    stages.push(...(await innermostStages(folder.below(`stages/${String(at).padStart(digits, '0')}_${uid}`))));
  }
  return stages;
}

function isUnfitted({ className, major }: SavedStage): boolean {
  if (className === 'ml.feature.OneHotEncoder') return major >= 3;
  if (/^ml\.((pipeline\.)?Pipeline|feature\.(QuantileDiscretizer|OneHotEncoderEstimator))$/.test(className))
    return true;
  const fitted = `${className.replace(/Classifier$/, 'Classification').replace(/Regressor$/, 'Regression')}Model`;
  return [MODELS, FEATURES, WRAPPERS].some((known) => known.has(fitted));
}

function requireKnown(stages: SavedStage[], place: string): void {
  const unfitted = stages.find(isUnfitted);
  if (unfitted) {
    throw new EmberlineError(
      'BAD_MODEL',
      `${unfitted.place} is an unfitted ${unfitted.className.split('.').at(-1)}, which has learned nothing to score with. ` +
        'Save the model that its fit() returns, or train here from a pipeline file (docs/from-spark.md).',
    );
  }
  const unknown = stages.filter(({ className }) => !MODELS.has(className) && !FEATURES.has(className));
  if (unknown.length === 0) return;
  const names = [...new Set(unknown.map(({ fullName }) => JSON.stringify(fullName)))].join(', ');
  throw new EmberlineError(
    'UNSUPPORTED',
    `${place} uses classes that Emberline does not have: ${names}. Make their columns in an etl step and import the ` +
      'other stages, or train here. docs/spark-ml.md lists the classes that load.',
  );
}

async function importStage(saved: SavedStage): Promise<ImportedStage[]> {
  const { className, place } = saved;
  saved.requireKnownFormat();
  const learned = await MODELS.get(className)?.(saved);
  if (learned) {
    const { labelCol, ...columns } = saved.params({
      featuresCol: z.string().default('features'),
      labelCol: z.string().default(learned.task === 'recommendation' ? 'rating' : 'label'),
      predictionCol: z.string().default('prediction'),
    });
    const head = checked(headSchema, learned.head, place);
    return [
      ...(learned.stagesBefore ?? []).map((stage) => ({ place, ...stage })),
      { ...learned, head, ...columns, labelCol: TASKS[learned.task].hasLabel ? labelCol : undefined, place },
    ];
  }
  return ((await FEATURES.get(className)?.(saved)) ?? []).map((stage) =>
    'spec' in stage ? { place, ...stage } : { place, fitted: checked(fittedStageSchema, stage, place) },
  );
}

/** Scoring asks for a model several times on its way to the first row. */
let latest: { listing: string; parts: ImportedStage[] } | undefined;

/** The stages and models in a folder or zip, in order. */
export async function readStages(storage: Storage, uri: string): Promise<ImportedStage[]> {
  const files = await listModel(storage, uri);
  const listing = createHash('sha256').update(JSON.stringify(files)).digest('hex');
  if (latest?.listing === listing) return latest.parts;
  const stages = await innermostStages(await openModel(storage, uri, files));
  requireKnown(stages, uri);
  const parts: ImportedStage[] = [];
  for (const saved of stages) parts.push(...(await importStage(saved)));
  latest = { listing, parts };
  return parts;
}
