import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, flightsFile } from '../data/sets.mjs';
import { emberlineCommand } from '../harness/ours.mjs';

const ALL_FLIGHTS = 3_000_000;
const CATEGORIES = ['month', 'day', 'weekday', 'hour', 'origin', 'destination'];

async function query(sql, values) {
  const { DuckDBInstance } = await import('@duckdb/node-api');
  const instance = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await instance.connect();
  const rows = (await connection.runAndReadAll(sql, values)).getRowsJS();
  connection.closeSync();
  instance.closeSync();
  return rows;
}

async function flightsSample(rows) {
  if (rows >= ALL_FLIGHTS) return flightsFile;
  const folder = await cachedFolder('flights-file', { rows }, (draft) =>
    query(`COPY (FROM read_parquet($1) USING SAMPLE reservoir(${Number(rows)} ROWS) REPEATABLE (1)) TO $2`, [
      flightsFile,
      join(draft, 'flights.parquet'),
    ]),
  );
  return join(folder, 'flights.parquet');
}

function flightsPipeline(path) {
  const sql = `
    SELECT month(date) AS month, day(date) AS day, dayofweek(date) AS weekday, hour(date) AS hour,
      distance, origin, destination, (delay > 15)::INT AS label
    FROM flights`;
  return {
    name: 'flights',
    sources: { flights: { path } },
    etl: [{ name: 'labelled', sql }],
    split: { test: 0.2, seed: 1 },
    features: [
      ...CATEGORIES.flatMap((name) => [
        { type: 'StringIndexer', inputCol: name, outputCol: `${name}_index` },
        { type: 'OneHotEncoder', inputCol: `${name}_index`, outputCol: `${name}_vector` },
      ]),
      {
        type: 'VectorAssembler',
        inputCols: [...CATEGORIES.map((name) => `${name}_vector`), 'distance'],
        outputCol: 'features',
      },
    ],
    model: { type: 'LogisticRegression', labelCol: 'label' },
    score: { from: 'labelled', out: 'scores/' },
  };
}

export default [
  {
    name: 'flights-job',
    title: 'Flights, file to scores',
    sizes: { quick: { rows: 300_000 }, full: { rows: ALL_FLIGHTS } },
    data: async ({ rows }) => ({ file: await flightsSample(rows), warmUp: await flightsSample(30_000) }),
    contenders: {
      emberline: {
        command({ data, threads, scratch }) {
          writeFileSync(join(scratch, 'pipeline.json'), JSON.stringify(flightsPipeline(data.file)));
          return emberlineCommand('run', 'pipeline.json', '--store', 'store', '--threads', threads, '--json');
        },
        async read(stdout, { scratch }) {
          const [[scored]] = await query('SELECT count(prediction) FROM read_parquet($1)', [
            join(scratch, 'scores/*.parquet'),
          ]);
          return {
            quality: { areaUnderROC: JSON.parse(stdout).metrics.areaUnderROC },
            counts: { scored: Number(scored) },
          };
        },
      },
      pyspark: { python: 'flights_job_spark.py', needs: ['pyspark'], once: true },
    },
    targets: [{ over: 'pyspark', atMost: 0.1 }],
  },
];
