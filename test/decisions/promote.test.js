import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { encodeModel } from '../../dist/ml/pipeline/model/model-format.js';
import { DEMAND, FRAUD, payments, project, sales, savedIn } from './support.js';

const quantile = (share) => ({ type: 'GBTRegressor', maxDepth: 2, lossType: 'quantile', quantile: share });

test('a model of a high quantile is judged by its own loss, as challenger and as holder', async () => {
  const { train } = project(sales(3000), DEMAND);
  await train({ promote: {} });
  const high = await train({ promote: {} }, quantile(0.9));
  expect(high.promotion).toMatchObject({ promoted: true, comparison: { metric: 'pinballLoss' } });
  const stays = {
    promoted: false,
    comparison: { metric: 'pinballLoss', ofHolder: expect.closeTo(high.metrics.pinballLoss, 9) },
  };
  const median = await train({ promote: {} }, quantile(0.5));
  expect(median.metrics.rmse).toBeLessThan(high.metrics.rmse);
  expect(median.promotion).toMatchObject(stays);

  // As an earlier release saved it, with no word of its quantile.
  const { uri } = high.model;
  writeFileSync(join(uri, 'model.json'), encodeModel({ ...savedIn(uri), loss: undefined }).description);
  expect((await train({ promote: {} })).promotion).toMatchObject(stays);
});

test('a threshold is judged by what it was chosen for', async () => {
  const { train } = project(payments(12_000), FRAUD);
  const judged = async (threshold, settings) => {
    const { promoted, comparison } = (await train({ promote: {}, decision: { threshold, holdOut: 0.5 } }, settings))
      .promotion;
    return [promoted, comparison.metric];
  };
  await train({ promote: {} });
  expect(await judged({ recall: 0.7 })).toEqual([true, 'recallByLabel']);
  expect(await judged({ recall: 0.7 }, { excludeCols: ['id', 'amount'] })).toEqual([false, 'areaUnderPR']);
  expect(await judged({ costs: { falsePositive: 20, falseNegative: 1 } })).toEqual([true, 'costPerRow']);
});

test('a clear win needs the whole paired interval beyond the margin', async () => {
  const { train } = project(payments(6000), FRAUD);
  await train({ promote: {} }, { excludeCols: ['id', 'amount'] });
  const { promotion } = await train({ promote: { requireClearWin: true, margin: 0.5 } });
  const { ofNew, ofHolder, interval } = promotion.comparison;
  expect((interval[0] + interval[1]) / 2).toBeCloseTo(ofNew - ofHolder, 12);
  const withMargin = async (margin) => (await train({ promote: { requireClearWin: true, margin } })).promotion;
  expect(await withMargin(interval[0] + 0.001)).toMatchObject({
    promoted: false,
    reason: expect.stringMatching(/not clearly beat/),
  });
  expect((await withMargin(interval[0] - 0.001)).promoted).toBe(true);
  // The interval is paired: the same model again differs by exactly nothing, however uncertain its own metric is.
  expect((await withMargin(0)).comparison.interval).toEqual([0, 0]);
});
