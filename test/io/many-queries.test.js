import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test, vi } from 'vitest';
import { siblingOf, withSession } from '../../data/sql/duckdb/session.js';
import { folderWith } from '../support/folders.js';

const times = (count, work) => Promise.all(Array.from({ length: count }, (_, at) => work(at)));

test('sixteen queries run at once, file calls go on beside them, and all can be cancelled', async () => {
  const stop = new AbortController();
  const watchers = [];
  // These never end, so all that have begun to count are running.
  const endless = "FROM range(1_000_000_000_000_000) WHERE nextval('counted') < 0";
  const queries = times(16, (at) =>
    withSession({ signal: stop.signal }, async (connection) => {
      await connection.run('CREATE SEQUENCE counted');
      const watcher = await siblingOf(connection);
      watchers.push(watcher);
      await (at % 2 ? connection.run(endless) : connection.stream(endless)).finally(() => watcher.closeSync());
    }).catch((error) => error),
  );
  const hasBegun = async (watcher) =>
    (await watcher.runAndReadAll("SELECT nextval('counted') > 10000")).getRows()[0][0];
  try {
    await vi.waitFor(async () => expect(await Promise.all(watchers.map(hasBegun))).toEqual(Array(16).fill(true)), {
      timeout: 60_000,
    });
    expect(await readFile(new URL(import.meta.url), 'utf8')).toContain('sixteen');
  } finally {
    stop.abort('stopped');
  }
  expect(await queries).toEqual(Array(16).fill('stopped'));
});

const NUMBERS = 'SELECT range % 5000 AS k, sin(range) * exp(range % 30) AS x FROM range(130_000)';
const ORDER_MATTERS = {
  'sums over a union': [`SELECT k, sum(x) FROM (${NUMBERS} UNION ALL SELECT k, x / 3 FROM (${NUMBERS})) GROUP BY k`],
  'seeded draws over a join': [
    `SELECT setseed(0.5); CREATE TEMP TABLE t AS ${NUMBERS}`,
    'SELECT x + random() FROM t JOIN (SELECT DISTINCT k FROM t WHERE k % 9 = 0) USING (k) UNION ALL SELECT sum(x) FROM t',
  ],
  'a seeded sample of a file': [
    "CREATE TEMP VIEW v AS FROM 'FILE' USING SAMPLE 20",
    'SELECT setseed(0.5)',
    'CREATE TEMP TABLE t AS FROM v',
    'FROM t',
  ],
};

test.each(Object.entries(ORDER_MATTERS))(
  'queries at once give the order and bits of one thread: %s',
  async (_, all) => {
    const file = join(folderWith(), 'numbers.parquet');
    const answerOf = async (connection, isStream) => {
      for (const sql of all.slice(0, -1)) await connection.run(sql.replace('FILE', file));
      // Most of a stream's rows are then computed after its first fetch.
      await connection.run("SET streaming_buffer_size = '32KB'");
      const read = await (isStream ? connection.streamAndReadAll(all.at(-1)) : connection.runAndReadAll(all.at(-1)));
      return JSON.stringify(read.getColumnsJson());
    };
    const plain = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
    await plain.run(`COPY (FROM range(1000)) TO '${file}'`);
    const expected = await answerOf(plain, false);
    const answers = await times(8, (at) => withSession({}, (connection) => answerOf(connection, at % 2 === 0)));
    expect(answers.map((answer) => answer === expected)).toEqual(Array(8).fill(true));
  },
);

test('queries that run at once take values, and fail with the message that DuckDB gives', async () => {
  const sql = 'SELECT sum(CASE WHEN range < $1 THEN range ELSE error(range::VARCHAR) END) FROM range(500_000)';
  const answers = await times(8, () =>
    withSession({}, async (connection) => [
      await connection.run(sql, [499_999]).catch((error) => error.message),
      (await connection.runAndReadAll(sql, [500_000])).getRows()[0][0],
    ]),
  );
  expect(answers).toEqual(Array(8).fill(['Invalid Input Error: 499999', (500_000n * 499_999n) / 2n]));
});
