import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { evaluate, fit, loadModel } from '../../dist/apps/library/index.js';
import { emberline } from '../support/cli.js';
import { seededRandom } from '../support/random.js';
import { csvOf } from '../support/tables.js';
import { DEMAND, FRAUD, mean, payments, project, sales } from './support.js';

const dayOf = (number) => new Date(Date.UTC(2026, 0, 1 + number)).toISOString().slice(0, 10);
const lineOf = (rows) => fit(rows, { model: DEMAND }, { threads: 1 });

test("a saved model on its own test rows has its run's metrics, and the evaluation is recorded", async () => {
  const rows = payments(3000);
  const { cwd, train, options } = project(rows, FRAUD);
  const trained = await train({
    split: { testWhere: 'id >= 2000' },
    decision: { calibrate: 'sigmoid', threshold: 0.2 },
  });
  const held = rows.slice(2000);
  writeFileSync(join(cwd, 'new.csv'), csvOf([...held, { ...held[0], status: '' }, { ...held[0], status: 'Fraud' }]));
  const { metrics, evaluation, warnings, record, report } = await evaluate('m', join(cwd, 'new.csv'), {
    ...options,
    by: 'channel',
  });
  for (const [name, value] of Object.entries(trained.metrics)) expect(metrics[name], name).toBeCloseTo(value, 12);
  expect(evaluation).toMatchObject({ model: { name: 'm', version: 1 }, rows: 1000, leftOut: 2, threshold: 0.2 });
  expect(warnings).toEqual([expect.stringMatching(/leave out 2 rows.*such as "Fraud"/)]);
  expect(JSON.parse(readFileSync(record, 'utf8')).evaluation).toEqual(evaluation);
  expect(existsSync(report)).toBe(true);

  const model = await loadModel('m', options);
  const web = held.filter(({ channel }) => channel === 'web');
  const found = (await model.predict(web.filter(({ status }) => status === 'fraud'))).map(
    (each) => each.prediction === 'fraud',
  );
  expect(evaluation.segments[1]).toMatchObject({
    value: 'web',
    rows: web.length,
    metrics: { recallByLabel: mean(found) },
  });
  expect((await model.evaluate(held, { threshold: 0 })).metrics.recallByLabel).toBe(1);

  const { stdout, stderr } = await emberline(
    ['evaluate', 'm', 'new.csv', '--by', 'channel', '--floor', 'recallByLabel=0.99'],
    { cwd },
  );
  expect(stdout).toMatch(/^recallByLabel +0\.\d+ +0\.\d+ to 0\.\d+.*^web +\d+ .*^Measured m@1/ms);
  expect(stderr).toMatch(/recallByLabel is 0.\d+, and the worst allowed is 0.99/);
  expect(JSON.parse(readFileSync(join(options.store, 'models/m/metric-drop.json'), 'utf8')).metrics).toEqual([
    'recallByLabel',
  ]);
});

test('95% intervals hold the true value about 19 times in 20', async () => {
  const random = seededRandom(5);
  const draw = (count) =>
    Array.from({ length: count }, (_, row) => ({
      sample: row % 200,
      x: random.normal() + (row % 1000 < 200),
      y: Number(row % 1000 < 200),
    }));
  const settings = { threads: 1, metrics: false };
  const rows = draw(60_000);
  const classifier = await fit(
    rows.slice(0, 1000),
    { model: { type: 'LogisticRegression', labelCol: 'y', excludeCols: ['sample'] } },
    settings,
  );
  const zero = await fit(
    [0, 1, 0].map((y) => ({ x: 0, y })),
    { model: { type: 'LinearRegression', labelCol: 'x' } },
    settings,
  );
  const hitRate = ({ segments }, name, truth) =>
    mean(segments.map(({ intervals }) => intervals[name][0] <= truth && truth <= intervals[name][1]));
  // Two unit normals that are 1 apart have an area of Φ(1/√2). About 0, a fifth of the rows being shifted gives a mean square of 1.2.
  const rates = [
    hitRate(await classifier.evaluate(rows, { by: 'sample' }), 'areaUnderROC', 0.76025),
    hitRate(await zero.evaluate(rows, { by: 'sample' }), 'rmse', Math.sqrt(1.2)),
  ];
  for (const rate of rates) expect(Math.abs(rate - 0.95)).toBeLessThan(0.046);
});

test('dates go by day, by month where days are too many, or by the period that is named', async () => {
  const model = await lineOf(sales(200));
  const periodsOf = async (days, period) => {
    const rows = sales(days).map((row) => ({ ...row, day: new Date(dayOf(row.id)) }));
    return (await model.evaluate(rows, { by: 'day', period })).segments.map(({ value, rows }) => `${value} ${rows}`);
  };
  expect(await periodsOf(2)).toEqual(['2026-01-01 1', '2026-01-02 1']);
  expect(await periodsOf(70)).toEqual(['2026-01 31', '2026-02 28', '2026-03 11']);
  expect(await periodsOf(12, 'week')).toEqual(['2025-12-29 4', '2026-01-05 7', '2026-01-12 1']);
  expect(await periodsOf(91, 'quarter')).toEqual(['2026-Q1 90', '2026-Q2 1']);
  await expect(periodsOf(300, 'day')).rejects.toThrow(/more than 200 segments. Choose a longer period/);
});

test('a label that stages make is made again, and a missing one is named', async () => {
  const rows = payments(600);
  const features = [
    { type: 'StringIndexer', inputCol: 'status', outputCol: 'label' },
    { type: 'VectorAssembler', inputCols: ['amount'], outputCol: 'features' },
  ];
  const model = await fit(rows, { features, model: { type: 'LogisticRegression' } }, { threads: 1, onWarning() {} });
  expect((await model.evaluate([...rows, { ...rows[0], status: null }])).metrics).toEqual(model.metrics);
  const renamed = rows.map(({ status, ...row }) => ({ ...row, truth: status }));
  await expect(model.evaluate(renamed)).rejects.toThrow(/no column "status".*--label/);
  expect((await model.evaluate(renamed, { labelCol: 'truth' })).metrics).toEqual(model.metrics);
  await expect(model.evaluate(rows, { floors: { rmse: 1 } })).rejects.toThrow(/floors names rmse/);
});

test("fit takes objects, and gives metrics, a drift profile and a line's coefficients in the columns' own units", async () => {
  const rows = sales(400).map((row) => ({ ...row, shop: row.id % 3 ? 'a' : 'b' }));
  for (const row of rows) row.sold = 7 - 20 * row.price + 3 * row.promo;
  const model = await lineOf(rows.map(({ shop, ...row }) => row));
  const close = (value) => expect.closeTo(value, 8);
  expect(model.coefficients).toEqual([{ intercept: close(7), features: { price: close(-20), promo: close(3) } }]);
  expect(model.metrics).toMatchObject({ rmse: close(0), r2: close(1) });
  const { drift } = await model.evaluate(rows.map((row) => ({ ...row, price: row.price + 1 })));
  expect(drift.filter(({ drifted }) => drifted).map(({ column }) => column)).toEqual(['price']);
  expect(Object.keys((await lineOf(rows)).coefficients[0].features)).toContain('shop = a');
  await expect(lineOf([...rows, { ...rows[0], price: 'dear' }])).rejects.toThrow(/rows\[400\]: column "price" holds/);
});
