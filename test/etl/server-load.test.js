import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { generateLogs } from '../../examples/server-load/generate.mjs';
import { folderWith } from '../support/folders.js';
import { etlOn } from './harness.js';
import { expectSparkFeatures, spark } from './server-load.js';

const text = (path) => readFileSync(new URL(path, import.meta.url), 'utf8');
const pipeline = parse(text('../../examples/server-load/pipeline.yaml'));

test("the server-load features equal pyspark's, and every unreadable row is kept aside", async () => {
  const folder = folderWith();
  const generated = generateLogs({ folder: join(folder, 'generated'), ...spark.logs });
  const etl = etlOn(folder, { threads: 2 });
  const { rows, columns, ref } = await etl.table(pipeline);
  expect(columns.map(({ name }) => name)).toEqual(spark.columns);
  expectSparkFeatures(rows);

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
