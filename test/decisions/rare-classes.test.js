import { expect, test } from 'vitest';
import { choosePositive } from '../../dist/ml/tasks/classification/positive-class.js';
import { emberline } from '../support/cli.js';
import { FRAUD, payments, project } from './support.js';

test('a pipeline keeps the second class and warns, and naming the other changes the figures but not the model', async () => {
  const { train } = project(payments(4000), FRAUD);
  const unnamed = await train({}, { positiveLabel: undefined });
  expect(unnamed.positive.label).toBe('ok');
  expect(unnamed.metrics.areaUnderPR).toBeGreaterThan(0.98);
  expect(unnamed.warnings).toEqual([expect.stringMatching(/positive class is "ok".*positiveLabel to "fraud"/)]);

  const named = await train({ name: 'named' });
  expect(named).toMatchObject({ warnings: [], model: { digest: unnamed.model.digest }, baseline: { guess: 'ok' } });
  expect(named.metrics.areaUnderPR).toBeLessThan(0.6);
  expect(named.metrics.areaUnderROC).toBeCloseTo(unnamed.metrics.areaUnderROC, 12);
  expect(named.positive.truePositives).toBe(unnamed.positive.trueNegatives);
  await expect(train({}, { positiveLabel: 'frod' })).rejects.toThrow(/positiveLabel names "frod".*"fraud"/);
});

test.each([
  [['fraud', 'ok'], [5, 95], 0],
  [['ham', 'spam'], [87, 13], 1],
  [['no', 'yes'], [5, 95], 1],
  [[0, 1], [5, 95], 1],
  [[1, 2], [5, 95], 0],
  [['Spam', 'not spam'], [70, 30], 0],
  [['F', 'M'], [40, 60], 0],
])('of %j in the ratio %j, the inferred positive class is number %i', (values, rows, expected) => {
  const classes = { type: typeof values[0] === 'string' ? 'TEXT' : 'INTEGER', values };
  const { positive = 1 } = choosePositive(
    { positiveLabel: { infer: true } },
    classes,
    rows.map((count) => ({ rows: count })),
  );
  expect(positive).toBe(expected);
});

test('train takes the rarer class, and prints its figures beside a baseline', async () => {
  const { cwd } = project(payments(3000), FRAUD);
  const { stdout, stderr } = await emberline(
    ['train', 'data', '--label', 'status', '--exclude', 'id', '--set', 'model.maxIter=5'],
    { cwd },
  );
  expect(stderr).not.toMatch(/positive/);
  expect(stdout).toMatch(/^Baseline areaUnderROC 0.5000, .*accuracy 0.9\d+.* \(always "ok"\)$/m);
  expect(stdout).toMatch(/^Positive "fraud": precision .*\n +finds \d+ of \d+, with \d+ false alarm/m);
});

test('tune and promote judge by the label that is named', async () => {
  const { train } = project(payments(3000), FRAUD);
  const tune = { model: { classWeight: [{ ok: 1 }, 'balanced'] }, metric: 'recallByLabel' };
  const promote = { metric: 'recallByLabel', floors: { recallByLabel: 0.6 } };
  const forOk = await train({ tune: { ...tune, metricLabel: 'ok' }, promote });
  expect([forOk.tuning.best, forOk.promotion.promoted]).toEqual([0, false]);
  const forFraud = await train({ tune, promote });
  expect([forFraud.tuning.best, forFraud.promotion.promoted]).toEqual([1, true]);
  const { promotion } = await train({ promote: { metric: 'recallByLabel', metricLabel: 'ok' } });
  const { trueNegatives, falsePositives } = forFraud.positive;
  expect(promotion).toMatchObject({
    promoted: true,
    comparison: { ofHolder: trueNegatives / (trueNegatives + falsePositives) },
  });
});
