import { expect, test } from 'vitest';
import { loadTable, withPartition } from '../../data/etl/table.js';
import { etlOn } from '../etl/harness.js';
import { parquetFolder } from '../sources/read.js';
import { folderWith } from '../support/folders.js';

const LONG = { timeout: 900_000 };

/** For each partition, its rows and a hash of their values, keys and order. */
async function fingerprint(etl, pipeline) {
  const table = await loadTable(await etl.prepare(pipeline), etl.env);
  const prints = [];
  for (let index = 0; index < table.partitions; index++) {
    prints.push(
      await withPartition(table, index, etl.env, async (connection, sql) => {
        const numbered = `SELECT *, row_number() OVER () FROM (${sql})`;
        return (
          await connection.runAndReadAll(`SELECT count(*)::INT, sum(hash(*COLUMNS(*))) FROM (${numbered})`)
        ).getRowsJson()[0];
      }),
    );
  }
  return prints;
}

test('a hot key spills, is reported, and gives the same bits under any memory setting', LONG, async () => {
  const part = `SELECT range AS id, if(range % 10 = 0, range, NULL) AS k, repeat('k', 200) || range AS note,
    sin(range) * 10 ** (range % 9) AS x FROM range(3000000)`;
  const folder = await parquetFolder({ 'a.parquet': part });
  const pipeline = {
    etl: ['SELECT note, sum(x) OVER (PARTITION BY k ORDER BY id ROWS 5 PRECEDING) FROM t'],
    needs: { order: false, identity: false },
  };
  const tight = etlOn(folder, { memoryBytes: 2 ** 26 });
  const prints = await fingerprint(tight, pipeline);
  expect(prints.reduce((sum, [rows]) => sum + rows, 0)).toBe(3_000_000);
  expect(tight.warnings).toEqual([expect.stringMatching(/k is NULL in about 90% of 3,000,000 rows/)]);
  expect(await fingerprint(etlOn(folder, { memoryBytes: 2 ** 33, threads: 2 }), pipeline)).toEqual(prints);
});

test('a query that cannot spill gets more memory if there is any, and says so if not', LONG, async () => {
  const sql = 'SELECT len(list(range)) AS n FROM range(80000000)';
  const folder = folderWith();
  await expect(etlOn(folder, { memoryBytes: 2 ** 29 }).table({ sources: {}, etl: [sql] })).rejects.toMatchObject({
    code: 'OUT_OF_MEMORY',
    message: expect.stringMatching(/"s0" ran out of memory. Raise --memory/),
  });
  expect((await etlOn(folder, { memoryBytes: 2 ** 32 }).table({ sources: {}, etl: [sql] })).rows).toEqual([
    ['80000000'],
  ]);
});

test('5,000 files with long names travel as references', LONG, async () => {
  const files = Array.from({ length: 5000 }, (_, at) => [`${'long'.repeat(50)}${at}.csv`, `x\n${at}\n`]);
  const etl = etlOn(folderWith(Object.fromEntries(files)), { threads: 2 });
  expect((await etl.pages('SELECT sum(x)::DOUBLE AS x FROM t')).values('train', 'x')).toEqual([(4999 * 5000) / 2]);
  expect(Math.max(...etl.messageBytes)).toBeLessThan(2000);
});
