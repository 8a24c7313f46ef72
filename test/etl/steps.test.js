import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { jobOfQuery } from '../../data/etl/query-sources.js';
import { parquetFolder } from '../sources/read.js';
import { folderWith } from '../support/folders.js';
import { etlOn } from './harness.js';

const trips = () => folderWith({ 'a.csv': 'id,fare,note\n1,2.5,7\n2,4.5,n/a today\n' });

test('a join and a GROUP BY of floats give the same bits on 1, 2 and 5 threads', async () => {
  const part = (n) =>
    `SELECT range % 500 AS k, sin(range) * 10 ** (range % 9) AS x FROM range(${n * 50_000}, ${(n + 1) * 50_000})`;
  const folder = await parquetFolder({
    'f/0.parquet': part(0),
    'f/1.parquet': part(1),
    'f/2.parquet': part(2),
    'd.parquet': 'SELECT range AS k, range % 7 AS g FROM range(500)',
  });
  const pipeline = {
    sources: { facts: { path: 'f' }, kinds: { path: 'd.parquet' } },
    etl: [
      'SELECT k, avg(x) AS mean FROM facts GROUP BY k',
      'SELECT g, sum(x * mean), stddev(x), random() FROM facts JOIN kinds USING (k) JOIN s0 USING (k) GROUP BY g',
    ],
  };
  const [one, ...others] = await Promise.all([1, 2, 5].map((threads) => etlOn(folder, { threads }).table(pipeline)));
  expect(one.rows).toHaveLength(7);
  for (const other of others) expect([other.rows, other.keys]).toEqual([one.rows, one.keys]);

  const fast = etlOn(folder, { threads: 2 });
  const hasty = { ...pipeline, etl: [pipeline.etl[0], { sql: pipeline.etl[1], repeatable: false }] };
  expect((await fast.check(hasty)).lines.at(-1)).toMatch(/one query on all threads, since it has random\(\)/);
  (await fast.table(hasty)).rows.forEach(([, sum], at) => {
    expect(sum / one.rows[at][1]).toBeCloseTo(1, 9);
  });
});

test('random(), uuid() and SAMPLE repeat, and a function that cannot is warned about', async () => {
  const sql = 'SELECT range, random(), uuid() FROM range(1000) USING SAMPLE 5';
  const folder = trips();
  const [first, second] = [await etlOn(folder).table(sql), await etlOn(folder).table(sql)];
  expect(second.rows).toEqual(first.rows);
  expect(new Set(first.rows.map((row) => row[1])).size).toBe(5);
  const etl = etlOn(folder);
  await etl.check(['SELECT uuidv7() FROM t', 'SELECT *, fare * 2 AS fare FROM t']);
  expect(etl.warnings.filter((warning) => warning.startsWith('SQL'))).toEqual([
    expect.stringMatching(/"s0" calls uuidv7\(\).*may differ/),
    expect.stringMatching(/"s1" gives two columns named "fare".*REPLACE/),
  ]);
});

test("paths and SQL see the run's time in the pipeline's zone, and a later run is not served the old one", async () => {
  const folder = folderWith({ '2016-07-01/a.csv': 'id\n1\n', '2016-06-30/a.csv': 'id\n2\n' });
  const sql = 'SELECT id::INT, current_date, now()::TIMESTAMP, localtimestamp FROM t';
  const pipeline = {
    sources: { t: { path: '{date}' } },
    etl: [sql, 'SELECT *, today() FROM s0 LIMIT 1'],
    timeZone: 'Asia/Tokyo',
  };
  const store = folderWith();
  const at = async (time, timeZone) => (await etlOn(folder, { store, time }).table({ ...pipeline, timeZone })).rows[0];
  expect(await at('2016-06-30T22:30:00Z', 'Asia/Tokyo')).toEqual([
    1,
    '2016-07-01',
    '2016-07-01 07:30:00',
    '2016-07-01 07:30:00',
    '2016-07-01',
  ]);
  expect(await at('2016-06-30T22:30:00Z', 'UTC')).toEqual([
    2,
    '2016-06-30',
    '2016-06-30 22:30:00',
    '2016-06-30 22:30:00',
    '2016-06-30',
  ]);
  expect((await at('2016-06-30T23:00:00Z', 'UTC'))[2]).toBe('2016-06-30 23:00:00');
});

test.each([
  ['SELECT id\nFORM t', /"s0", line 2: syntax error at or near "t", in "FORM t"/],
  ['SELECT fair FROM t', /"s0" uses the column "fair", but its tables have only "id", "fare", "note"/],
  ['SELECT t.faree FROM t', /uses the column "faree".*Did you mean "fare"/],
  ['SELECT * EXCLUDE (notes) FROM t', /uses the column "notes".*Did you mean "note"/],
  ['SELECT rond(fare) FROM t', /"s0" calls rond\(\).*Did you mean "round"/],
  ['SELECT sum(note) FROM t', /"s0": No function matches.*sum\(VARCHAR\).*Cast/],
  ['SELECT id, sum(fare) FROM t', /"s0": column "id" must appear in the GROUP BY/],
  ['FROM tt', /"s0" reads "tt", which is not a source or an earlier step.*Did you mean "t"/],
  ['FROM s0', /"s0" reads "s0", which is not/],
  ["FROM 'a.csv'", /reads "a.csv", which is not a source/],
  ["FROM read_csv('a.csv')", /reads from read_csv\(\), but SQL can read only sources/],
  ['SELECT (id, fare) AS pair FROM t', /"pair" as a bracketed row/],
  ['DELETE FROM t', /must be exactly one SELECT/],
  ['FROM t; FROM t', /must be exactly one SELECT/],
  ['PIVOT t ON note USING sum(fare)', /List a PIVOT's values/],
  ['SELECT 1 AS __emberline_key FROM t', /reserved/],
])('check refuses %j, in words of its own', async (sql, message) => {
  const error = await etlOn(trips())
    .check(sql)
    .catch((thrown) => thrown);
  expect(error).toMatchObject({ code: 'BAD_SQL', message: expect.stringMatching(message) });
  expect(error.message).not.toMatch(/Binder|Catalog|LINE 1|__emberline_step|\n/);
});

test('check runs no query, and a run names the step and the file at fault', async () => {
  const etl = etlOn(trips());
  const steps = ['SELECT *, 1 AS one FROM t', 'SELECT note::INT AS n FROM s0', 'SELECT n + 1 AS m FROM s1'];
  expect((await etl.check(steps)).columns).toEqual([{ name: 'm', type: 'INTEGER' }]);
  const message = /^SQL step "s1", on .*a\.csv, failed: Could not convert string 'n\/a today' to INTEGER.*try_cast/;
  await expect(etl.pages(steps)).rejects.toMatchObject({ code: 'SQL_FAILED', message: expect.stringMatching(message) });
  await expect(etl.table([...steps, 'SELECT sum(m) FROM s2'])).rejects.toThrow(message);
  await expect(etl.table('SELECT DISTINCT note::INT FROM t')).rejects.toThrow(
    /^SQL step "s0" failed: Could not convert/,
  );
});

test('a table needs only the sources and steps behind it, and names must be clear', async () => {
  const etl = etlOn(trips());
  const sources = { t: { path: 'a.csv' }, absent: { path: 'none.csv' } };
  const { rows, files } = await etl.table({ sources, etl: ['SELECT note FROM t', 'FROM absent'], table: 'S0' });
  expect([rows, files.length]).toEqual([[['7'], ['n/a today']], 1]);
  await expect(etl.prepare({ sources })).rejects.toThrow(/several sources/);
  await expect(etl.prepare({ sources, table: 'absend' })).rejects.toThrow(/Did you mean "absent"/);
  await expect(etl.prepare({ etl: [{ name: 'T', sql: 'FROM t' }] })).rejects.toThrow(
    /Two sources or steps are named "T"/,
  );
});

test('a column that only passes through a step still arrives', async () => {
  const etl = etlOn(trips());
  for (const [steps, name] of [
    [['SELECT *, id + 1 AS next FROM t', 'FROM s0 WHERE next > 0'], 'note'],
    [['SELECT * RENAME (note AS remark) FROM t'], 'remark'],
    [['SELECT 1 AS note, * FROM t'], 'note_1'],
  ]) {
    expect((await etl.pages(steps, undefined, [name])).values('train', name)).toEqual(['7', 'n/a today']);
  }
});

test('rejected rows are counted once and kept by every run, and fail it past their share', async () => {
  const folder = folderWith({ 'a.csv': `x\n${'1\n'.repeat(18)}oops\n2\n` });
  const store = folderWith();
  const source = { path: '.', columns: { x: 'INTEGER' }, onBadRow: 'skip' };
  for (const steps of [[], ['SELECT count(*) FROM t a, t b'], []]) {
    const etl = etlOn(folder, { store });
    expect((await etl.prepare({ sources: { t: source }, etl: steps })).rows).toEqual({ read: 20, rejected: 1 });
    const kept = join(store, 'runs', etl.run.id, 'rejected');
    expect(readdirSync(kept).map((name) => JSON.parse(readFileSync(join(kept, name), 'utf8')))).toMatchObject([
      { line: 20, column: 'x', text: 'oops' },
    ]);
    expect(etl.warnings.join()).toContain(kept);
  }
  await expect(etlOn(folder, { store }).prepare({ sources: { t: { ...source, maxBadShare: 0.04 } } })).rejects.toThrow(
    /1 of 20 rows/,
  );
  await expect(etlOn(folder, { store }).pages({ sources: { t: { ...source, onBadRow: 'fail' } } })).rejects.toThrow(
    /line 20/,
  );
});

test('the files that a query names go through our reader', async () => {
  const folder = folderWith({
    'data/a.csv': `k,amt\n${'a,5\n'.repeat(30_000)}a,5.7\n`,
    'names.csv': 'k,name\na,Ann\n',
  });
  const sql = "WITH big AS (FROM 'data/*.csv' WHERE amt > 5) SELECT name, amt FROM big JOIN names.csv n USING (k)";
  expect((await etlOn(folder).table(await jobOfQuery(sql, folder))).rows).toEqual([['Ann', 5.7]]);
  expect((await etlOn(folder).table(await jobOfQuery("SELECT names.name FROM 'names.csv'", folder))).rows).toEqual([
    ['Ann'],
  ]);
  const described = await etlOn(folder).table(await jobOfQuery("DESCRIBE 'data/*.csv'", folder));
  expect(described.rows.map((row) => row.slice(0, 2).join(' '))).toEqual(['k VARCHAR', 'amt DOUBLE']);
  expect((await etlOn(folder).table(await jobOfQuery('SELECT 6 * 7', folder))).rows).toEqual([[42]]);
});
