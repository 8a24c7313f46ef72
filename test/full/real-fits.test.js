// Fits of real tables, against pyspark's, statsmodels' and implicit's. It uses the Python that `npm run bench` installs.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect } from 'vitest';
import { pythonCommand } from '../../bench/harness/peers.mjs';
import { assemble, expectClose, train } from '../estimators/support.js';
import { readJson } from '../spark-models/support.js';
import { projectRoot } from '../support/cli.js';
import { testWith } from '../support/needs.js';

const [python] = pythonCommand('');
const test = testWith('pyspark, which npm run bench installs,', existsSync(python));
const folder = mkdtempSync(join(tmpdir(), 'emberline-test-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
let peers;

beforeAll(async () => {
  if (!existsSync(python)) return;
  await promisify(execFile)(python, ['-B', join(projectRoot, 'test/full/real_fits.py'), folder], { cwd: folder });
  peers = readJson(join(folder, 'answers.json'));
}, 900_000);

for (const name of ['insurance', 'quine', 'boston', 'pima', 'pima-svc']) {
  test(`${name} has pyspark's coefficients, and any standard errors are statsmodels'`, async () => {
    const { settings, inputs, coefficients, statsmodels } = peers.convex[name];
    const pipeline = { features: assemble(inputs), model: settings };
    const { saved, training } = await train(join(folder, `${name}.csv`), folder, pipeline);
    const ours = [...saved.head.coefficients.subarray(0, inputs.length), ...saved.head.intercepts];
    expectClose(ours, coefficients, statsmodels ? 1e-6 : 1e-2, 1);
    if (!statsmodels) return;
    expectClose(
      training.statistics.terms.map(({ standardError }) => standardError),
      statsmodels.errors,
      1e-5,
    );
  });
}

async function movielens(settings) {
  const pipeline = { split: { testWhere: 'held = 1' }, model: { type: 'ALS', ...settings } };
  return (await train(join(folder, 'movielens.csv'), folder, pipeline)).metrics;
}

test("ALS is within 1% of pyspark's held-out error on MovieLens", async () => {
  expect((await movielens({ maxIter: 6 })).rmse).toBeLessThan(1.01 * peers.movielens.rmse);
});

test("implicit ALS is within 1% of implicit's NDCG on MovieLens", async () => {
  const found = [];
  for (const regParam of [0.03, 0.1, 0.3, 0.6]) {
    const ndcgOf = async (seed) => (await movielens({ implicitPrefs: true, rank: 16, regParam, seed })).ndcgAtK;
    found.push(((await ndcgOf(1)) + (await ndcgOf(2))) / 2);
  }
  expect(Math.max(...found)).toBeGreaterThan(0.99 * peers.movielens.ndcg);
});
