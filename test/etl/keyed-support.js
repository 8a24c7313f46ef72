// Generated tables and queries for the tests of joins, windows and groupings. One bare DuckDB gives the right answers.
import fc from 'fast-check';
import { expect } from 'vitest';
import { withSession } from '../../data/sql/duckdb/session.js';
import { parquetFolder } from '../sources/read.js';

/** A third of `k` is one hot value and a tenth is NULL. The keys of the three tables have different types. */
const facts = (from, to) => `SELECT range::INT AS id,
  CASE WHEN hash(range) % 10 = 0 THEN NULL WHEN hash(range, 1) % 3 = 0 THEN -5 ELSE (hash(range, 2) % 40)::INT - 8 END::INT AS k,
  ['a', 'B', 'b', NULL][(hash(range, 3) % 4)::INT + 1] AS s, CASE WHEN range % 5 > 0 THEN sin(range) * 1e3 END AS x,
  [0.0::DOUBLE, -(0.0::DOUBLE), 1.5, 'NaN'::DOUBLE, -5, NULL][range % 6 + 1] AS f, DATE '2016-01-01' + (range % 40)::INT AS day,
  range(range % 3) AS list FROM range(${from}, ${to})`;
const others = (from, to) => `SELECT range AS id, nullif((hash(range, 4) % 60)::BIGINT - 10, 3) AS k,
  (range % 9 - 5)::DECIMAL(9, 2) AS d, (range % 12 - 6)::VARCHAR AS code, range % 7 * 1.5e0 AS f,
  TIMESTAMP '2016-01-01' + to_hours(range * 12) AS seen, range * 3 % 11 AS y FROM range(${from}, ${to})`;
const KINDS =
  "SELECT * FROM (VALUES (-5::TINYINT, 'a', 1), (2, 'b', 2), (2, 'b', 2), (NULL, 'z', 3), (99, NULL, 4)) v(k, s, w)";

export const SOURCES = { t: { path: 't' }, u: { path: 'u' }, v: { path: 'v' } };

export function keyedTables() {
  return parquetFolder({
    't/a.parquet': facts(0, 60),
    't/b.parquet': facts(60, 61),
    't/c.parquet': facts(61, 150),
    'u/a.parquet': others(0, 50),
    'u/b.parquet': others(50, 80),
    'v/a.parquet': KINDS,
  });
}

/** The last of `steps`, from one DuckDB that has a view of each source's folder. */
export function bareAnswer(folder, sources, steps) {
  return withSession({}, async (connection) => {
    for (const [name, { path }] of Object.entries(sources))
      await connection.run(
        `CREATE VIEW ${name} AS FROM read_parquet('${folder}/${path}/*.parquet', can_have_nan = true)`,
      );
    for (const [at, sql] of steps.entries()) await connection.run(`CREATE VIEW s${at} AS ${sql}`);
    const last = `s${steps.length - 1}`;
    const columns = (await connection.runAndReadAll(`DESCRIBE ${last}`))
      .getRows()
      .map(([name, type]) => ({ name, type }));
    return { columns, rows: (await connection.runAndReadAll(`FROM ${last}`)).getRowsJson() };
  });
}

/** Each row as text, with floats rounded, since sums are taken in another order. */
export function texts(rows) {
  return rows.map((row) =>
    JSON.stringify(row, (_, value) => (typeof value === 'number' ? +value.toPrecision(9) : value)),
  );
}

export async function expectBareAnswer(etl, folder, steps, { sources = SOURCES, isOrdered, needs } = {}) {
  const theirs = await bareAnswer(folder, sources, steps);
  const ours = await etl.table({ sources, etl: steps, needs: needs ?? { order: Boolean(isOrdered), identity: false } });
  const [found, wanted] = [ours, theirs].map(({ rows }) => (isOrdered ? texts(rows) : texts(rows).sort()));
  expect(ours.columns, steps.join('\n')).toEqual(theirs.columns);
  expect(found, steps.join('\n')).toEqual(wanted);
  return ours;
}

const one = (...items) => fc.constantFrom(...items);
const text = (parts, ...values) =>
  fc.tuple(...values).map((found) => parts.reduce((all, part, at) => `${all}${found[at - 1]}${part}`));

const joinType = one('JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN');
const equality = one(
  't.k = u.k',
  'u.k IS NOT DISTINCT FROM t.k',
  't.k = u.d',
  't.k = u.code',
  't.f = u.f',
  't.f = u.d',
  't.day = u.seen',
  't.k % 7 = y AND t.id % 2 = u.id % 2',
);
const extra = one('', '', 'AND y > 4', 'AND x > 0', 'AND t.id < u.id');
const third = one(
  '',
  '',
  'JOIN v ON v.k = t.k',
  'LEFT JOIN v ON v.s = t.s',
  'FULL JOIN v ON v.k = u.k',
  'SEMI JOIN (SELECT id AS n FROM u) w ON w.n = u.y',
);
const filter = one(
  '',
  '',
  'WHERE x > 0',
  'WHERE y IS NULL',
  "WHERE y < 6 AND day > DATE '2016-01-09'",
  'WHERE x < 0 OR y = 3',
);

/** Each has the columns id, k, s, x and day. */
const tables = fc.oneof(
  { weight: 2, arbitrary: one('SELECT id, k, s, x, day FROM t') },
  {
    weight: 5,
    arbitrary: text`SELECT t.id * 100 + coalesce(u.id, 99) AS id, ${one('t.k', 'u.k')}, t.s, x + coalesce(y, 0) AS x, day
      FROM t ${joinType} u ON ${equality} ${extra} ${third} ${filter}`,
  },
  text`SELECT t.id, k, s, y * x AS x, day FROM t ${joinType} (SELECT k, max(y) AS y FROM u GROUP BY k) USING (k) ${filter}`,
  text`SELECT id, k, s, x, day FROM t ${one('SEMI', 'ANTI')} JOIN u ON ${equality} ${extra}`,
  text`SELECT t.id, t.k, s, x + u.id AS x, day FROM t ASOF ${one('', 'LEFT')} JOIN u ON t.k = u.k AND day ${one('>=', '<')} seen`,
  text`SELECT id, k, s, x, day FROM t WHERE ${one('', 'NOT')} ${one(
    'k IN (SELECT k FROM u WHERE y > 3)',
    'k IN (SELECT d FROM u)',
    'EXISTS (SELECT * FROM u WHERE u.k = t.k AND y > t.id % 11)',
    'x > (SELECT avg(x) FROM t other WHERE other.k = t.k)',
    'id > (SELECT 9 * count(*) FROM u WHERE u.k = t.k)',
    'x > (SELECT max(y) FROM u)',
  )}`,
  text`SELECT id, k, s, x, day FROM t ${one('UNION ALL', 'UNION', 'EXCEPT', 'INTERSECT ALL')}
    SELECT id, k::BIGINT, s, x, day FROM t WHERE id % 3 = 0`,
  one('SELECT id * 10 + item AS id, k, s, x, day FROM t, unnest(list) AS items(item)'),
);

const key = one('k', 'k', 's', 'k, s', 'k % 3', 'month(day), k');
const frame = one(
  '',
  'ROWS 2 PRECEDING',
  'ROWS BETWEEN 1 PRECEDING AND 3 FOLLOWING',
  'ROWS BETWEEN CURRENT ROW AND UNBOUNDED FOLLOWING',
);
const windowed = fc.oneof(
  text`${one('sum(x)', 'min(day)', 'count(x)')} OVER (PARTITION BY ${key} ORDER BY id, x, k, s ${frame})`,
  text`${one('rank()', 'dense_rank()')} OVER (PARTITION BY ${key} ORDER BY day)`,
  text`max(x) OVER (PARTITION BY ${key} ORDER BY day RANGE BETWEEN INTERVAL 3 DAY PRECEDING AND CURRENT ROW)`,
  text`count(*) OVER (${one('', 'PARTITION BY s')})`,
);
const aggregate = one(
  'sum(x)',
  'count(*)',
  'avg(id)',
  'median(x)',
  'count(DISTINCT day)',
  'max(s)',
  'geomean(abs(x) + 1)',
);
const later = one('', '', 'WHERE k > 0', 'WHERE k = -5 OR k IS NULL', "WHERE s = 'b'");

/** Each reads the table r. */
const uses = fc.oneof(
  text`FROM r ${later}`,
  text`SELECT ${key}, ${aggregate} AS a, ${aggregate} AS b FROM r ${later} GROUP BY ALL ${one('', 'HAVING count(*) > 1')}`,
  text`SELECT k, s, ${aggregate} AS a FROM r GROUP BY ${one('k, ROLLUP (s)', 'CUBE (k, s)', '2, 1')}`,
  text`SELECT ${aggregate} AS a, ${aggregate} AS b FROM r ${later}`,
  text`FROM (SELECT *, ${windowed} AS a, ${windowed} AS b FROM r) ${later}`,
  text`SELECT k, s, ${aggregate} AS a, rank() OVER (PARTITION BY ${one('k', 's')} ORDER BY count(*)) AS b FROM r GROUP BY k, s`,
  text`SELECT id, k FROM r QUALIFY rank() OVER (PARTITION BY ${key} ORDER BY day DESC) <= 2`,
  text`SELECT DISTINCT ${key} FROM r ${later}`,
  text`SELECT r.id, m FROM r JOIN (SELECT k, ${aggregate} AS m FROM r GROUP BY k) g ON g.k = r.k`,
);

/** The steps of a pipeline. The first query is a step of its own, a WITH or a subquery. */
export const randomSteps = fc.tuple(tables, uses, one('step', 'with', 'nested')).map(([table, use, form]) => {
  if (form === 'step') return [table, `WITH r AS (FROM s0) ${use}`];
  return [form === 'with' ? `WITH r AS (${table}) ${use}` : `FROM (WITH r AS (FROM (${table})) ${use})`];
});
