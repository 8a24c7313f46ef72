// Records a set of workflow histories from the built workers: node scripts/record-histories.mjs [NAME]
// test/temporal/replay.test.js replays every set. NAME is the package's version by default.
import { randomUUID } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { historyToJSON } from '@temporalio/common/lib/proto-utils';
import { startTemporal, until } from '../test/support/temporal.js';
import { MODELS, visitFiles, visitsPipeline } from '../test/temporal/visits.js';
import { root } from './stamp.mjs';

const [name = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).version] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), 'emberline-histories-'));
const FILES = {
  ...visitFiles(2, 200),
  ...visitFiles(32, 10, (file) => `many/${file}.csv`),
  'moved.csv': visitFiles(1, 200)['visits/0000.csv'].replace(/town \d/g, 'town 3'),
};
const everyStep = {
  sources: { visits: { path: 'visits', onBadRow: 'skip' } },
  etl: [{ name: 'totals', sql: 'SELECT id, age, town, bought, sum(spend) AS spend FROM visits GROUP BY ALL' }],
  split: { test: 0.25, stratify: true },
  promote: { alias: 'live' },
  score: { from: 'visits', out: 'scores' },
};

/** By name: the workflow, its argument, and the activity during which it is cancelled. They run in this order. */
const RUNS = {
  'every step': ['runPipeline', visitsPipeline(MODELS.linear, everyStep)],
  sharded: ['runPipeline', { pipeline: visitsPipeline(MODELS.boosted), shards: 2 }],
  tuned: ['runPipeline', visitsPipeline(MODELS.boosted, { tune: { model: { maxDepth: [0, 3] }, folds: 2 } })],
  'many partitions': ['runPipeline', visitsPipeline(MODELS.linear, { sources: { visits: { path: 'many' } } })],
  failed: ['runPipeline', visitsPipeline(MODELS.linear, { etl: [{ name: 'a', sql: 'SELECT absent FROM visits' }] })],
  cancelled: ['runPipeline', visitsPipeline({ ...MODELS.boosted, maxIter: 100_000, stepSize: 0.001 }), 'fitModel'],
  changed: ['runPipelineIfChanged', visitsPipeline()],
  'no drift': ['runPipelineIfDrifted', visitsPipeline()],
  'no drop': ['runPipelineIfMetricDropped', visitsPipeline()],
  scoring: ['scoreBatch', { model: 'visits', input: 'moved.csv', out: 'scores.csv' }],
  drift: ['runPipelineIfDrifted', visitsPipeline()],
};

for (const [file, text] of Object.entries(FILES)) {
  mkdirSync(dirname(join(folder, file)), { recursive: true });
  writeFileSync(join(folder, file), text);
}
// So low that a fan-out continues as new.
const server = await startTemporal({ config: { 'limit.historyCount.suggestContinueAsNew': 100 } });
try {
  const fleet = server.fleet('emberline');
  const workers = await fleet.workers(2, [], { cwd: folder });
  const lines = [];
  for (const [title, [workflow, argument, cancelDuring]] of Object.entries(RUNS)) {
    const workflowId = randomUUID();
    const handle = await server.client.workflow.start(workflow, {
      taskQueue: 'emberline',
      workflowId,
      args: [argument],
    });
    const isDue = (event) => event.workflow === workflowId && event.activity === cancelDuring;
    if (cancelDuring)
      await until(() => workers.some((worker) => worker.events().some(isDue))).then(() => handle.cancel());
    await handle.result().catch((error) => {
      if (title !== 'failed' && title !== 'cancelled') throw error;
    });
    for (const history of await server.histories(workflowId)) {
      const json = JSON.stringify(JSON.parse(historyToJSON(history))).replaceAll(`@${hostname()}`, '@host');
      lines.push(`{"title":${JSON.stringify(title)},"history":${json}}\n`);
    }
  }
  const file = join(root, 'test/fixtures/histories', `${name}.jsonl.gz`);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(file, gzipSync(lines.join(''), { level: 9 }));
  console.log(`Wrote ${lines.length} histories to ${file}`);
} finally {
  await server.stop();
  rmSync(folder, { recursive: true, force: true });
}
