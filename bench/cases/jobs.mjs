import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder, flightsFile } from '../data/sets.mjs';
import { built } from '../harness/ours.mjs';
import { projectFolder } from '../harness/places.mjs';
import { wholeCommand } from '../harness/whole-command.mjs';

const ALL_FLIGHTS = 3_000_000;
const CATEGORIES = ['month', 'day', 'weekday', 'hour', 'origin', 'destination'];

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

/** A file of an example's generated look-alike rows. */
async function generated(table, rows) {
  const script = join(projectFolder, 'examples/generate.mjs');
  const name = table === 'taxi-scoring' ? 'generated.tsv' : 'generated.csv';
  const folder = await cachedFolder(`job-${table}`, [rows, readFileSync(script, 'utf8')], (draft) =>
    execFileSync(process.execPath, [script, table, String(rows), join(draft, name)]),
  );
  return join(folder, name);
}

/** An example as it is committed, on another file. */
async function example(file, path, changes = {}) {
  const { loadPipeline } = await built('data/pipeline-file/load.js');
  const { LocalStorage } = await built('data/storage/local.js');
  const pipeline = await loadPipeline(join(projectFolder, 'examples', file), [], new LocalStorage());
  for (const source of Object.values(pipeline.sources)) source.path = path;
  return { ...pipeline, ...changes };
}

const trainAndScore = (name, key = 'file', changes = {}) =>
  wholeCommand(({ data }) => example(`${name}/pipeline.yaml`, data[key], { score: { out: 'scores/' }, ...changes }));

/** The six models are trained before the clock starts. */
async function taxiScoring({ data, scratch }) {
  const { run } = await built('apps/library/index.js');
  const pipeline = await example('taxi-scoring/score.ts', data.file);
  for (const name of pipeline.score.models) {
    await run(await example(`taxi-scoring/${name}.ts`, data.training), { store: join(scratch, 'store'), threads: 1 });
  }
  return { ...pipeline, score: { ...pipeline.score, out: 'scores/{model}/' } };
}

function exampleJob(name, title, [quick, full], emberline, moreData = async () => ({})) {
  return {
    name: `${name}-job`,
    title,
    sizes: { quick: { rows: quick }, full: { rows: full } },
    data: async ({ rows }) => ({
      file: await generated(name, rows),
      warmUp: await generated(name, 30_000),
      generated: true,
      ...(await moreData()),
    }),
    contenders: {
      emberline,
      pyspark: { python: `${name.replace('-', '_')}_job_spark.py`, needs: ['pyspark'], tiers: ['full'] },
    },
    targets: [{ over: 'pyspark', atMost: 0.06 }],
  };
}

export default [
  {
    name: 'flights-job',
    title: 'Flights, file to scores',
    sizes: { quick: { rows: 300_000 }, full: { rows: ALL_FLIGHTS } },
    data: async ({ rows }) => ({ file: await flightsSample(rows), warmUp: await flightsSample(30_000) }),
    contenders: {
      emberline: wholeCommand(({ data }) => flightsPipeline(data.file)),
      pyspark: { python: 'flights_job_spark.py', needs: ['pyspark'] },
    },
    targets: [{ over: 'pyspark', atMost: 0.06 }],
  },
  exampleJob('hvac', 'The hvac example, file to scores', [400_000, 4e6], trainAndScore('hvac')),
  exampleJob(
    'taxi-tips',
    'The taxi-tips example without its plots, file to scores',
    [400_000, 4e6],
    // The plots are two more passes over the file, and pyspark's side draws none. job-growth has them.
    trainAndScore('taxi-tips', 'file', { plots: undefined }),
  ),
  exampleJob(
    'taxi-scoring',
    'The taxi-scoring example: six saved models, file to scores',
    [200_000, 2e6],
    wholeCommand(taxiScoring),
    async () => ({ training: await generated('taxi-scoring', 30_000) }),
  ),
  {
    name: 'job-growth',
    title: 'The taxi-tips example with its plots, on ten times the rows',
    sizes: { full: { rows: 4e6 } },
    data: async ({ rows }) => ({
      file: await generated('taxi-tips', rows),
      tenth: await generated('taxi-tips', rows / 10),
      generated: true,
    }),
    contenders: { emberline: trainAndScore('taxi-tips'), 'emberline-tenth': trainAndScore('taxi-tips', 'tenth') },
    targets: [
      { over: 'emberline-tenth', atMost: 11 },
      { over: 'emberline-tenth', measure: 'peakBytes' },
    ],
  },
];
