import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromJSON } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { fit, loadModel, run } from '../../apps/library/index.js';
import { arrowBatches, arrowFields } from '../../data/arrow/read-table.js';
import { duckDbBatchSql } from '../../data/sql/statement/batch-sql.js';
import { digestOf } from '../../ml/pipeline/model/model-format.js';
import { modelLearner } from '../../ml/pipeline/train/model-learner.js';
import { fitSchema } from '../../spec/pipeline/index.js';
import { pagesOf } from '../support/examples.js';
import { folderWith } from '../support/folders.js';
import { runLearner, WAYS_TO_RUN } from '../support/passes.js';
import { seededRandom } from '../support/random.js';
import { csvOf, customers, readJsonLines } from '../support/tables.js';

const excludeCols = ['churned', 'spend', 'tier'];
const MODELS = [
  { type: 'LogisticRegression', labelCol: 'churned', solver: 'l-bfgs', regParam: 0.01 },
  { type: 'LogisticRegression', labelCol: 'tier', regParam: 0.01 },
  { type: 'LinearRegression', labelCol: 'spend' },
  { type: 'RandomForestClassifier', labelCol: 'tier', numTrees: 4 },
  { type: 'auto', labelCol: 'spend', maxIter: 4, maxDepth: 3 },
  { type: 'GeneralizedLinearRegression', labelCol: 'age', family: 'gamma', link: 'log', regParam: 0.01 },
  { type: 'LinearSVC', labelCol: 'churned', regParam: 0.01, rawPredictionCol: '' },
  { type: 'NaiveBayes', labelCol: 'tier', modelType: 'gaussian' },
  { type: 'IsotonicRegression', labelCol: 'spend', featuresCol: 'usage' },
  { type: 'GBTRegressor', labelCol: 'age', lossType: 'tweedie', maxIter: 3, maxDepth: 3 },
  { type: 'KMeans', k: 5 },
  { type: 'KMeans', k: 3, distanceMeasure: 'cosine', initMode: 'random' },
].map((model) => ({ ...model, excludeCols }));

describe.each(MODELS)('$type of $labelCol', (model) => {
  const rows = customers(3000);
  const table = tableFromJSON(rows);

  test('has one digest however the whole fit is run', async () => {
    const pages = pagesOf([...arrowBatches(table)][0], 450);
    const job = { ...fitSchema.parse({ model }), input: arrowFields(table), rows: rows.length, pages: pages.length };
    const outcome = async (way) => {
      const learner = () => modelLearner({ ...job, evaluateOn: 'train' }, duckDbBatchSql);
      // The silhouette needs the clusters' means first, so the last step of a clustering asks for two passes.
      const { result } = await runLearner(learner, pages, { ...way, passesAStep: model.labelCol ? 1 : 2 });
      return { digest: digestOf(result.model), metrics: result.evaluation.metrics };
    };
    const expected = await outcome({});
    for (const [name, way] of Object.entries(WAYS_TO_RUN)) expect(await outcome(way), name).toEqual(expected);
  });

  test('scores a row the same alone, in a batch, in a table, from a file, and after save and load', async () => {
    const some = rows.slice(0, 40);
    const folder = folderWith({ 'new.csv': csvOf(some) });
    const fitted = await fit(table, { model });
    await fitted.save(join(folder, 'model'));
    const loaded = await loadModel(join(folder, 'model'));
    expect(loaded.digest).toBe(fitted.digest);

    const batch = await fitted.predict(some);
    expect(await loaded.predict(some)).toEqual(batch);
    for (const [at, row] of some.entries()) expect(await loaded.predict([row])).toEqual([batch[at]]);

    const asColumns = batch.map(({ prediction, probability = {} }, at) => ({
      ...some[at],
      prediction,
      ...Object.fromEntries(Object.entries(probability).map(([label, value]) => [`probability_${label}`, value])),
    }));
    expect((await loaded.transform(tableFromJSON(some))).toArray().map((row) => row.toJSON())).toEqual(asColumns);
    const score = { models: [join(folder, 'model')], out: join(folder, 'scores.jsonl') };
    await run({ sources: { rows: { path: join(folder, 'new.csv') } }, score }, { store: join(folder, 'store') });
    expect(readJsonLines(score.out)).toEqual(asColumns);
  });
});

test('after a join and a GROUP BY of floats, the digest does not depend on threads, memory or the folder', async () => {
  const random = seededRandom(5);
  const orders = () =>
    csvOf(
      Array.from({ length: 30_000 }, () => ({ customer: random.integer(4000), amount: Math.exp(4 * random.normal()) })),
    );
  const people = csvOf(customers(4000).map((customer, id) => ({ id, ...customer })));
  const original = folderWith({
    'people.csv': people,
    'orders/a.csv': orders(),
    'orders/b.csv': orders(),
    'orders/c.csv': orders(),
  });
  const digestWith = async (options, seed = 3) => {
    const folder = folderWith();
    cpSync(original, folder, { recursive: true });
    const sql = `
      SELECT any_value(region) AS region, any_value(churned) AS label, ln(sum(amount)) AS total, avg(amount * usage) AS mix
      FROM orders JOIN people ON customer = id GROUP BY id`;
    const pipeline = {
      sources: { people: { path: join(folder, 'people.csv') }, orders: { path: join(folder, 'orders') } },
      etl: [{ name: 'totals', sql }],
      split: { test: 0.25, seed },
      model: { type: 'LogisticRegression', regParam: 0.001 },
    };
    return (await run(pipeline, { ...options, store: join(folder, 'store') })).model.digest;
  };
  const expected = await digestWith({ threads: 1 });
  for (const options of [{ threads: 2 }, { threads: 5 }, { threads: 2, memory: '1MB' }]) {
    expect(await digestWith(options), JSON.stringify(options)).toBe(expected);
  }
  expect(await digestWith({ threads: 1 }, 4)).not.toBe(expected);
});
