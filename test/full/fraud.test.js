// The fraud example, and decisions and evaluations on Temporal and in the browser.

import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { run } from '../../dist/apps/library/index.js';
import { DEMAND, project, sales } from '../decisions/support.js';
import { testWithBrowser, useBrowser } from '../support/browser.js';
import { projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { csvOf } from '../support/tables.js';
import { testWithTemporal, useTemporal } from '../temporal/support.js';

const EXAMPLE = join(projectRoot, 'examples/fraud');
const temporal = useTemporal();
const open = useBrowser();

function generated(payments = '30000') {
  const data = folderWith();
  execFileSync(process.execPath, [join(EXAMPLE, 'generate.mjs'), '--out', data, '--payments', payments]);
  return (file, date, options, settings = []) =>
    run(join(EXAMPLE, file), { date, set: [`params.data=${data}`, ...settings], ...options });
}

test('the example promotes a threshold, sees the recall fall, and retrains', async () => {
  const [example, store] = [generated(), folderWith()];
  const first = await example('pipeline.yaml', '2026-04-01', { store });
  expect(first.promotion.promoted).toBe(true);
  const { evaluation } = await example('evaluate.yaml', '2026-05-01', { store });
  expect(evaluation.floorsMissed).toEqual(['recallByLabel']);
  const [worst] = evaluation.segments.toSorted((a, b) => a.metrics.recallByLabel - b.metrics.recallByLabel);
  expect(worst.value).toBe('giftCards');
  const { promotion } = await example('pipeline.yaml', '2026-05-01', { store });
  expect(promotion).toMatchObject({ promoted: true, comparison: { holder: 1, metric: 'recallByLabel' } });
});

testWithTemporal('decisions, refits, continued fits and evaluations are the same embedded and on shards', async () => {
  const fleet = temporal.fleet();
  await fleet.workers(2);
  const example = generated('8000');
  const demand = project(sales(2000), {
    ...DEMAND,
    type: 'GBTRegressor',
    lossType: 'huber',
    maxIter: 4,
    continueFrom: 'm',
  });
  // A second file makes a second page, so that each shard has one.
  writeFileSync(join(demand.cwd, 'data/2.csv'), csvOf(sales(2000, 2)));
  const outcomeWith = async (options) => {
    const fraud = await example('pipeline.yaml', '2026-05-01', options, ['model.maxIter=4', 'promote.floors={}']);
    const { metrics, evaluation } = await example('evaluate.yaml', '2026-05-01', options);
    const pipeline = demand.pipeline({ split: { test: 0.2 }, decision: { interval: 0.8 } });
    const forecasts = [await run(pipeline, options), await run(pipeline, options)];
    expect(forecasts[1].training.continuedFrom).toBe('m@1');
    return [
      metrics,
      evaluation,
      ...[fraud, ...forecasts].map((each) => [each.model.digest, each.decision, each.metrics]),
    ];
  };
  const on = { address: temporal.server.address, taskQueue: fleet.taskQueue };
  expect(await outcomeWith({ store: folderWith(), temporal: on, shards: 2 })).toEqual(
    await outcomeWith({ store: folderWith() }),
  );
});

testWithBrowser(
  'the reports show the calibration, the intervals and the segments, on a desktop and a phone',
  async () => {
    const [example, store] = [generated(), folderWith()];
    const reports = [
      [await example('pipeline.yaml', '2026-04-01', { store }), 'Calibration before and after'],
      [await example('evaluate.yaml', '2026-05-01', { store }), 'Recall by segment'],
      [await project(sales(3000), DEMAND).train({ decision: { interval: 0.8 } }), 'Intervals and actual values'],
    ];
    for (const [{ report }, plot] of reports) {
      for (const width of [1280, 360]) {
        const { page, complaints } = await open(pathToFileURL(report).href, { viewport: { width, height: 800 } });
        const found = await page.evaluate(() => ({
          plots: [...document.querySelectorAll('.drawing svg')].map((svg) => svg.ariaLabel),
          unplaced: document.querySelector('main').innerHTML.match(/NaN|undefined/g),
          overflow: document.documentElement.scrollWidth - innerWidth,
        }));
        expect({ ...found, complaints }).toEqual({
          plots: expect.arrayContaining([plot]),
          unplaced: null,
          overflow: 0,
          complaints: [],
        });
      }
    }
  },
);
