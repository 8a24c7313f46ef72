import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { createEnvironment } from '../../activities/environment.js';
import { SideThread } from '../../activities/side-threads.js';
import { run } from '../../apps/library/index.js';
import { withSession } from '../../data/sql/duckdb/session.js';
import { folderWith } from '../support/folders.js';

const query = (sql) => withSession({}, async (connection) => (await connection.runAndReadAll(sql)).getRowsJson());

/** A job uses the threads that are idle at once, however short it is. */
async function startThread() {
  const env = createEnvironment({ threads: 2 });
  const thread = new SideThread(env);
  await thread.openBeside(env);
  thread.release();
}

test('side threads change neither the model nor the scores, and pass on an error with its code', async () => {
  const folder = folderWith();
  const path = join(folder, 'data.parquet');
  await query(`COPY (SELECT (hash(range) % 100)::INT AS x, 'k' || range % 5 AS kind, (hash(range, 1) % 120 < x)::INT AS label,
    range AS id FROM range(1300000)) TO '${path}'`);
  const runOn = async (threads, etl = []) => {
    const out = join(folder, `scores-${threads}.parquet`);
    const model = { type: 'LogisticRegression', excludeCols: ['id'] };
    const pipeline = { name: 'side', sources: { data: { path } }, etl, split: { test: 0.1 }, model, score: { out } };
    const result = await run(pipeline, {
      store: join(folder, `store-${threads}`),
      threads,
      memory: '4GB',
      backend: 'wasm',
    });
    const scores = await query(`SELECT count(*), bit_xor(hash(file_row_number, id, probability_1)) FROM '${out}'`);
    return { digest: result.model.digest, metrics: result.metrics, scores };
  };
  const alone = await runOn(1);
  await startThread();
  const calls = vi.spyOn(SideThread.prototype, 'call');
  expect(await runOn(2)).toEqual(alone);
  const used = new Set(calls.mock.calls.map(([, { activity, pass }]) => activity ?? pass));
  expect([...used]).toEqual(expect.arrayContaining(['writePages', 'features.tally', 'labels', 'scorePartition']));

  const failing = [{ name: 'bad', sql: "SELECT * REPLACE (if(id = 1299999, error('no good'), x) AS x) FROM data" }];
  await expect(runOn(2, failing)).rejects.toMatchObject({
    code: 'SQL_FAILED',
    message: expect.stringContaining('no good'),
  });
});
