import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadModel, run } from '../../apps/library/index.js';
import { lastDrift } from '../../data/registry/drift-mark.js';
import { LocalStorage } from '../../data/storage/local.js';
import { csvOf, customers } from '../support/tables.js';
import { churnProject } from './support.js';

const without = (...columns) => ({ excludeCols: ['spend', 'tier', ...columns] });

test('an alias moves only to a model that meets the floors and beats the holder', async () => {
  const { store, pipeline } = churnProject();
  const promote = { floors: { areaUnderROC: 0.65 } };
  const train = (model) => run(pipeline({ promote }, model), { store });
  const holder = async () => (await loadModel('churn@production', { store })).digest;

  expect((await train({ regParam: 10, elasticNetParam: 1 })).promotion).toMatchObject({
    promoted: false,
    reason: expect.stringMatching(/areaUnderROC is 0.5, and the worst allowed is 0.65/),
  });
  const first = await train(without('region'));
  expect(await holder()).toBe(first.model.digest);

  const worse = await train(without('region', 'age'));
  expect(worse.promotion).toMatchObject({ promoted: false, comparison: { holder: 2, rows: first.rows.test } });
  expect(worse.promotion.comparison.ofHolder).toBeCloseTo(first.metrics.areaUnderROC, 9);
  expect((await train(without('region'))).promotion.promoted).toBe(false);
  expect(await holder()).toBe(first.model.digest);

  const better = await train(without());
  expect(better.promotion).toMatchObject({ promoted: true, alias: 'production' });
  expect(await holder()).toBe(better.model.digest);
});

test('rows that the holder trained on are left out of the comparison', async () => {
  const { store, pipeline } = churnProject();
  const train = (testWhere) => run(pipeline({ promote: {}, split: { testWhere } }), { store });
  await train('age >= 60');
  const { promotion } = await train('age >= 50 AND age < 70');
  expect(promotion.comparison.rows).toBe(customers(2000).filter(({ age }) => age >= 60 && age < 70).length);
  expect((await train('age < 30')).promotion).toMatchObject({
    promoted: false,
    reason: expect.stringMatching(/trained on all the test rows/),
  });
});

test('test rows of infinite weight are left out of the comparison, as they are of the metrics', async () => {
  const { store, pipeline } = churnProject();
  const sql = "SELECT *, IF(age = 70, 'inf'::DOUBLE, 1) AS weight FROM people";
  const changes = { promote: {}, etl: [{ name: 'weighed', sql }], split: { testWhere: 'age >= 60' } };
  const train = () => run(pipeline(changes, { weightCol: 'weight' }), { store });
  const { metrics } = await train();
  const { comparison } = (await train()).promotion;
  expect(comparison.rows).toBe(customers(2000).filter(({ age }) => age >= 60 && age !== 70).length);
  expect(comparison.ofHolder).toBeCloseTo(metrics.areaUnderROC, 9);
});

test('a metric that is undefined promotes nothing, and lower is better for an error', async () => {
  const { store, pipeline } = churnProject();
  const oneClass = await run(pipeline({ promote: {}, split: { testWhere: "churned = 'no' AND age < 25" } }), { store });
  expect(oneClass.promotion).toMatchObject({ promoted: false, reason: expect.stringMatching(/undefined/) });

  const spend = (...left) => ({
    type: 'LinearRegression',
    labelCol: 'spend',
    excludeCols: ['churned', 'tier', ...left],
  });
  const promoted = async (model, margin = 0) =>
    (await run(pipeline({ name: 'spend', promote: { margin } }, model), { store })).promotion.promoted;
  expect(await promoted(spend('region'))).toBe(true);
  expect(await promoted(spend('region', 'age'))).toBe(false);
  expect(await promoted(spend(), 100)).toBe(false);
  expect(await promoted(spend())).toBe(true);
});

test('batch scoring reports drift in just the columns that moved', async () => {
  const { cwd, store, pipeline } = churnProject();
  await run(pipeline(), { store });
  const drifted = async (name, rows) => {
    writeFileSync(join(cwd, `${name}.csv`), csvOf(rows));
    const sources = { people: { path: join(cwd, `${name}.csv`) } };
    const { scores } = await run({ name, sources, score: { models: ['churn'], out: join(cwd, name) } }, { store });
    expect(scores[0].drift).toHaveLength(3);
    return scores[0].drift.filter((each) => each.drifted).map(({ column }) => column);
  };
  expect(await drifted('alike', customers(1000, 2))).toEqual([]);
  expect(await lastDrift(new LocalStorage(), store, 'churn')).toBeUndefined();

  const moved = customers(1000, 3).map((row, at) => ({
    ...row,
    age: row.age + 25,
    region: at % 2 ? 'south' : row.region,
  }));
  expect((await drifted('moved', moved)).sort()).toEqual(['age', 'region']);
  expect((await lastDrift(new LocalStorage(), store, 'churn')).columns.sort()).toEqual(['age', 'region']);
});
