import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder, flightsFile } from '../data/sets.mjs';
import { built } from '../harness/ours.mjs';

const flights = (rows) => `SELECT f.* FROM range(${Math.ceil(rows / 3e6)}), '${flightsFile}' AS f LIMIT ${rows}`;
const draw = (seed, below) => `(hash(range, ${seed}) % ${below})::BIGINT`;
const generatedTrips = (rows) =>
  `SELECT md5(range::VARCHAR) AS id, TIMESTAMP '2016-01-01' + to_seconds(${draw(1, 3e7)}) AS started,
     ['cash', 'card', 'no charge, disputed'][1 + ${draw(2, 3)}] AS payment, ${draw(3, 7)} AS passengers,
     round(-74 + ${draw(4, 1e6)} / 1e6, 6) AS longitude, round(40 + ${draw(5, 1e6)} / 1e6, 6) AS latitude,
     nullif(${draw(6, 50)}, 0) AS zone, ${draw(7, 9000)} / 100 AS fare, ${draw(8, 1e9)} / 7e8 AS distance
   FROM range(${rows})`;

/** Every column is used, so that neither side may skip one. */
const totals = (from) => `SELECT count(*), max(COLUMNS(c -> NOT starts_with(c, '__'))) FROM ${from}`;

async function bare({ data, threads, timed }) {
  const { withSession } = await built('data/sql/duckdb/session.js');
  const work = (connection) => connection.runAndReadAll(totals(`'${data.path}'`));
  const result = await timed(() => withSession({ threads }, work));
  return { rows: Number(result.getRows()[0][0]) };
}

/** As the etl step does it: the whole file is inspected, then each partition has one single-threaded query. */
async function ours({ data, threads, timed }) {
  const { withSession } = await built('data/sql/duckdb/session.js');
  const { inspectFile, openPartition, unify } = await built('data/sources/index.js');
  const { listFiles } = await built('data/tables/list-files.js');
  const { LocalStorage } = await built('data/storage/local.js');
  const { machineWith } = await built('kernels/wasm/machine.js');
  let rows = 0;
  await timed(async () => {
    const env = { storage: new LocalStorage(), machine: machineWith(threads), signal: new AbortController().signal };
    const [file] = await listFiles(data, env);
    const { columns, partitions } = unify(data, [await inspectFile(file, data, env)]);
    const work = async (connection) => {
      for (let partition = partitions.shift(); partition; partition = partitions.shift()) {
        const open = await openPartition(columns, partition, connection, env);
        const result = await connection.runAndReadAll(totals(`(${open.sql})`)).finally(open.close);
        rows += Number(result.getRows()[0][0]);
      }
    };
    await Promise.all(Array.from({ length: threads }, () => withSession({}, work)));
  });
  return { rows };
}

function readingCase(name, title, select, ending, [quick, full]) {
  return {
    name: `reading-${name}`,
    title,
    sizes: { quick: { rows: quick }, full: { rows: full } },
    async data({ rows }) {
      const folder = await cachedFolder(`reading-${name}`, select(rows), (draft) =>
        query(`COPY (${select(rows)}) TO '${join(draft, `data.${ending}`)}'`),
      );
      return { path: join(folder, `data.${ending}`) };
    },
    contenders: { emberline: { run: ours }, duckdb: { run: bare } },
    targets: [{ over: ['duckdb'], atMost: 1.2 }],
  };
}

export default [
  readingCase('csv-flights', 'Read clean CSV: flights', flights, 'csv', [3e6, 12e6]),
  readingCase('csv-trips', 'Read clean CSV: generated trips', generatedTrips, 'csv', [1e6, 5e6]),
  readingCase('parquet', 'Read Parquet: flights, repeated', flights, 'parquet', [6e6, 60e6]),
  readingCase('jsonl', 'Read clean JSON Lines: generated trips', generatedTrips, 'jsonl', [3e5, 2e6]),
];
