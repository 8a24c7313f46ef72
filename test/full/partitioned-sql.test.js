import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  clockName,
  RANDOM_FUNCTIONS,
  UNNESTING_FUNCTIONS,
  UNREPEATABLE_FUNCTIONS,
} from '../../data/sql/analysis/functions.js';
import { withSession } from '../../data/sql/duckdb/session.js';
import { etlOn, TINY } from '../etl/harness.js';
import { parquetFolder } from '../sources/read.js';

const rows = (
  from,
  to,
) => `SELECT range::INT AS id, nullif(hash(range) % 4, 0)::INT AS g, ['a', 'B', 'b', NULL][(hash(range, 1) % 4)::INT + 1] AS s,
  CASE WHEN range % 5 > 0 THEN sin(range) * 1e3 END AS x, (range % 11 * 0.25)::DECIMAL(8, 2) AS d, DATE '2016-01-01' + (range % 40)::INT AS day,
  [range, range % 3] AS list FROM range(${from}, ${to})`;
const threeFiles = () =>
  parquetFolder({ 'a.parquet': rows(0, 37), 'b.parquet': rows(37, 38), 'c.parquet': rows(38, 90) });

/** The oracle: one bare query over all the files. */
function unpartitioned(folder, sql) {
  return withSession({}, async (connection) => {
    await connection.run(`CREATE VIEW t AS FROM read_parquet('${folder}/*.parquet'); CREATE VIEW answer AS ${sql}`);
    const described = (await connection.runAndReadAll('DESCRIBE answer')).getRows();
    return {
      columns: described.map(([name, type]) => ({ name, type })),
      rows: (await connection.runAndReadAll('FROM answer')).getRowsJson(),
    };
  });
}

async function expectSameAnswer(etl, folder, sql) {
  const [ours, theirs] = [await etl.table(sql), await unpartitioned(folder, sql)];
  const texts = (table) =>
    table.rows.map((row) => JSON.stringify(row, (_, v) => (typeof v === 'number' ? +v.toFixed(6) : v)));
  const isOrdered = /ORDER BY [^)]*$/.test(sql) || !/GROUP|JOIN|DISTINCT|OVER|UNION|PIVOT|\(SELECT/.test(sql);
  expect(ours.columns).toEqual(theirs.columns);
  expect(isOrdered ? texts(ours) : texts(ours).sort()).toEqual(isOrdered ? texts(theirs) : texts(theirs).sort());
}

const SCALARS = [
  'g',
  's',
  'id % 3',
  'upper(t.s)',
  'x > 0',
  'month(day)',
  'coalesce(G, -1)',
  "CASE WHEN d > 1 THEN 'big' END",
  'd',
];
const AGGREGATES = [
  ...[
    'count(*)',
    'count(x)',
    'sum(x)',
    'sum(id)',
    'sum(d)',
    'avg(x)',
    'mean(id)',
    'avg(d)',
    'min(s)',
    'max(day)',
    'max(list)',
  ],
  ...[
    'sum(x) / count(*)',
    'sum(id) FILTER (WHERE g = 1)',
    'avg(x) FILTER (WHERE id > 80)',
    'count_if(x > 0)',
    'bool_or(g = 2)',
  ],
  ...['median(x)', 'count(DISTINCT s)', 'geomean(id + 1)'],
];
const where = fc.constantFrom(
  '',
  '',
  'WHERE x > 0',
  'WHERE id < 20',
  "WHERE s IN ('a', 'b') OR g IS NULL",
  'WHERE false',
);
const some = (items, minLength) => fc.shuffledSubarray(items, { minLength, maxLength: 3 });

const rowWise = fc
  .tuple(
    some([...SCALARS, '*', '* EXCLUDE (x)', 't.* REPLACE (x * 1e0 AS x)', 'x / 3', '#2', 'COLUMNS(*) IS NULL'], 1),
    where,
  )
  .map(([items, filter]) => `SELECT ${items.join(', ')} FROM t ${filter}`);

const grouped = fc
  .record({
    keys: some(SCALARS, 0),
    aggregates: some(AGGREGATES, 1),
    filter: where,
    style: fc.constantFrom('all', 'alias', 'position', 'expression', 'hidden'),
    having: fc.constantFrom('', '', 'HAVING count(*) > 2', 'HAVING max(id) % 2 = 0'),
    order: fc.constantFrom('', '', 'ORDER BY ALL', 'ORDER BY min(id) DESC LIMIT 3'),
  })
  .map(({ keys, aggregates, filter, style, having, order }) => {
    const by =
      { all: ['ALL'], alias: keys.map((_, at) => `k${at}`), position: keys.map((_, at) => at + 1) }[style] ?? keys;
    const items = [...(style === 'hidden' ? [] : keys.map((key, at) => `${key} AS k${at}`)), ...aggregates];
    return `SELECT ${items.join(', ')} FROM t ${filter} ${keys.length > 0 ? `GROUP BY ${by.join(', ')}` : ''} ${having} ${order}`;
  });

test('partitioned SQL gives the unpartitioned answer', { timeout: 600_000 }, async () => {
  const folder = await threeFiles();
  const etl = etlOn(folder);
  const kinds = { rowWise: 0, merged: 0, keyed: 0, whole: 0 };
  const numRuns = Number(process.env.EMBERLINE_PROPERTY_RUNS ?? 24);
  await fc.assert(
    fc.asyncProperty(fc.oneof(rowWise, grouped, grouped), async (sql) => {
      await expectSameAnswer(etl, folder, sql);
      kinds[(await etl.check(sql)).tables[1].kind]++;
    }),
    { seed: 5, numRuns, endOnFailure: true },
  );
  expect(Math.min(kinds.rowWise, kinds.merged)).toBeGreaterThan(numRuns / 6);
});

const PLANS = {
  rowWise: [
    'SELECT * FROM t a JOIN t b USING (day) WHERE a.id < 5',
    "SELECT concat(*COLUMNS('y')) AS joined FROM t",
    'SELECT to_json(t) AS j FROM t',
    'SELECT id, generate_subscripts(list, 1) FROM t',
    'SELECT 9007199254740993 + id AS big, 1e0 / 3 AS third, 1e400 AS huge, \'it\'\'s {"$n":"1"}\' AS "a ""b" FROM T; -- done',
    "SELECT COLUMNS('^d'), id + 1 AS a, a * 2 AS b, [v + id FOR v IN list], list_sum(list), nullif(g, 1) FROM t AS u WHERE a > 3",
    'SELECT concat(*COLUMNS(* EXCLUDE list)) AS joined, 1 AS s, * RENAME (x AS y) FROM t',
  ],
  merged: [
    'SELECT g + 1 AS g, sum(x) AS x, count(*) AS n FROM t GROUP BY g HAVING n > 1 ORDER BY x',
    "SELECT s::ENUM('b', 'a', 'B') AS e, {'n': id::HUGEINT, 't': s || ', ''}'} AS nested, [to_days(id)] AS spans, '1'::BIT AS bits, MAP {id: s} AS m FROM t ORDER BY id",
    'WITH t2 AS (FROM t WHERE id < 3) SELECT id FROM t2 UNION SELECT range FROM range(5)',
    'SELECT id FROM t LIMIT 40 OFFSET 3',
    'SELECT DISTINCT g FROM t',
    'SELECT id FROM t WHERE x > (SELECT avg(x) FROM t)',
    'SELECT id % 2 AS id, max(id) FROM t GROUP BY id',
    'SELECT DISTINCT count(*) > 8 FROM t GROUP BY s, g',
    'SELECT s FROM t GROUP BY s',
    'SELECT sqrt(count(*) - 80) FROM t',
    'SELECT id, * FROM t WHERE x > 0 LIMIT 20',
    'SELECT sum(id::HUGEINT * 10000000000000000001), max(to_microseconds(id) + to_months(id)) FROM t',
  ],
  keyed: [
    'SELECT g, avg(day) FROM t GROUP BY g',
    'SELECT g, sum(x) FROM t GROUP BY g ORDER BY median(id)',
    'SELECT g FROM t GROUP BY g HAVING median(id) > 40',
    'SELECT g, sum(x), wavg(x, id) FROM t GROUP BY g',
  ],
  whole: [
    'SELECT geomean(id + 1) FROM t',
    'SELECT median(id) FROM t LIMIT 1',
    'SELECT g, s, count(*) FROM t GROUP BY ROLLUP (g, s)',
    "SELECT s COLLATE NOCASE = 'b', count(*) FROM t GROUP BY 1",
    'SELECT id, row_number() OVER (ORDER BY id DESC) AS rowid FROM t',
  ],
};

test.each(Object.entries(PLANS))(
  'these queries are planned as %s, and give the unpartitioned answer',
  { timeout: 120_000 },
  async (kind, queries) => {
    const folder = await parquetFolder({ 'a.parquet': rows(0, 37), 'c.parquet': rows(37, 90) });
    const etl = etlOn(folder);
    const { tables } = await etl.check(queries);
    expect(queries.filter((_, at) => tables[at + 1].kind !== kind)).toEqual([]);
    for (const sql of queries) {
      await expectSameAnswer(etl, folder, sql);
      await expectSameAnswer(etlOn(folder, { sizes: TINY }), folder, sql);
    }
  },
);

test("the planner knows every one of DuckDB's functions that is volatile, reads the clock or makes rows", async () => {
  const listed = await withSession({}, async (connection) =>
    (
      await connection.runAndReadAll(
        "SELECT DISTINCT function_name, stability::TEXT, macro_definition FROM duckdb_functions() WHERE function_type IN ('scalar', 'macro')",
      )
    ).getRows(),
  );
  const harmless = ['error', 'current_database', 'current_schema', 'current_schemas', 'in_search_path'];
  const isKnown = (name) =>
    [RANDOM_FUNCTIONS, UNREPEATABLE_FUNCTIONS, UNNESTING_FUNCTIONS].some((names) => names.has(name)) ||
    clockName({ class: 'FUNCTION', function_name: name });
  const suspects = listed.filter(([, stability, macro]) =>
    macro
      ? macro.match(/\w+(?=\()|current_timestamp/g)?.some((name) => isKnown(name) || name === 'current_timestamp')
      : stability !== 'CONSISTENT',
  );
  expect(suspects.length).toBeGreaterThan(20);
  expect(suspects.map(([name]) => name).filter((name) => !isKnown(name) && !harmless.includes(name))).toEqual([]);
});
