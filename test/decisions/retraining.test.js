import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { fit, loadModel } from '../../dist/apps/library/index.js';
import { csvOf, customers } from '../support/tables.js';
import { DEMAND, FRAUD, mean, payments, project, sales } from './support.js';

const BOOSTED = { type: 'GBTClassifier', maxDepth: 3, maxIter: 5 };
const sameRows = ({ warnings }) => warnings.filter((warning) => /same training rows/.test(warning));

test('a refit saves the model of all the rows, with the metrics from before it', async () => {
  const { train, options } = project(sales(1000), DEMAND);
  const plain = await train();
  const refitted = await train({ split: { test: 0.2, refit: true } });
  expect(refitted).toMatchObject({ metrics: plain.metrics, refit: { rows: 1000 }, warnings: [] });
  const [{ intercept, features }] = (await fit(sales(1000), { model: DEMAND })).coefficients;
  expect((await loadModel('m', options)).coefficients).toEqual([
    {
      intercept: expect.closeTo(intercept, 8),
      features: { price: expect.closeTo(features.price, 8), promo: expect.closeTo(features.promo, 8) },
    },
  ]);
});

test('a refitted holder is challenged through its model from before the refit, or on rows that it has not seen', async () => {
  const { cwd, train } = project(sales(1000), DEMAND);
  const sections = (testWhere) => ({ split: { testWhere, refit: true }, promote: {} });
  const first = await train(sections('id >= 800'), { excludeCols: ['id', 'promo'] });
  const second = await train(sections('id >= 800'));
  expect(second.promotion).toMatchObject({
    promoted: true,
    comparison: {
      rows: 200,
      beforeRefit: true,
      ofHolder: expect.closeTo(first.metrics.rmse, 9),
      ofNew: expect.closeTo(second.metrics.rmse, 9),
    },
  });
  const later = sales(1300, 2).slice(1000);
  writeFileSync(join(cwd, 'data/2.csv'), csvOf(later));
  const { comparison } = (await train(sections('id >= 900'))).promotion;
  const { rmse } = (await (await loadModel(second.model.uri)).evaluate(later)).metrics;
  expect([comparison.rows, comparison.beforeRefit, comparison.ofHolder]).toEqual([
    300,
    undefined,
    expect.closeTo(rmse, 9),
  ]);
});

test('a retrain on the same training rows warns, even when new rows have gone to the test side', async () => {
  const { cwd, train } = project(sales(500), DEMAND);
  const split = { testWhere: 'id >= 400' };
  expect(sameRows(await train({ split }))).toEqual([]);
  expect(sameRows(await train({ split }, { regParam: 0.1 }))).toEqual([expect.stringContaining('as m@1. If')]);
  appendFileSync(join(cwd, 'data/1.csv'), '501,0.5,1,30.5\n');
  expect(sameRows(await train({ split }, { regParam: 0.1 }))).toEqual([
    expect.stringContaining('m@2, and gave the same model'),
  ]);
  appendFileSync(join(cwd, 'data/1.csv'), '3,0.5,1,30.5\n');
  expect(sameRows(await train({ split }, { regParam: 0.1 }))).toEqual([]);
});

test.each([
  ['churned', { type: 'GBTClassifier' }, 'logLoss'],
  ['tier', { type: 'GBTClassifier' }, 'logLoss'],
  ['spend', { type: 'GBTRegressor' }, 'rmse'],
  ['spend', { type: 'GBTRegressor', lossType: 'poisson' }, 'rmse'],
  ['spend', { type: 'GBTRegressor', lossType: 'quantile', quantile: 0.8 }, 'pinballLoss'],
  ['spend', { type: 'GBTRegressor', lossType: 'huber' }, 'huberLoss'],
])('for %s and %j, five rounds and five more are as good as ten', async (labelCol, settings, metric) => {
  const rows = customers(1500);
  const excludeCols = ['churned', 'tier', 'spend'].filter((name) => name !== labelCol);
  const boost = (more) =>
    fit(rows, { model: { ...settings, labelCol, excludeCols, maxDepth: 3, ...more } }, { threads: 1, onWarning() {} });
  const folder = join(project(rows.slice(0, 1)).cwd, 'five');
  const five = await boost({ maxIter: 5 });
  await five.save(folder);
  const [ten, continued] = [await boost({ maxIter: 10 }), await boost({ maxIter: 5, continueFrom: folder })];
  const gain = five.metrics[metric] - ten.metrics[metric];
  expect(Math.abs(continued.metrics[metric] - ten.metrics[metric])).toBeLessThan(gain / 20);
});

test('a pipeline continues from its own alias, and knows the rows that the earlier model saw', async () => {
  const { train } = project(payments(3000), { ...FRAUD, ...BOOSTED, continueFrom: 'm@production' });
  const first = await train({ split: { testWhere: 'id >= 2000' }, promote: {} });
  expect(first.warnings).toEqual([expect.stringMatching(/no m@production to continue from yet/)]);
  const second = await train({ split: { testWhere: 'id >= 1500' }, promote: { alias: 'other' } });
  expect(second.training.continuedFrom).toBe('m@1');
  expect(second.warnings).toEqual([expect.stringMatching(/m@1 was trained on about 33% of the test rows/)]);
  const third = await train(
    { split: { testWhere: 'id >= 1000' }, promote: { alias: 'other' } },
    { continueFrom: undefined },
  );
  expect(third.promotion.comparison.rows).toBe(1000);
  await expect(train({}, { excludeCols: ['id', 'amount'] })).rejects.toThrow(
    /continueFrom names needs the column "amount"/,
  );
  await expect(train({}, { continueFrom: 'n@production' })).rejects.toThrow(/no model "n"/);
});

test("outliers barely move a model with Huber's loss", async () => {
  const rows = sales(2000).map((row) => ({ ...row, sold: row.id % 50 === 0 ? 5000 : row.sold }));
  const errorOf = async (lossType) => {
    const model = await fit(
      rows,
      { model: { ...DEMAND, type: 'GBTRegressor', maxDepth: 2, maxIter: 40, lossType } },
      { threads: 1 },
    );
    const clean = sales(500, 2);
    return mean((await model.predict(clean)).map(({ prediction }, row) => Math.abs(prediction - clean[row].sold)));
  };
  // The noise is exponential, with a mean of 2 or 10. No model's mean absolute error can be below 6 ln 2, or 4.16.
  expect(await errorOf('huber')).toBeLessThan(5);
  expect(await errorOf('squared')).toBeGreaterThan(50);
});
