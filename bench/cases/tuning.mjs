import { join } from 'node:path';
import { dense } from '../data/sets.mjs';
import { areaUnderRoc, built, loadTable } from '../harness/ours.mjs';

const FOLDS = 3;

/** As on every side: read the Parquet file, cross-validate the grid, and refit the best. Ours also saves the model. */
async function runOurs({ data, params, threads, scratch, timed }) {
  const library = await built('apps/library/index.js');
  const { model, grid, stopEarly } = params;
  const pipeline = {
    sources: { rows: { path: data.train.parquet } },
    model,
    tune: { model: grid, folds: FOLDS, stopEarly },
  };
  const result = await timed(() => library.run(pipeline, { store: join(scratch, 'store'), threads }));
  const scored = await (await library.loadModel(result.model.uri)).transform(await loadTable(data.test));
  const [labels, scores] = [data.label, 'probability_1'].map((name) => scored.getChild(name).toArray());
  const { trials, best } = result.tuning;
  return { quality: { validationArea: trials[best].mean, areaUnderROC: areaUnderRoc(labels, scores) } };
}

function race(maxIter, grid, withSpark) {
  const model = { type: 'GBTClassifier', maxIter, leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 };
  const params = { model, grid, folds: FOLDS };
  const lightgbm = (sideBySide) => ({
    python: 'tuning.py',
    needs: ['lightgbm', 'scikit-learn'],
    params: { ...params, sideBySide },
  });
  const pyspark = { python: 'tuning_spark.py', needs: ['pyspark'], params, tiers: ['full'] };
  return {
    data: ({ rows }) => dense({ rows, columns: 28 }),
    contenders: {
      emberline: { run: runOurs, params: { ...params, stopEarly: false } },
      'emberline-stopping': { run: runOurs, params: { ...params, stopEarly: true } },
      'lightgbm-in-turn': lightgbm(false),
      'lightgbm-side-by-side': lightgbm(true),
      ...(withSpark && { pyspark }),
    },
    targets: [
      { over: ['lightgbm-in-turn', 'lightgbm-side-by-side'], atMost: 0.8 },
      ...(withSpark ? [{ over: 'pyspark', atMost: 0.05 }] : []),
    ],
  };
}

export default [
  {
    name: 'tuning-few-trees',
    title: 'Tuning, 12 settings x 3 folds of 5 boosted trees of depth 2 to 4, generated rows of 28 columns',
    sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
    ...race(5, { maxDepth: [2, 3, 4], stepSize: [0.1, 0.2, 0.4, 0.8] }, true),
  },
  {
    // With so few trees as pyspark has time for, much of the work is reading and binning.
    name: 'tuning-many-trees',
    title: 'Tuning, 12 settings x 3 folds of 100 boosted trees of depth 4 to 6, generated rows of 28 columns',
    sizes: { full: { rows: 100_000 } },
    ...race(100, { maxDepth: [4, 5, 6], stepSize: [0.05, 0.1, 0.2, 0.4] }, false),
  },
];
