import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../apps/library/index.js';
import { withSession } from '../../data/sql/duckdb/session.js';
import { folderWith } from '../support/folders.js';

const lines = Array.from({ length: 5000 }, (_, id) =>
  [
    `id-${id}`,
    id % 7,
    id % 11 ? id / 8 : '',
    `k${id % 5}`,
    id % 3 === 0,
    `2024-02-${10 + (id % 20)}`,
    +(id % 7 > id % 5),
  ].join(),
);
const csv = ['id,day,amount,kind,flag,seen,label', ...lines].join('\n');

const pipelineOf = (path, out, etl = []) => ({
  name: 'direct',
  sources: { data: { path } },
  etl,
  split: { test: 0.3, seed: 7 },
  model: { type: 'LogisticRegression', regParam: 0.001, excludeCols: ['id'] },
  score: { out },
});

const storedPages = (store) => readdirSync(store, { recursive: true }).filter((name) => name.endsWith('.arrows'));

test('the split, the model and the scores are the same with DuckDB and without, and with pages stored or held', async () => {
  const folder = folderWith({ 'in/data.csv': csv });
  const runOn = async (name, path, etl) => {
    const [store, out] = [join(folder, name), join(folder, `${name}.parquet`)];
    const { model, rows, metrics } = await run(pipelineOf(join(folder, path), out, etl), { store });
    const scored = await withSession({}, (connection) => connection.runAndReadAll(`FROM '${out}'`));
    const result = {
      digest: model.digest,
      rows,
      metrics,
      types: scored.columnTypes().join(),
      scores: scored.getRowsJson(),
    };
    return { result, pages: storedPages(store).length };
  };
  const direct = await runOn('direct', 'in/data.csv');
  expect(direct.pages).toBe(0);
  expect(direct.result.rows.test).toBeGreaterThan(1400);
  expect(direct.result.scores[9].slice(0, 7)).toEqual(['id-9', '2', 1.125, 'k4', true, '2024-02-19', '0']);
  // A folder may get more files, so its pages are stored for the next run.
  expect(await runOn('folder', 'in')).toEqual({ ...direct, pages: 2 });
  expect(await runOn('sql', 'in/data.csv', [{ name: 'same', sql: 'SELECT * FROM data' }])).toEqual(direct);
});

test('a job on a CSV file with no SQL does not load DuckDB', () => {
  const folder = folderWith({ 'data.csv': csv });
  const script = `
    const { run } = await import(${JSON.stringify(new URL('../../dist/apps/library/index.js', import.meta.url))});
    const hasDuckDb = () => process.report.getReport().sharedObjects.some((name) => name.includes('duckdb'));
    const pipeline = ${JSON.stringify(pipelineOf('data.csv', 'scores/'))};
    await run(pipeline, { store: 'store' });
    const without = hasDuckDb();
    await run({ ...pipeline, etl: [{ name: 'same', sql: 'FROM data' }] }, { store: 'store' });
    console.log(without, hasDuckDb());`;
  const printed = execFileSync(process.execPath, ['--input-type=module', '-e', script], {
    cwd: folder,
    encoding: 'utf8',
  });
  expect(printed.trim()).toBe('false true');
});
