import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { generateLogs } from '../../examples/server-load/generate.mjs';
import { folderWith } from '../support/folders.js';
import { etlOn } from './harness.js';

const text = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const pipeline = parse(text('../../examples/server-load/pipeline.yaml'));
const spark = JSON.parse(text('../fixtures/etl/server-load.json'));

const near = (value) => expect.toSatisfy((found) => Math.abs(Number(found) - value) <= 1e-10 * Math.abs(value));
const weightOf = (value) =>
  Number.isNaN(Number(value)) ? Buffer.from(value).reduce((sum, byte) => sum + byte) : Number(value);

test("the server-load features equal pyspark's, and every unreadable row is kept aside", async () => {
  const folder = folderWith();
  const generated = generateLogs({ folder: join(folder, 'generated'), ...spark.logs });
  const etl = etlOn(folder, { threads: 2 });
  const { rows, columns, ref } = await etl.table(pipeline);
  expect(columns.map(({ name }) => name)).toEqual(spark.columns);
  expect(rows).toHaveLength(spark.count);
  expect(rows.filter((_, at) => at % spark.every === 0)).toEqual(
    spark.rows.map((row) => row.map((value) => (typeof value === 'number' ? near(value) : value))),
  );
  const checksums = columns.map((_, column) =>
    rows.reduce((sum, row, at) => sum + ((at % 97) + 1) * weightOf(row[column]), 0),
  );
  expect(checksums).toEqual(spark.checksums.map(near));

  expect(ref.rows).toEqual({ read: generated.rows, rejected: generated.unreadable });
  const rejected = join(etl.run.store, 'runs', etl.run.id, 'rejected');
  const lines = readdirSync(rejected).flatMap((name) => readFileSync(join(rejected, name), 'utf8').trim().split('\n'));
  expect(lines).toHaveLength(generated.unreadable);
  expect((await etl.check(pipeline)).tables.map(({ kind }) => kind)).toEqual([
    'source',
    'rowWise',
    'merged',
    'merged',
    'whole',
    'rowWise',
    'rowWise',
  ]);
});

test('logs with another number of columns are an error, though bad rows are skipped', async () => {
  const row = '10.0.0.1,2016-04-01 00:00:00,2016-04-01 00:01:00,3,1.5,1,0,edge,1,1,1,1,1,1,5,172.16.0.1\n';
  await expect(etlOn(folderWith({ 'generated/a.csv': row.repeat(20) })).prepare(pipeline)).rejects.toThrow(
    /17.*16|16.*17/s,
  );
});
