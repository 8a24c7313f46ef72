import { readdirSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { parquetFolder } from '../sources/read.js';
import { folderWith } from '../support/folders.js';
import { etlOn, TINY } from './harness.js';
import { expectBareAnswer, keyedTables, randomSteps, SOURCES, texts } from './keyed-support.js';

const tiny = async ({ folder, ...settings } = {}) =>
  etlOn(folder ?? (await keyedTables()), { sizes: TINY, threads: 2, ...settings });
const filesBelow = (path, ending) => readdirSync(path, { recursive: true }).filter((name) => name.endsWith(ending));

test('random joins, windows and groupings give the answer of one DuckDB', async () => {
  const folder = await keyedTables();
  const etl = etlOn(folder, { sizes: TINY, threads: 2 });
  await fc.assert(
    fc.asyncProperty(randomSteps, async (steps) => void (await expectBareAnswer(etl, folder, steps))),
    { seed: 16, numRuns: 6, endOnFailure: true },
  );
});

const PLANS = [
  ['FROM t LEFT JOIN v USING (k)', 'rowWise', /lookup in 5 rows/],
  ['FROM v LEFT JOIN t USING (k)', 'keyed', /by key \(k\)/],
  ['FROM v ANTI JOIN t USING (k)', 'keyed', /by key \(k\)/],
  ['FROM t FULL JOIN v USING (k)', 'keyed', /by key \(k\)/],
  ['FROM t, u WHERE t.k = u.k AND y = t.id % 2', 'keyed', /by key \(k, id % 2\), in \d+ buckets/],
  ['FROM t ASOF JOIN u ON t.k = u.k AND day >= seen', 'keyed', /by key \(k\)/],
  ['WITH a AS (FROM t WHERE x > 0) SELECT id, unnest(list) FROM (FROM a UNION ALL FROM t)', 'rowWise', /^row by row/],
  ['SELECT s AS kind, median(x) FROM t GROUP BY kind', 'keyed', /by key \(s\)/],
  ['SELECT s, geomean(id + 1) FROM t GROUP BY ALL', 'keyed', /by key \(s\)/],
  ['SELECT sum(x) OVER (PARTITION BY k, s), sum(x) OVER (PARTITION BY s) FROM t', 'keyed', /^by key \(s\)[^;]*$/],
  ['SELECT sum(x) OVER (PARTITION BY k), sum(x) OVER (PARTITION BY s) FROM t', 'keyed', /\(k\).*; by key \(s\)/],
  ['SELECT DISTINCT ON (k) k, id FROM t ORDER BY id', 'keyed', /by key \(k\)/],
  ['SELECT DISTINCT k FROM t', 'merged', /then merged/],
  ['FROM t JOIN u ON t.id < u.id', 'whole', /since it has a join of large tables with no equal keys/],
  ['FROM t WHERE k NOT IN (SELECT t.k + y FROM u, t)', 'whole', /one query/],
  ['SELECT rank() OVER (ORDER BY x) FROM t', 'whole', /since it has a window with no PARTITION BY/],
  ['SELECT median(x) FROM t', 'whole', /an aggregate of all rows/],
  ['FROM t JOIN v ON t.s COLLATE NOCASE = v.s', 'whole', /since it has COLLATE/],
  ['WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n + 1 FROM r WHERE n < 3) FROM t, r', 'whole', /a recursive WITH/],
];

test('check says how each step runs, and why one stays a single query', async () => {
  const etl = await tiny({ sizes: { ...TINY, lookupBytes: 1000 } });
  const { tables } = await etl.check({ sources: SOURCES, etl: PLANS.map(([sql]) => sql) });
  for (const [at, [sql, kind, how]] of PLANS.entries())
    expect(tables[3 + at], sql).toMatchObject({ kind, how: expect.stringMatching(how) });
});

describe('in buckets, a table has the order and the identities that it has as one query', () => {
  test.each([
    [['SELECT t.k, s, y % 2 AS odd FROM t JOIN u USING (k)', 'SELECT odd, s FROM s0 WHERE k > 0']],
    [['SELECT s, w FROM t JOIN v USING (s)', 'FROM s0 LIMIT 5 OFFSET 30']],
    [['SELECT id, s, x FROM t ORDER BY id DESC']],
    [['SELECT k, s FROM t UNION ALL SELECT k, s FROM v']],
    [['SELECT id, k, x FROM t ORDER BY x DESC NULLS FIRST, -id', 'SELECT k, list(id) AS ids FROM s0 GROUP BY k']],
    [[{ sql: 'SELECT k, count(*) OVER (PARTITION BY k) AS n FROM t', sample: { fraction: 0.5 } }]],
  ])('%j', async (etl) => {
    const pipeline = { sources: SOURCES, etl };
    const [whole, spread] = [await etlOn(await keyedTables()).table(pipeline), await (await tiny()).table(pipeline)];
    expect(texts(spread.rows)).toEqual(texts(whole.rows));
    const keyed = ({ rows, keys }) => texts(rows).map((row, at) => `${row} ${keys[at]}`);
    expect(keyed(spread).sort()).toEqual(keyed(whole).sort());
    expect(new Set(spread.keys).size).toBe(spread.rows.length);
  });
});

const FEATURES = {
  sources: SOURCES,
  etl: [
    'SELECT t.*, y FROM t JOIN u USING (k)',
    'SELECT *, sum(x * y) OVER (PARTITION BY k ORDER BY day) AS running FROM s0',
    'SELECT k, s, stddev(running) AS spread FROM s1 GROUP BY ALL',
  ],
  needs: { order: false, identity: false },
};

/** Runs a pipeline, and gives the table and the exchange files that its tasks wrote. */
async function watched(pipeline, settings) {
  const written = new Map();
  const etl = await tiny({
    async around(_, __, attempt) {
      await attempt();
      for (const file of await etl.env.storage.list(etl.run.work))
        if (file.uri.endsWith('.pieces')) written.set(file.uri, file.bytes);
    },
    ...settings,
  });
  const table = await etl.table(pipeline);
  const exchanges = new Set([...written.keys()].map((uri) => uri.split(/[\\/]/).at(-3)));
  return {
    ...table,
    etl,
    exchanges: exchanges.size,
    bytes: [...written.values()].reduce((sum, bytes) => sum + bytes, 0),
  };
}

test('steps on one key share an exchange, and give the same bits on 1, 2 and 5 threads, with every task run twice', async () => {
  const first = await watched(FEATURES, { threads: 1 });
  expect(first.exchanges).toBe(2);
  const twice = (_, __, attempt) => Promise.all([attempt(), attempt()]);
  for (const threads of [2, 5])
    expect((await (await tiny({ threads, around: twice })).table(FEATURES)).rows).toEqual(first.rows);
});

test('a later filter and the columns that are read are applied before rows move', async () => {
  const long = 'SELECT range AS k, range % 1000 AS n, repeat(md5(range::VARCHAR), 8) AS note FROM range(2000)';
  const wide = await parquetFolder({ 'a/0.parquet': long, 'a/1.parquet': long, 'b/0.parquet': long });
  const sizes = { ...TINY, smallRows: 100, bucketBytes: 2 ** 22, fanOut: 16, partitionRows: 2000 };
  const moved = async (last) => {
    const store = folderWith();
    const etl = etlOn(wide, { sizes, store });
    const steps = [
      'SELECT a.*, b.n AS m FROM a FULL JOIN b USING (k)',
      'SELECT *, max(n) OVER (PARTITION BY m) AS most FROM s0',
    ];
    await etl.table({ sources: { a: { path: 'a' }, b: { path: 'b' } }, etl: last(steps), needs: FEATURES.needs });
    return (await etl.env.storage.list(store)).reduce(
      (bytes, file) => bytes + (/\.(pieces|parquet)$/.test(file.uri) ? file.bytes : 0),
      0,
    );
  };
  const all = await moved((steps) => steps);
  expect(await moved((steps) => [...steps, 'SELECT most FROM s1'])).toBeLessThan(all / 4);
  expect(await moved((steps) => [...steps, 'FROM s1 WHERE m = 7'])).toBeLessThan(all / 20);
});

test('a filter that is applied early does not fail on rows that a join removes', async () => {
  const steps = ['SELECT t.s, y FROM t JOIN u ON t.k = u.k AND t.s IS NULL', 'FROM s0 WHERE s::INT > 0 OR s IS NULL'];
  const { rows } = await (await tiny()).table({ sources: SOURCES, etl: [...steps, 'SELECT count(*) > 0 FROM s1'] });
  expect(rows).toEqual([[true]]);
});

test.each([
  ['SELECT rank() OVER (PARTITION BY k ORDER BY x) FROM t', /^SQL step "s0": k is "-5" in about \d\d% of 150 rows/],
  ['FROM (SELECT if(id % 8 = 0, id, NULL) AS id FROM t) FULL JOIN u USING (id)', /id is NULL in about [89]\d%/],
])('a hot key is reported: %s', async (sql, warning) => {
  const etl = await tiny({ sizes: { ...TINY, bucketBytes: 6000, fanOut: 16 } });
  await etl.prepare({ ...FEATURES, etl: [sql] });
  expect(etl.warnings).toEqual([expect.stringMatching(warning)]);
});

test('once a table is stored its exchange files are gone, and a rerun moves nothing', async () => {
  const [folder, store] = [await keyedTables(), folderWith()];
  const pipeline = { ...FEATURES, needs: { order: false, identity: true } };
  const first = await watched(pipeline, { folder, store });
  expect([first.bytes > 0, filesBelow(store, '.pieces')]).toEqual([true, []]);
  expect(await watched(pipeline, { folder, store })).toMatchObject({ bytes: 0, rows: first.rows, keys: first.keys });
});

test('a damaged exchange file is noticed', async () => {
  const etl = await tiny({
    async around(_, __, attempt) {
      await attempt();
      for (const { uri, bytes } of await etl.env.storage.list(etl.run.work))
        if (uri.endsWith('.pieces')) writeFileSync(uri, Buffer.alloc(bytes));
    },
    threads: 1,
  });
  await expect(etl.table(FEATURES)).rejects.toMatchObject({ code: 'BAD_CACHE' });
});

test('an error in a bucket names its step', async () => {
  const steps = [
    FEATURES.etl[0],
    'SELECT max(s::INT) OVER (PARTITION BY k) FROM s0',
    'SELECT count(*), max(#1) FROM s1',
  ];
  await expect((await tiny()).table({ sources: SOURCES, etl: steps })).rejects.toThrow(
    /^SQL step "s1" failed: Could not convert/,
  );
});
