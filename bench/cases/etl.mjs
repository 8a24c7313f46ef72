import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { generateLogs } from '../../examples/server-load/generate.mjs';
import { cachedFolder } from '../data/sets.mjs';
import { built } from '../harness/ours.mjs';
import { projectFolder } from '../harness/places.mjs';

const example = (name) => readFileSync(join(projectFolder, 'examples/server-load', name), 'utf8');

/** Every size has the same 20 servers and 91 days, so more bytes are more sessions and not more hours. */
export function logs(megabytes) {
  return cachedFolder('server-logs', [megabytes, example('generate.mjs')], (folder) =>
    generateLogs({ folder, bytes: megabytes * 1e6, servers: 20 }),
  );
}

export async function examplePipeline(folder) {
  const { parse } = await import('yaml');
  const pipeline = parse(example('pipeline.yaml'));
  pipeline.sources.logs.path = folder;
  return pipeline;
}

/** From the logs to training pages, with an empty store. */
async function runEtl(folder, { threads, scratch, timed }, memory) {
  const { sources, etl, split } = await examplePipeline(folder);
  const { table, pages } = await timed(async () => {
    const [{ createEnvironment }, { runEmbedded }, { newRun }, workflow, spec] = await Promise.all(
      [
        'activities/environment',
        'orchestration/embedded',
        'orchestration/new-run',
        'workflows/etl',
        'spec/pipeline/etl',
      ].map((name) => built(`${name}.js`)),
    );
    const job = { sources, etl: etl.map((step) => spec.stepSchema.parse(step)), timeZone: 'UTC' };
    const run = newRun(join(scratch, 'store'));
    return runEmbedded(createEnvironment({ threads, memory }), run, async (steps) => {
      const table = await workflow.prepareTable(steps, { job, run });
      return { table, pages: await workflow.writeTrainingPages(steps, { table, split, labelCol: 'label', run }) };
    });
  });
  return { rows: table.rows.read, counts: { hours: pages.rows.train + pages.rows.test } };
}

/** The same steps as one query on all threads, with the columns declared and bad rows dropped unrecorded. */
async function runBareQuery({ data, threads, scratch, timed }) {
  const { sources, etl } = await examplePipeline(data.folder);
  const columns = Object.entries(sources.logs.columns).map(([name, type]) => `${name}: '${type}'`);
  const read = `read_csv($1, auto_detect = false, header = false, ignore_errors = true, columns = {${columns}})`;
  const steps = etl.map(({ name, sql }) => `${name} AS (${sql})`);
  const query = `COPY (WITH logs AS (FROM ${read}), ${steps} FROM ${etl.at(-1).name}) TO $2`;
  const result = await timed(async () => {
    const { DuckDBInstance } = await import('@duckdb/node-api');
    const connection = await (await DuckDBInstance.create(':memory:', { threads: String(threads) })).connect();
    return connection.runAndReadAll(query, [join(data.folder, '*.csv'), join(scratch, 'features.parquet')]);
  });
  return { counts: { hours: Number(result.getRows()[0][0]) } };
}

export default [
  {
    name: 'etl-server-load',
    title: 'The server-load ETL on generated logs',
    sizes: { quick: { megabytes: 300 }, full: { megabytes: 10_000 } },
    data: async ({ megabytes }) => ({ folder: await logs(megabytes), warmUp: await logs(10) }),
    contenders: {
      emberline: { run: (job) => runEtl(job.data.folder, job) },
      duckdb: { run: runBareQuery },
      pyspark: { python: 'server_load_spark.py', needs: ['pyspark'] },
    },
    targets: [
      { over: 'duckdb', atMost: 1.2 },
      { over: 'pyspark', atMost: 0.25 },
    ],
  },
  {
    name: 'etl-growth',
    title: 'The server-load ETL on ten times the generated logs, in 1 GB of memory',
    sizes: { full: { megabytes: 10_000 } },
    data: async ({ megabytes }) => ({ all: await logs(megabytes), tenth: await logs(megabytes / 10) }),
    contenders: {
      emberline: { run: (job) => runEtl(job.data.all, job, '1GB') },
      'emberline-tenth': { run: (job) => runEtl(job.data.tenth, job, '1GB') },
    },
    targets: [
      { over: 'emberline-tenth', atMost: 11 },
      { over: 'emberline-tenth', measure: 'peakBytes', atMost: 1.25 },
    ],
  },
];
