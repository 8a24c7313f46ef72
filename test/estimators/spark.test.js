// Fits, imports and exports, against what Spark and statsmodels gave for the same rows.

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createEnvironment } from '../../activities/environment.js';
import { exportToSpark } from '../../activities/export-model.js';
import { completeModel, readSparkModel } from '../../activities/spark-model.js';
import { loadModel } from '../../apps/library/index.js';
import { modelOf } from '../../apps/library/model.js';
import { LocalStorage } from '../../data/storage/local.js';
import { MISSING_CLASSES } from '../../spec/missing-classes.js';
import { modelSchema } from '../../spec/models/index.js';
import { stageSchema } from '../../spec/stages/index.js';
import { textOf } from '../docs/pages.js';
import { assemble, expectClose, readNumbers, recorded, train } from './support.js';

const { folder, rows: path, cases, classes, selections } = recorded();
const rows = readNumbers(path).slice(0, 40);
const env = createEnvironment({ threads: 1 });
const casesOf = (...types) => Object.entries(cases).filter(([, { settings }]) => types.includes(settings.type));

let fits = 0;

/** Each has a name of its own, since a second version on the same rows gets a warning. */
async function fitted({ settings, inputs }, more) {
  const model = { ...settings, ...more };
  const result = await train(path, folder, { name: `fit-${fits++}`, features: assemble(inputs), model });
  return { ...result, scores: await (await loadModel(result.model.uri)).predict(rows) };
}

/** Compares those of Spark's scores that `keys` name. */
function expectScores(ours, spark, share, keys = ['prediction', 'probability']) {
  for (const key of keys.filter((each) => each in spark[0])) {
    const flat = (scores) =>
      scores.flatMap(({ [key]: value }) => (typeof value === 'object' ? Object.values(value) : value));
    expectClose(flat(ours), flat(spark), share, 1);
  }
}

test.each(casesOf('GeneralizedLinearRegression'))("%s has Spark's coefficients and statistics", async (_, spark) => {
  const { training, warnings, scores } = await fitted(spark);
  expect(warnings).toEqual([]);
  const { terms, deviance, nullDeviance, dispersion, aic } = training.statistics;
  const { fitIntercept = true, linkPredictionCol } = spark.settings;
  const interceptLast = fitIntercept ? [...terms.slice(1), terms[0]] : terms;
  const column = (list, key) => list.map((term) => term[key]);
  expectClose(
    column(interceptLast, 'estimate'),
    [...spark.coefficients, ...(fitIntercept ? [spark.intercept] : [])],
    1e-5,
    1,
  );
  expectClose(column(interceptLast, 'standardError'), spark.errors, 1e-4);
  expectClose(column(interceptLast, 'pValue'), spark.pValues, 1e-4, 1);
  expectClose(dispersion, spark.dispersion, 1e-5);
  if (spark.aic) expectClose(deviance, spark.deviance, 1e-6);
  else expect(aic).toBe(null);
  // For its AIC, Spark rounds a binomial row's weight to whole trials, and `w` has halves.
  const isRounded = spark.settings.family === 'binomial' && spark.settings.weightCol === 'w';
  if (spark.aic && !isRounded) expectClose(aic, spark.aic, 1e-6);
  expectScores(scores, spark.scores, 1e-5);
  if (linkPredictionCol) expectClose(column(scores, 'linkPrediction'), column(spark.scores, 'margin'), 1e-5, 1);

  const { statsmodels } = spark;
  if (!statsmodels) return;
  expectClose(column(terms, 'standardError'), statsmodels.errors, 1e-5);
  expectClose(column(terms, 'pValue'), statsmodels.pValues, 2e-3, 1e-200);
  expectClose(deviance, statsmodels.deviance, 1e-8);
  if (fitIntercept) expectClose(nullDeviance, statsmodels.nullDeviance, 1e-7);
});

test.each(casesOf('LinearSVC'))(
  "%s reaches Spark's coefficients, at an objective that is no higher",
  async (_, spark) => {
    const { saved, warnings, metrics, record } = await fitted(spark);
    expect(warnings).toEqual([]);
    expectClose(
      [...saved.head.coefficients, ...saved.head.intercepts],
      [...spark.coefficients, spark.intercept],
      // Spark's solver is still moving when its iterations run out.
      1e-2,
      1,
    );
    const objective = JSON.parse(readFileSync(record, 'utf8')).lossCurve.train.at(-1);
    expect(objective).toBeLessThan(spark.objective * (1 + 1e-6));
    expectClose(objective, spark.objective, 1e-3);
    if (!spark.settings.weightCol) expectClose(metrics.areaUnderROC, spark.areaUnderROC, 1e-3);
    expect(metrics).not.toHaveProperty('logLoss');
  },
);

test.each(casesOf('NaiveBayes'))("%s gives Spark's scores", async (_, spark) => {
  const { scores } = await fitted(spark, { rawPredictionCol: 'raw' });
  expectScores(scores, spark.scores, 1e-9, ['prediction', 'probability', 'rawPrediction']);
});

test.each(casesOf('IsotonicRegression'))("%s gives Spark's predictions", async (_, spark) => {
  expectScores((await fitted(spark)).scores, spark.scores, 1e-12);
});

test.each(selections.fits)("ChiSqSelector keeps Spark's features with $settings", async ({ settings, selected }) => {
  const { saved } = await train(path, folder, {
    features: [...assemble(selections.inputs), { type: 'ChiSqSelector', outputCol: 'kept', ...settings }],
    model: { type: 'NaiveBayes', labelCol: 'kind', featuresCol: 'kept' },
  });
  expect(saved.stages.at(-1).selectedFeatures).toEqual(selected);
});

describe.each(Object.entries(cases).filter(([, { isSaved }]) => isSaved))("Spark's saved %s", (name, spark) => {
  test("gives Spark's scores, and again after an export", async () => {
    const imported = await completeModel(await readSparkModel(new LocalStorage(), join(folder, name)), {}, env);
    const outputCols = 'rawPrediction' in spark.scores[0] ? { rawPredictionCol: 'raw' } : undefined;
    const model = await modelOf({ ...imported, outputCols }, env);
    expectScores(await model.predict(rows), spark.scores, 1e-12, ['prediction', 'probability', 'rawPrediction']);

    await model.save(join(folder, `${name}-ours`));
    await exportToSpark(join(folder, `${name}-ours`), join(folder, `${name}-again`), env);
    expectScores(await (await loadModel(join(folder, `${name}-again`))).predict(rows), spark.scores, 1e-12);
  });
});

test.each(['GeneralizedLinearRegression', 'LinearSVC', 'NaiveBayes', 'IsotonicRegression', 'ALS'])(
  "%s takes all of Spark's settings, and has its defaults",
  (type) => {
    const { seed, ...defaults } = Object.fromEntries(
      Object.entries(classes[type]).filter(([, value]) => value !== null),
    );
    expect(modelSchema.parse({ type, ...defaults })).toMatchObject(modelSchema.parse({ type }));
    const { shape } = modelSchema.options.find((option) => option.shape.type.value === type);
    expect(Object.keys(shape)).toEqual(expect.arrayContaining(Object.keys(classes[type])));
  },
);

test('every class of pyspark.ml is in the manual, which says truly whether it is missing', () => {
  const ours = [...modelSchema.options, ...stageSchema.options].map((option) => option.shape.type.value);
  const lines = textOf('docs/spark-ml.md').split('\n');
  for (const name of Object.keys(classes)) {
    const fits = lines.find((line) => line.startsWith(`| \`${name}\` |`))?.split(' | ')[1];
    expect(fits, name).toBe(ours.includes(name) ? 'Yes' : name in MISSING_CLASSES ? '**Missing**' : 'As `tune`');
  }
});

test.each([
  { model: { type: 'FMRegressor' } },
  { features: [{ type: 'Word2Vec' }], model: { type: 'LinearRegression' } },
])('a missing class is refused by its name: %j', async (pipeline) => {
  await expect(train(path, folder, pipeline)).rejects.toThrow(/"(FMRegressor|Word2Vec)", a class of Spark's .* Use /);
});
