// Joins, windows and groupings, from Parquet to Parquet, as whole processes.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder } from '../data/sets.mjs';
import { generateTpch, TPCH_QUERIES, TPCH_TABLES } from '../data/tpch.mjs';
import { emberlineCommand } from '../harness/ours.mjs';
import { pythonCommand } from '../harness/peers.mjs';
import { benchFolder } from '../harness/places.mjs';
import { withWorkers } from '../harness/workers.mjs';

const MEMORY = '1GB';
const FILE_ROWS = 2_000_000;

/** Generated events in no order, with a user for every ten of them and an item for every two. */
function events(rows) {
  const draw = (salt, count) => `(hash(range * 8 + ${salt}) % ${Math.ceil(count)})::BIGINT`;
  const tables = {
    events: [
      rows,
      `range AS id, ${draw(0, rows / 10)} AS user_id, make_timestamp(1767225600000000 + ${draw(1, 31_536_000)} * 1000000) AS at_time,
       ${draw(2, 100_000)} / 100 AS amount, ['view', 'click', 'cart', 'buy'][${draw(3, 4)} + 1] AS kind, ${draw(4, rows * 0.628)} AS item`,
    ],
    users: [
      rows / 10,
      `range AS user_id, (18 + ${draw(5, 60)})::INT AS age, 'region ' || ${draw(6, 50)} AS region, ${draw(7, 1000)} / 1000 AS score`,
    ],
  };
  return cachedFolder('events', tables, async (folder) => {
    for (const [name, [count, items]] of Object.entries(tables)) {
      mkdirSync(join(folder, name));
      for (let first = 0; first < count; first += FILE_ROWS) {
        const file = join(folder, name, `${String(first / FILE_ROWS).padStart(4, '0')}.parquet`);
        await query(
          `COPY (SELECT ${items} FROM range(${first}, ${Math.min(count, first + FILE_ROWS)})) TO $1 (DICTIONARY_SIZE_LIMIT 2048)`,
          [file],
        );
      }
    }
  });
}

const JOIN = { name: 'joined', sql: 'SELECT * FROM events JOIN users USING (user_id)' };
const windowOn = (table) => ({
  name: 'recent',
  sql: `SELECT *, sum(amount) OVER (PARTITION BY user_id ORDER BY at_time, id ROWS 3 PRECEDING) AS recent_amount FROM ${table}`,
});
const GROUP = {
  name: 'items',
  sql: 'SELECT item, count(*) AS events, sum(amount) AS amount FROM events GROUP BY item',
};
const MONTHLY = {
  name: 'monthly',
  sql: `SELECT user_id, month(at_time) AS month, count(*) AS events, avg(recent_amount * score) AS weighted,
          max(age) AS age, max(region) AS region, sum(CASE WHEN kind = 'buy' THEN amount ELSE 0 END) AS spent
        FROM recent GROUP BY user_id, month(at_time)`,
};
const stepsJob = (...etl) => ({ tables: ['events', 'users'], etl, written: [etl.at(-1).name] });
const FEATURES = stepsJob(JOIN, windowOn('joined'), MONTHLY);
const TPCH_STEPS = TPCH_QUERIES.map((sql, at) => ({ name: `q${at + 1}`, sql }));
const TPCH = { tables: TPCH_TABLES, etl: TPCH_STEPS, written: TPCH_STEPS.map(({ name }) => name) };

/** `sort` is false for no order, true for all columns, and undefined for the query's own ORDER BY. */
function writePipeline({ tables, etl, written }, folder, sort, scratch, more = {}) {
  const sources = Object.fromEntries(tables.map((name) => [name, { path: join(folder, name) }]));
  const outputs = written.map((from) => ({ from, out: join(scratch, `out-${from}`), sort }));
  writeFileSync(join(scratch, 'pipeline.json'), JSON.stringify({ sources, etl, outputs, ...more }));
}

async function countWritten({ scratch }, pattern) {
  const [[rows]] = await query('SELECT sum(num_rows) FROM parquet_file_metadata($1)', [join(scratch, pattern)]);
  return { counts: { written: Number(rows) } };
}

const ours = (steps, sort, key = 'folder') => ({
  command({ data, scratch, threads }) {
    writePipeline(steps, data[key], sort, scratch, { name: 'steps' });
    return emberlineCommand(
      'run',
      'pipeline.json',
      '--store',
      'store',
      '--threads',
      threads,
      '--memory',
      MEMORY,
      '--json',
    );
  },
  read: (_, job) => countWritten(job, 'out-*/*.parquet'),
});

const duckdb = (steps, sort, memory = MEMORY) => ({
  command({ data, scratch, threads }) {
    writePipeline(steps, data.folder, sort, scratch, { threads, memory });
    return [process.execPath, join(benchFolder, 'peers/duckdb-steps.mjs'), 'pipeline.json'];
  },
  read: (_, job) => countWritten(job, 'out-*.parquet'),
});

const pyspark = (params) => ({ python: 'steps_spark.py', needs: ['pyspark'], params });

const onWorkers = (count) => ({
  async run(job) {
    const { emberlineJson } = await import('../../test/support/cli.js');
    writePipeline(FEATURES, job.data.folder, false, job.scratch, { name: 'steps' });
    await withWorkers(job, count, ['--memory', MEMORY], (flags) =>
      emberlineJson(['run', 'pipeline.json', '--store', 'store', ...flags]),
    );
    return countWritten(job, 'out-*/*.parquet');
  },
});

const onEvents = {
  sizes: { quick: { rows: 2_000_000 }, full: { rows: 20_000_000 } },
  data: async ({ rows }) => ({ folder: await events(rows), warmUp: await events(100_000), generated: true }),
};

const againstDuckDb = (name, title, steps, sort = false) => ({
  name,
  title: `${title}, on generated events`,
  ...onEvents,
  contenders: { emberline: ours(steps, sort), duckdb: duckdb(steps, sort) },
  targets: [{ over: 'duckdb', atMost: 1.5 }],
});

const tpch = (scale, parts) =>
  cachedFolder('tpch', [scale, parts], (folder) => generateTpch(pythonCommand('')[0], folder, scale, parts));

export default [
  againstDuckDb('keyed-join', 'A join with a tenth as many rows', stepsJob(JOIN)),
  againstDuckDb('keyed-sorted-join', 'That join, sorted by all its columns', stepsJob(JOIN), true),
  againstDuckDb('keyed-window', 'A window by key', stepsJob(windowOn('events'))),
  againstDuckDb('keyed-group', 'A GROUP BY with half as many groups as rows', stepsJob(GROUP)),
  {
    name: 'keyed-features',
    title: 'A join, a window and a GROUP BY, on generated events',
    ...onEvents,
    contenders: { emberline: ours(FEATURES, false), duckdb: duckdb(FEATURES, false), pyspark: pyspark(FEATURES) },
    targets: [
      { over: 'duckdb', atMost: 1.5 },
      { over: 'pyspark', atMost: 0.3 },
    ],
  },
  {
    name: 'keyed-growth',
    title: 'That feature job on ten times the generated events, in 1 GB of memory',
    sizes: { full: { rows: 200_000_000 } },
    data: async ({ rows }) => ({ folder: await events(rows), tenth: await events(rows / 10), generated: true }),
    contenders: { emberline: ours(FEATURES, false), 'emberline-tenth': ours(FEATURES, false, 'tenth') },
    targets: [
      { over: 'emberline-tenth', atMost: 12 },
      { over: 'emberline-tenth', measure: 'peakBytes', atMost: 1.25 },
    ],
  },
  {
    name: 'keyed-workers',
    title: 'That feature job on two one-thread Temporal workers, and on one',
    ...onEvents,
    sizes: { full: onEvents.sizes.full },
    contenders: { emberline: onWorkers(2), 'one-worker': onWorkers(1) },
    targets: [{ of: 'one-worker', over: 'emberline', atLeast: 1.6 }],
  },
  {
    name: 'tpch',
    title: 'The 22 queries of TPC-H, on generated Parquet files',
    sizes: { quick: { scale: 0.1 }, full: { scale: 10 } },
    data: async ({ scale }) => ({
      folder: await tpch(scale, Math.ceil(scale)),
      warmUp: await tpch(0.01, 1),
      generated: true,
    }),
    contenders: { emberline: ours(TPCH), duckdb: duckdb(TPCH), pyspark: pyspark(TPCH) },
    targets: [{ over: 'duckdb' }, { over: 'pyspark' }],
  },
];
