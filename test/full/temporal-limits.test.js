import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../apps/library/index.js';
import { parquetFolder } from '../sources/read.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { shardReports, testWithTemporal as test, textOf, useTemporal } from '../temporal/support.js';
import { MODELS, visitFiles, visitsPipeline } from '../temporal/visits.js';

// Far below the server's own limits of 51,200 events and 2 MiB. It ends a workflow that passes them.
const MOST_EVENTS = 600;
const temporal = useTemporal({
  config: {
    'limit.historyCount.error': MOST_EVENTS,
    'limit.historyCount.suggestContinueAsNew': 300,
    'limit.blobSize.error': 32 * 1024,
    'limit.numPendingActivities.error': 32,
  },
});

async function onTwoWorkers(pipeline, folder, options) {
  const fleet = temporal.fleet();
  const workers = await fleet.workers(2);
  const { address } = temporal.server;
  const result = await run(pipeline, {
    store: join(folder, 'store'),
    temporal: { address, taskQueue: fleet.taskQueue },
    ...options,
  });
  return { workers, result, histories: await temporal.server.histories(result.runId) };
}

test('5,000 partitions with long names stay within the limits, under one run', { timeout: 900_000 }, async () => {
  const name = (file) => `visits/${'a-long-name-'.repeat(18)}${file}.parquet`;
  // A file of this many rows is not packed with others. The step keeps three of them.
  const rows = 'SELECT least(range, 3) AS id, id * 1.5::DOUBLE AS spend, id % 2 AS bought FROM range(66_000)';
  const file = readFileSync(join(await parquetFolder({ 'one.parquet': rows }), 'one.parquet'));
  const folder = folderWith(Object.fromEntries(Array.from({ length: 5000 }, (_, at) => [name(at), file])));
  const pipeline = visitsPipeline(MODELS.linear, {
    sources: { visits: { path: join(folder, 'visits') } },
    etl: [{ name: 'few', sql: 'SELECT * FROM visits WHERE id < 3' }],
    split: undefined,
  });
  const seen = [];
  const { result, histories } = await onTwoWorkers(pipeline, folder, { onProgress: (progress) => seen.push(progress) });
  expect(result.rows).toMatchObject({ read: 5000 * 66_000, train: 15_000 });
  expect(histories.some(({ events }) => events.at(-1).workflowExecutionContinuedAsNewEventAttributes)).toBe(true);
  expect(textOf(histories)).not.toContain('a-long-name');
  const done = seen.filter(({ task, total }) => task === 'etl' && total === 5000).map((progress) => progress.done);
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect([done.length > 5, done.at(-1)]).toEqual([true, 5000]);
  // The second run finds the partitions in the store, and fits on them in one process.
  expect((await run(pipeline, { store: join(folder, 'store') })).model.digest).toBe(result.model.digest);
});

test('a sharded fit of 2^20 hashed features stays within the limits', async () => {
  const line = (id) =>
    `w${id % 1013} w${(id * 7) % 50_021} ${id % 3 ? 'good' : 'bad'}${id % 5},${Number(id % 3 > 0 || id % 7 === 0)}\n`;
  const file = (at) => `text,label\n${Array.from({ length: 3000 }, (_, row) => line(at * 3000 + row)).join('')}`;
  const folder = folderWith(Object.fromEntries([0, 1, 2, 3].map((at) => [`texts/${at}.csv`, file(at)])));
  const pipeline = {
    name: 'texts',
    sources: { texts: { path: join(folder, 'texts') } },
    features: [
      { type: 'Tokenizer', inputCol: 'text', outputCol: 'words' },
      { type: 'HashingTF', inputCol: 'words', outputCol: 'counts', numFeatures: 2 ** 20 },
      { type: 'IDF', inputCol: 'counts', outputCol: 'features' },
    ],
    model: { type: 'LogisticRegression', maxIter: 30, regParam: 0.01 },
  };
  const { workers, result, histories } = await onTwoWorkers(pipeline, folder, { shards: 2 });
  expect(result.model.digest).toBe((await run(pipeline, { store: join(folder, 'embedded') })).model.digest);
  expect(shardReports(workers, result.runId).map(({ read }) => read)).toEqual([2, 2]);
  expect(textOf(histories).length).toBeLessThan(200_000);
});

test('a fit of more passes than a history may have events stays within the limits', async () => {
  const folder = folderWith(visitFiles(4, 500));
  const pipeline = visitsPipeline(
    { ...MODELS.boosted, maxIter: 250 },
    { sources: { visits: { path: join(folder, 'visits') } } },
  );
  const { workers, result } = await onTwoWorkers(pipeline, folder, { shards: 2 });
  expect(shardReports(workers, result.runId).map(({ passes }) => passes > MOST_EVENTS)).toEqual([true, true]);
  expect(result.model.digest).toBe((await run(pipeline, { store: join(folder, 'embedded') })).model.digest);
});

test("a fit too large for one worker spreads by itself, in the workers' own store and namespace", async () => {
  const cwd = folderWith({ ...visitFiles(4, 10_000), 'p.json': JSON.stringify(visitsPipeline()) });
  const fleet = temporal.fleet();
  const workers = await fleet.workers(2, ['--memory', '1MB', '--namespace', 'other', '--store', join(cwd, 'theirs')]);
  const there = await emberlineJson(['run', 'p.json', ...fleet.flags], { cwd, env: { TEMPORAL_NAMESPACE: 'other' } });
  expect(shardReports(workers, there.runId).map(({ read }) => read)).toEqual([2, 2]);
  expect(there.model).toMatchObject({
    uri: join(cwd, 'theirs/models/visits/1'),
    digest: (await run(join(cwd, 'p.json'), { store: join(cwd, 'embedded') })).model.digest,
  });
  expect(readdirSync(cwd)).not.toContain('.emberline');
});
