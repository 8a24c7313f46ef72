import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { loadModel, run } from '../../dist/apps/library/index.js';
import { readScoreRequest } from '../../dist/apps/server/scoring/request.js';
import { ResponseWriter } from '../../dist/apps/server/scoring/response-writer.js';
import { emberline } from '../support/cli.js';
import { csvOf, customers, readJsonLines } from '../support/tables.js';
import { DEMAND, FRAUD, mean, payments, project, sales, samplingError, savedIn } from './support.js';

const fresh = payments(30_000, 2);
const isFraud = ({ status }) => status === 'fraud';

test.each([
  ['isotonic', {}],
  ['sigmoid', {}],
  ['isotonic', { type: 'GBTClassifier', maxDepth: 3 }],
])('with %s calibration of %j, the recall and the mean probability hold on fresh rows', async (calibrate, settings) => {
  const { train, options } = project(payments(20_000), { ...FRAUD, classWeight: 'balanced' });
  const { decision } = await train({ decision: { calibrate, threshold: { recall: 0.8 }, holdOut: 0.5 } }, settings);
  const predictions = await (await loadModel('m', options)).predict(fresh);
  const rate = mean(fresh.map(isFraud));
  const frauds = predictions.filter((_, row) => isFraud(fresh[row]));
  const recall = mean(frauds.map(({ prediction }) => prediction === 'fraud'));
  const heldOutFrauds = rate * decision.heldOutRows;
  expect(Math.abs(recall - 0.8)).toBeLessThan(samplingError(0.8, heldOutFrauds, frauds.length));
  // An isotonic plateau holds dozens of frauds, so taking one whole would pass the goal by far more than this.
  expect(decision.heldOut.recall - 0.8).toBeLessThan(5 / heldOutFrauds);
  const meanProbability = mean(predictions.map(({ probability }) => probability.fraud));
  expect(Math.abs(meanProbability - rate)).toBeLessThan(samplingError(rate, decision.heldOutRows, fresh.length));
  expect(
    predictions.every((each) => (each.prediction === 'fraud') === each.probability.fraud >= decision.threshold),
  ).toBe(true);
});

test('the test rows shape nothing, and the held-out rows shape only the decision', async () => {
  const rows = payments(3000).map((row) => ({ ...row, late: row.id >= 1500 }));
  const sections = {
    split: { testWhere: 'id >= 2500' },
    decision: { calibrate: 'isotonic', threshold: { maximize: 'f1' }, heldOutCol: 'late' },
  };
  const savedWith = async (isChanged) => {
    const changed = rows.map((row) => (isChanged(row) ? { ...row, status: 'ok', channel: 'phone', amount: 9 } : row));
    const { model, decision } = await project(changed, FRAUD).train(sections);
    expect(decision.heldOutRows).toBe(1000);
    const { stages, head } = savedIn(model.uri);
    return { digest: model.digest, stages, head };
  };
  const { digest, ...learned } = await savedWith(() => false);
  expect((await savedWith(({ id }) => id >= 2500)).digest).toBe(digest);
  const other = await savedWith(({ id }) => id >= 2200);
  expect(other).toMatchObject(learned);
  expect(other.digest).not.toBe(digest);
});

test("rows that share the split's key are held out together", async () => {
  const copies = payments(600).flatMap((row) => Array(7).fill(row));
  const { decision } = await project(copies, FRAUD).train({
    split: { test: 0.2, key: 'id' },
    decision: { calibrate: 'sigmoid' },
  });
  expect(decision.heldOutRows).toBeGreaterThan(400);
  expect(decision.heldOutRows % 7).toBe(0);
});

test('three classes are each calibrated, and a threshold is for the positive one', async () => {
  const model = { type: 'LogisticRegression', labelCol: 'tier', positiveLabel: 'silver', classWeight: { silver: 20 } };
  const { train, options } = project(customers(6000), model);
  await train({ decision: { calibrate: 'isotonic', threshold: 0.2, holdOut: 0.5 } });
  const rows = customers(6000, 2);
  const predictions = await (await loadModel('m', options)).predict(rows);
  const share = mean(rows.map(({ tier }) => tier === 'silver'));
  expect(Math.abs(mean(predictions.map((each) => each.probability.silver)) - share)).toBeLessThan(
    samplingError(share, 2400, 6000),
  );
  const expected = ({ bronze, gold, silver }) => (silver >= 0.2 ? 'silver' : bronze >= gold ? 'bronze' : 'gold');
  expect(predictions.map((each) => each.prediction)).toEqual(predictions.map((each) => expected(each.probability)));
  expect(mean(Object.values(predictions[0].probability))).toBeCloseTo(1 / 3, 12);
});

test('the library, score and the server can override the threshold, and an export is refused', async () => {
  const { cwd, train, options } = project(payments(2000), FRAUD);
  const { model: saved } = await train({ decision: { threshold: 0.3 } });
  expect(JSON.parse(readFileSync(join(saved.uri, 'model.json'), 'utf8')).formatVersion).toBeGreaterThan(2);
  const model = await loadModel('m', options);
  const rows = fresh.slice(0, 200);
  const own = await model.predict(rows);
  const from = (threshold) => own.map(({ probability }) => (probability.fraud >= threshold ? 'fraud' : 'ok'));
  const classesOf = (predictions) => predictions.map(({ prediction }) => prediction);
  expect(from(0.05)).not.toEqual(from(0.3));
  expect(classesOf(await model.predict(rows, { threshold: 0.05 }))).toEqual(from(0.05));
  expect(classesOf(await model.predict(rows))).toEqual(from(0.3));
  await expect(model.predict(rows, { threshold: 5 })).rejects.toThrow(/from 0 to 1/);

  const requests = [0.05, undefined].map((threshold) =>
    readScoreRequest(Buffer.from(JSON.stringify({ rows, threshold })), 1000),
  );
  const answers = await new ResponseWriter(model, 2 ** 20).answerTogether(requests);
  expect(answers.map((answer) => classesOf(JSON.parse(answer).predictions))).toEqual([from(0.05), from(0.3)]);

  writeFileSync(join(cwd, 'new.csv'), csvOf(rows));
  await emberline(['score', 'm', 'new.csv', '--out', 'out.jsonl', '--threshold', '0.05'], { cwd });
  expect(classesOf(readJsonLines(join(cwd, 'out.jsonl')))).toEqual(from(0.05));
  expect((await emberline(['models', 'export', 'm', '--format', 'spark', '--out', 'spark'], { cwd })).stderr).toMatch(
    /`decision`.*cannot hold/,
  );
});

test.each([
  ['a line', {}],
  ['a tree that has memorised its rows', { type: 'DecisionTreeRegressor', maxDepth: 30 }],
  ['a high quantile', { type: 'GBTRegressor', lossType: 'quantile', quantile: 0.95, maxDepth: 2, stepSize: 0.5 }],
])('the intervals of %s hold their share of fresh rows, and are wider where the noise is', async (_, settings) => {
  const { cwd, train, options } = project(sales(12_000), DEMAND);
  const { metrics, decision, rows: counts } = await train({ decision: { interval: 0.8, holdOut: 0.4 } }, settings);
  const rows = sales(10_000, 2);
  const scored = (await (await loadModel('m', options)).predict(rows)).map((each, row) => ({ ...each, ...rows[row] }));
  const coverage = (some) =>
    mean(some.map((row) => row.prediction_lower <= row.sold && row.sold <= row.prediction_upper));
  const width = (some) => mean(some.map((row) => row.prediction_upper - row.prediction_lower));
  const [calm, noisy] = [0, 1].map((promo) => scored.filter((row) => row.promo === promo));
  expect(Math.abs(coverage(scored) - 0.8)).toBeLessThan(samplingError(0.8, decision.heldOutRows / 2, rows.length));
  expect(Math.abs(metrics.coverage - coverage(scored))).toBeLessThan(samplingError(0.8, counts.test, rows.length));
  expect(Math.abs(coverage(calm) - coverage(noisy))).toBeLessThan(0.1);
  expect(width(noisy)).toBeGreaterThan(2.5 * width(calm));
  expect(scored.every((row) => row.prediction_lower <= row.prediction && row.prediction <= row.prediction_upper)).toBe(
    true,
  );

  const out = join(cwd, 'out.jsonl');
  writeFileSync(join(cwd, 'new.csv'), csvOf(rows.slice(0, 5)));
  await run({ sources: { rows: { path: join(cwd, 'new.csv') } }, score: { models: ['m'], out } }, options);
  expect(readJsonLines(out)).toEqual(scored.slice(0, 5));
});

test.each([
  [{ interval: 0.8 }, {}, /decision.interval is for a regressor/],
  [{ threshold: { recall: 0.9, precision: 0.5 } }, {}, /just one of/],
  [{ threshold: { recal: 0.9 } }, {}, /nearest is "recall"/],
  [{ threshold: 0.2 }, { threshold: 0.3 }, /both decision.threshold and model.threshold/],
  [{ threshold: { precision: 1 } }, { regParam: 9, elasticNetParam: 1 }, /No threshold gives a precision of 1/],
  [{ calibrate: 'isotonic', holdOut: 0.005 }, {}, /held out .* Raise decision.holdOut/],
])('the decision %j of %j is refused', async (decision, settings, message) => {
  await expect(project(payments(500), FRAUD).train({ decision }, settings)).rejects.toThrow(message);
});

test('an interval from too few rows is refused', async () => {
  await expect(project(sales(100), DEMAND).train({ decision: { interval: 0.95 } })).rejects.toThrow(
    /needs about 78 held-out rows/,
  );
});
