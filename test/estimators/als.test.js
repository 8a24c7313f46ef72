import { join } from 'node:path';
import { tableFromArrays, tableFromJSON } from 'apache-arrow';
import { describe, expect, test } from 'vitest';
import { createEnvironment } from '../../activities/environment.js';
import { exportToSpark } from '../../activities/export-model.js';
import { completeModel, readSparkModel } from '../../activities/spark-model.js';
import { fit, loadModel } from '../../apps/library/index.js';
import { arrowBatches, arrowFields } from '../../data/arrow/read-table.js';
import { duckDbBatchSql } from '../../data/sql/statement/batch-sql.js';
import { LocalStorage } from '../../data/storage/local.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { cataloguesOf } from '../../ml/estimators/als/model/catalogues.js';
import { digestOf } from '../../ml/pipeline/model/model-format.js';
import { modelLearner } from '../../ml/pipeline/train/model-learner.js';
import { meanOf, measureRankings } from '../../ml/tasks/recommendation/ranking.js';
import { fitSchema } from '../../spec/pipeline/index.js';
import { pagesOf } from '../support/examples.js';
import { folderWith } from '../support/folders.js';
import { runLearner, WAYS_TO_RUN } from '../support/passes.js';
import { expectClose, readNumbers, recorded, train } from './support.js';

const { folder, als } = recorded();
const path = join(folder, 'generated-ratings.csv');
const ratings = readNumbers(path);
const [trainRows, testRows] = [0, 1].map((side) => ratings.filter(({ held }) => held === side));
const split = { testWhere: 'held = 1' };
const RANKING = ['precisionAtK', 'recallAtK', 'meanAveragePrecisionAtK', 'ndcgAtK'];
const itemsOf = ({ items }) => items.map(({ item }) => item);

describe.each(Object.entries(als))('%s ALS', (name, spark) => {
  const saved = join(folder, `als-${name}`);

  test("Spark's saved model gives Spark's predictions and top items, and again after an export", async () => {
    const warnings = [];
    const imported = await loadModel(saved, { onWarning: (warning) => warnings.push(warning) });
    await imported.save(`${saved}-ours`);
    await exportToSpark(`${saved}-ours`, `${saved}-again`, createEnvironment({ threads: 1 }));
    for (const model of [imported, await loadModel(`${saved}-again`, { onWarning() {} })]) {
      expect(await model.predict(spark.scores)).toEqual(spark.scores.map(({ prediction }) => ({ prediction })));
      expect((await model.recommend(Object.keys(spark.top), { top: 5 })).map(itemsOf)).toEqual(
        Object.values(spark.top),
      );
    }
    expect(warnings).toEqual([expect.stringMatching(/does not save who rated what/)]);
  });

  test("with Spark's factors, the ranking metrics are Spark's", async () => {
    const { head, stages } = await completeModel(
      await readSparkModel(new LocalStorage(), saved),
      {},
      createEnvironment({}),
    );
    const { users, items } = cataloguesOf(stages);
    const pairsOf = (rows) => ({
      users: users.find(users.columnOf(rows.map(({ user }) => user))),
      items: items.find(items.columnOf(rows.map(({ item }) => item))),
      ratings: Float64Array.from(rows, ({ rating }) => rating),
    });
    const seen = pairsOf(trainRows);
    const lists = Array.from({ length: users.count }, (_, user) =>
      seen.items.filter((_item, at) => seen.users[at] === user).sort(),
    );
    const starts = Int32Array.from({ length: users.count + 1 }, (_, user) =>
      lists.slice(0, user).reduce((sum, list) => sum + list.length, 0),
    );
    const history = {
      starts,
      items: Int32Array.from(lists.flatMap((list) => [...list])),
      popularity: new Int32Array(items.count),
    };
    const metrics = meanOf(measureRankings({ ...head, history }, pairsOf(testRows), machineWith(1)).ofModel);
    expectClose(
      RANKING.map((key) => metrics[key]),
      RANKING.map((key) => spark[key]),
      1e-9,
    );
  });

  test("a fit is about as good as Spark's", async () => {
    const {
      metrics,
      baseline,
      saved: model,
    } = await train(path, folder, { split, model: { type: 'ALS', ...spark.settings } });
    // So few ratings leave much to the first factors, which Spark draws differently.
    if (name === 'implicit') {
      expect(metrics.ndcgAtK).toBeGreaterThan(Math.max(0.9 * spark.ndcgAtK, baseline.metrics.ndcgAtK));
      expect(metrics).not.toHaveProperty('rmse');
    } else expect(metrics.rmse).toBeLessThan(1.15 * spark.rmse);
    expect(model.head.userFactors.every((factor) => factor >= 0)).toBe(name === 'nonnegative');
  });
});

test.each([{ rank: 3 }, { rank: 5, implicitPrefs: true }, { rank: 4, nonnegative: true }])(
  '%j has one digest however the fit is run',
  async (settings) => {
    const table = tableFromJSON(ratings.map(({ user, item, rating }) => ({ user: `u${user}`, item, rating })));
    const pages = pagesOf([...arrowBatches(table)][0], 300);
    const { model } = fitSchema.parse({ model: { type: 'ALS', maxIter: 2, ...settings } });
    const job = {
      model,
      timeZone: 'UTC',
      input: arrowFields(table),
      rows: ratings.length,
      pages: pages.length,
      evaluateOn: 'train',
    };
    const outcome = async (way) => {
      const { result } = await runLearner(() => modelLearner(job, duckDbBatchSql), pages, way);
      return [digestOf(result.model), result.evaluation.metrics];
    };
    const expected = await outcome({});
    for (const [name, way] of Object.entries(WAYS_TO_RUN)) expect(await outcome(way), name).toEqual(expected);
  },
);

describe('recommendations', () => {
  const LONG = 2n ** 62n;
  const table = tableFromArrays({
    user: trainRows.map(({ user }) => `é${user}`),
    item: BigInt64Array.from(trainRows, ({ item }) => LONG + BigInt(item)),
    rating: Float64Array.from(trainRows, ({ rating }) => rating),
  });
  const fitted = (settings) =>
    fit(table, { model: { type: 'ALS', rank: 5, maxIter: 3, ...settings } }, { onWarning() {} });
  const allItems = [...new Set(table.getChild('item'))];

  test('are the unrated items with the highest predictions, under text and 64-bit ids', async () => {
    const model = await fitted();
    const rated = new Set(trainRows.filter(({ user }) => user === 8).map(({ item }) => LONG + BigInt(item)));
    const predictions = await model.predict(allItems.map((item) => ({ user: 'é8', item })));
    const ranked = allItems
      .map((item, at) => ({ item, ...predictions[at] }))
      .sort((a, b) => b.prediction - a.prediction);
    const unrated = ranked.filter(({ item }) => !rated.has(item));
    expect(await model.recommend(['é8'], { top: 100 })).toEqual([{ user: 'é8', isKnown: true, items: unrated }]);
    expect((await model.recommend(['é8'], { includeRated: true }))[0].items).toEqual(ranked.slice(0, 10));

    const out = join(folderWith(), 'model');
    await model.save(out);
    await exportToSpark(out, `${out}-spark`, createEnvironment({ threads: 1 }));
    expect((await loadModel(out)).digest).toBe(model.digest);
  });

  test('for an unknown user are the most rated items, with a warning', async () => {
    const warnings = [];
    const [found] = await (await fitted()).recommend(['nobody'], {
      top: 4,
      onWarning: (warning) => warnings.push(warning),
    });
    const countOf = (id) => trainRows.filter(({ item }) => LONG + BigInt(item) === id).length;
    expect(itemsOf(found).map(countOf)).toEqual(
      allItems
        .map(countOf)
        .sort((a, b) => b - a)
        .slice(0, 4),
    );
    expect([found.isKnown, found.items[0].prediction]).toEqual([false, null]);
    expect(warnings).toEqual([expect.stringMatching(/1 user: "nobody".*most popular/)]);
  });

  test('of similar items put first an item that has the same ratings', async () => {
    const twins = trainRows.flatMap((row) => (row.item === 1000 ? [row, { ...row, item: 5 }] : [row]));
    const model = await fit(tableFromJSON(twins), { model: { type: 'ALS', rank: 4 } }, { onWarning() {} });
    const [known, unknown] = await model.similarItems([1000, 6], { top: 3 });
    expect(known.items[0]).toEqual({ item: 5, similarity: expect.closeTo(1, 5) });
    expect(unknown).toEqual({ item: 6, isKnown: false, items: [] });
    await expect(model.recommend(['seven'])).rejects.toThrow(/must be a whole number/);
    await expect(model.recommend([2 ** 60])).rejects.toThrow(/held exactly/);
  });

  test.each([
    ['nan', Number.NaN],
    ['drop', null],
  ])('coldStartStrategy %s gives an unknown pair %s', async (coldStartStrategy, prediction) => {
    const rows = [
      { user: 'nobody', item: allItems[0] },
      { user: 'é8', item: 1 },
      { user: 'é8', item: null },
    ];
    expect(await (await fitted({ coldStartStrategy })).predict(rows)).toEqual(rows.map(() => ({ prediction })));
  });

  test("keep the text ids behind a StringIndexer, as Spark's pipelines have", async () => {
    const features = [{ type: 'StringIndexer', inputCol: 'user', outputCol: 'index' }];
    const model = await fit(table, { features, model: { type: 'ALS', userCol: 'index', rank: 5, maxIter: 3 } });
    expect(await model.recommend(['é8'])).toEqual(await (await fitted()).recommend(['é8']));
  });
});

test('tune and promote judge a recommender by its ranking', async () => {
  const own = folderWith();
  const pipeline = (model) => ({
    split,
    model: { type: 'ALS', implicitPrefs: true, ratingCol: '', ...model },
    promote: {},
  });
  await train(path, own, pipeline({ rank: 1, maxIter: 1 }));
  const { tuning, promotion, metrics } = await train(path, own, {
    ...pipeline(),
    tune: { model: { rank: [1, 3] }, folds: 2 },
  });
  expect([tuning.metric, tuning.trials[tuning.best].params]).toEqual(['ndcgAtK', { 'model.rank': 3 }]);
  expect(promotion).toMatchObject({
    promoted: true,
    comparison: { metric: 'ndcgAtK', ofNew: metrics.ndcgAtK, rows: testRows.length },
  });
});

test.each([
  ['1,1,4\n2,1,good\n', {}, /"rating" holds text, and a rating must be a number/],
  ['1,1,4\n2,1,\n', {}, /"rating" is missing or not finite in 1 of 2/],
  ['1,1,4\n,1,3\n', {}, /id "user" is null.* in 1 training row/],
  ['1,1.5,4\n2,1,3\n', {}, /id "item" is null, or is no whole number/],
  ['1,1,0\n2,1,-1\n', { implicitPrefs: true }, /only a rating above 0/],
  ['1,1,1e300\n2,1,3\n', {}, /overflowed/],
  ['1,1,4\n', { userCol: 'customer' }, /model.userCol needs the column "customer"/],
])('the ratings %j are refused', async (lines, settings, message) => {
  const own = folderWith({ 'ratings.csv': `user,item,rating\n${lines}` });
  await expect(train(join(own, 'ratings.csv'), own, { model: { type: 'ALS', ...settings } })).rejects.toThrow(message);
});

test('a repeated pair counts as two ratings, with a warning', async () => {
  const warnings = [];
  const rows = [2, 4].map((rating) => ({ user: 1, item: 1, rating }));
  const model = await fit(
    tableFromJSON(rows),
    { model: { type: 'ALS', regParam: 0 } },
    { onWarning: (warning) => warnings.push(warning) },
  );
  expectClose((await model.predict(rows))[0].prediction, 3, 1e-3);
  expect(warnings).toEqual([expect.stringMatching(/1 training row repeats the user and item/)]);
});
