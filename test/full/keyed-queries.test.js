import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { generateTpch, TPCH_QUERIES, TPCH_TABLES } from '../../bench/data/tpch.mjs';
import { testPython } from '../../scripts/test-python.mjs';
import { etlOn, TINY } from '../etl/harness.js';
import { expectBareAnswer, keyedTables, randomSteps, SOURCES } from '../etl/keyed-support.js';
import { folderWith } from '../support/folders.js';
import { testWith } from '../support/needs.js';

const LONG = { timeout: 1_800_000 };
const IN_ANY_ORDER = { order: false, identity: false };

test('random queries give the answer of one DuckDB, and the same bits on 1, 2 and 5 threads', LONG, async () => {
  const folder = await keyedTables();
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(randomSteps, async (etl) => {
      const { rows } = await expectBareAnswer(etlOn(folder, { sizes: TINY, threads: 2 }), folder, etl);
      const other = etlOn(folder, { sizes: TINY, threads: runs++ % 2 ? 1 : 5 });
      expect((await other.table({ sources: SOURCES, etl, needs: IN_ANY_ORDER })).rows).toEqual(rows);
    }),
    { seed: 61, numRuns: Number(process.env.EMBERLINE_PROPERTY_RUNS ?? 30), endOnFailure: true },
  );
});

const AWKWARD = [
  'SELECT * FROM t FULL JOIN u USING (k) LEFT JOIN v USING (k)',
  'SELECT * FROM t RIGHT JOIN u USING (id, k)',
  'SELECT * FROM t NATURAL JOIN v',
  'SELECT t.* EXCLUDE (list), u.* EXCLUDE (u.id) REPLACE (y + 1 AS y) FROM t JOIN u ON t.k = u.k',
  'SELECT t.k, u.k, count(*) n FROM t JOIN u ON t.id = u.id GROUP BY t.k, u.k HAVING n > 0 ORDER BY t.k, u.k DESC',
  'SELECT u.id, t.id + 1 AS k FROM t JOIN u ON t.k = u.k ORDER BY t.k, k, id LIMIT 4',
  'SELECT t.id, w, y FROM t, v, u WHERE v.k = u.k AND t.k = u.k AND x > 0 AND (y > 3 OR w = 1)',
  'SELECT t.id, x + 1 AS z FROM t JOIN u USING (k) WHERE z > 0 AND list_bool_or(list_transform(list, lambda e: e < y))',
  'SELECT t.id, q FROM t LEFT JOIN LATERAL (SELECT max(y) AS q FROM u WHERE u.k = t.k) l ON true',
  'SELECT a.id, r.range FROM t a, range(2) r',
  'SELECT id, (SELECT count(*) FROM u WHERE u.k = t.k) AS n, k IN (SELECT k FROM v) AS m FROM t',
  'SELECT t.id FROM t JOIN v USING (s) WHERE EXISTS (SELECT 1 FROM u t WHERE t.k = v.k)',
  'SELECT k, s FROM t UNION ALL BY NAME SELECT y, k FROM u',
  'SELECT k FROM t EXCEPT ALL SELECT d FROM u ORDER BY 1',
  'SELECT NULL AS a, id FROM t UNION ALL SELECT code, id FROM u',
  'SELECT DISTINCT ON (k) k, id FROM t ORDER BY k, x DESC, id',
  'SELECT s, sum(x) FROM t GROUP BY s HAVING sum(x) < (SELECT sum(y) FROM u) ORDER BY sum(x) / 2 DESC',
  'SELECT k % 3 AS k, count(DISTINCT id) FROM t GROUP BY k',
  'SELECT id % 4 AS g, lag(id) OVER (PARTITION BY g ORDER BY id), id FROM t',
  'SELECT id, sum(x) OVER (PARTITION BY k) a, avg(x) OVER w b FROM t WINDOW w AS (PARTITION BY s) QUALIFY a > b',
  'SELECT f, count(*), median(id) FROM (SELECT f, id FROM t WHERE f != 0) GROUP BY f',
  'SELECT count(*) FROM (SELECT f, median(id) FROM t GROUP BY f)',
  'WITH a(p, q) AS (SELECT k, id FROM t), t AS (SELECT p AS k FROM a WHERE q < 20) SELECT * FROM t JOIN a b(m, n) ON m = k',
  "SELECT unnest({'a': k, 'b': s}), id FROM (FROM t SEMI JOIN u USING (k))",
  'SELECT to_json(a) FROM (SELECT k, id FROM t) a QUALIFY rank() OVER (PARTITION BY k ORDER BY id) = 1',
  'SELECT id, first(x) OVER (PARTITION BY k) FROM t',
  'SELECT t.id, u.id FROM t ASOF JOIN (SELECT id, k, seen::DATE AS day FROM u WHERE id % 2 = 0) u USING (k, day)',
  'SELECT t.id, u.id FROM t LEFT JOIN (u JOIN v ON false) ON t.k = u.k',
  'SELECT count(*) FROM t JOIN u USING (k) WHERE false',
  'SELECT s, count(*) * 1.0 / sum(count(*)) OVER () FROM t GROUP BY s',
  'SELECT k, s, count(*) FROM t GROUP BY ALL ORDER BY ALL DESC',
  ['SELECT t.id, y FROM t LEFT JOIN u USING (k)', 'SELECT * FROM s0 WHERE y IS NULL'],
  ['SELECT k, id, count(*) OVER (PARTITION BY k) n FROM t', 'SELECT n FROM s0 WHERE id < 9 AND k > 0'],
  'SELECT t.id, y FROM t, u WHERE (t.k = u.k AND x > 0 AND y = 1) OR (t.k = u.k AND x < 0 AND y > 8)',
];

test('awkward names, aliases and joins are split, and give the answer of one DuckDB', LONG, async () => {
  const folder = await keyedTables();
  const etl = etlOn(folder, { sizes: TINY, threads: 2 });
  for (const steps of AWKWARD.map((given) => [given].flat()))
    await expectBareAnswer(etl, folder, steps, { isOrdered: /ORDER BY [^)]*$/.test(steps.at(-1)) });
  const { lines } = await etl.check({ sources: SOURCES, etl: AWKWARD.filter((sql) => typeof sql === 'string') });
  expect(lines.filter((line) => line.includes('one query'))).toEqual([]);
});

testWith('tpchgen-cli', existsSync(join(dirname(testPython), 'tpchgen-cli')))(
  "TPC-H's queries give the answers of one DuckDB, and the same bits on 1, 2 and 5 threads",
  LONG,
  async () => {
    const folder = folderWith();
    generateTpch(testPython, folder, 0.02, 2);
    const sources = Object.fromEntries(TPCH_TABLES.map((name) => [name, { path: name }]));
    // At these sizes, the tables of scale 0.02 are joined in the ways that those of scale 10 are.
    const sizes = { smallRows: 200, lookupBytes: 2 ** 18, bucketBytes: 2 ** 23, partitionRows: 2 ** 15 };
    let withRows = 0;
    for (const sql of TPCH_QUERIES) {
      const { rows } = await expectBareAnswer(etlOn(folder, { sizes, threads: 2 }), folder, [sql], {
        sources,
        isOrdered: true,
      });
      const pipeline = { sources, etl: [sql], needs: { order: true, identity: false } };
      for (const threads of [1, 5])
        expect((await etlOn(folder, { sizes, threads }).table(pipeline)).rows).toEqual(rows);
      withRows += rows.length > 0;
    }
    expect([TPCH_QUERIES.length, withRows]).toEqual([22, 22]);
  },
);
