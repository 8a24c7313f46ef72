import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadModel, run } from '../../apps/library/index.js';
import { emberlineJson, projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { dataPath, testWithData } from '../support/needs.js';
import { readJsonLines } from '../support/tables.js';

const example = (path) => join(projectRoot, 'examples', path);

test.each([
  ['hvac', 0.55],
  ['taxi-tips', 0.9],
])('%s runs on its generated data, and learns from it', async (name, floor) => {
  const result = await run(example(`${name}/pipeline.yaml`), { store: folderWith() });
  expect(result.model).toMatchObject({ name, version: 1 });
  expect(result.metrics.areaUnderROC).toBeGreaterThan(floor);
});

test('recommender ranks songs far better than their popularity does, and is promoted', async () => {
  const store = folderWith();
  const plays = join(store, 'plays.csv');
  execFileSync(process.execPath, [example('recommender/generate.mjs'), '--out', plays]);
  const { metrics, baseline } = await run(example('recommender/pipeline.yaml'), {
    store,
    set: [`sources.plays.path=${plays}`],
  });
  expect(metrics.ndcgAtK).toBeGreaterThan(2 * baseline.metrics.ndcgAtK);
  const [{ items }] = await (await loadModel('recommender@production', { store })).similarItems(['jazz-3'], { top: 5 });
  expect(items.map(({ item }) => item.split('-')[0])).toEqual(Array(5).fill('jazz'));
});

testWithData("hvac on the real file gives the tutorial's six probabilities", async () => {
  const store = folderWith();
  const set = [`sources.readings.path=${dataPath('hvac/HVAC.csv')}`];
  const result = await run(example('hvac/pipeline.yaml'), { store, set });
  expect(result.rows).toEqual({ read: 8000, rejected: 0, train: 8000, test: 0 });
  const printed = { '20 25': 0.5001, '4 15': 0.4984, '16 9': 0.5215, '9 22': 0.5451, '17 10': 0.5075, '7 22': 0.4985 };
  const model = await loadModel('hvac@1', { store });
  for (const [SystemInfo, hot] of Object.entries(printed)) {
    const [{ prediction, probability }] = await model.predict([{ SystemInfo }]);
    expect(Math.abs(probability[1] - hot)).toBeLessThan(1e-4);
    expect(prediction).toBe(hot > 0.5 ? 1 : 0);
  }
});

testWithData("taxi-tips on the real 2017 trips keeps 22,273 rows and gives pyspark's probabilities", async () => {
  const spark = JSON.parse(readFileSync(new URL('../fixtures/jobs/taxi-tips.json', import.meta.url), 'utf8'));
  const store = folderWith();
  const out = join(store, 'scores.jsonl');
  const set = [
    `sources.yellow.path=${dataPath('nyc-taxi/2017_Yellow_Taxi_Trip_Data.csv')}`,
    `split={testWhere: "${spark.testWhere}"}`,
    'model.maxIter=200',
    `score.out=${out}`,
  ];
  const { rows, metrics } = await run(example('taxi-tips/pipeline.yaml'), { store, set });
  expect([rows.train + rows.test, spark.rows]).toEqual([22_273, 22_273]);
  const ours = readJsonLines(out).filter((_, row) => row % spark.every === 0);
  const gaps = spark.probabilities.map((expected, at) => Math.abs(ours[at].probability_1 - expected));
  expect(Math.max(...gaps)).toBeLessThan(1e-4);
  expect(metrics.areaUnderROC).toBeCloseTo(spark.areaUnderROC, 4);
});

test('taxi-scoring trains and saves six models, and scores new trips with each', async () => {
  const store = folderWith();
  const files = readdirSync(example('taxi-scoring')).filter((name) => /^(tipped|tip-amount)-.*\.ts$/.test(name));
  expect(files).toHaveLength(6);
  for (const file of files) {
    const { metrics } = await run(example(`taxi-scoring/${file}`), { store });
    expect(metrics.areaUnderROC ?? metrics.r2, file).toBeGreaterThan(file.startsWith('tipped') ? 0.9 : 0.6);
  }
  const { scores } = await run(example('taxi-scoring/score.ts'), {
    store,
    set: [`score.out=${store}/{date}/{model}.jsonl`],
  });
  expect(scores.map(({ model }) => `${model}.ts`).sort()).toEqual(files.sort());
  for (const { model, out, rows } of scores) {
    const scored = readJsonLines(out);
    const label = model.startsWith('tipped') ? 'tipped' : 'tip_amount';
    const meanError = scored.reduce((sum, row) => sum + Math.abs(row.prediction - row[label]), 0) / rows;
    expect(out).toMatch(/\d{4}-\d\d-\d\d/);
    expect(meanError, model).toBeLessThan(label === 'tipped' ? 0.1 : 0.7);
  }
});

testWithData('the automatic model reaches an area under ROC of 0.92 on Adult', async () => {
  const columns = 'age,work,weight,school,years,marriage,job,family,race,sex,gain,loss,hours,country,income';
  const args = ['train', dataPath('adult/adult.data'), '--columns', columns, '--label', 'income'];
  const { model, metrics, metricsOn } = await emberlineJson(args, { cwd: folderWith() });
  expect([model.type, metricsOn]).toEqual(['GBTClassifier', 'test']);
  expect(metrics.areaUnderROC).toBeGreaterThanOrEqual(0.92);
});
