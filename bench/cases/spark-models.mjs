import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { query } from '../data/query.mjs';
import { cachedFolder, flightsFile } from '../data/sets.mjs';
import { emberlineCommand } from '../harness/ours.mjs';
import { missingPeers, pythonCommand } from '../harness/peers.mjs';

const FOREST = { trees: 100, depth: 8 };
/** Enough to grow the trees to their depth. Fitting is not timed. */
const TRAINING_ROWS = 10_000;

async function flightRows(rows) {
  const sql = `
    SELECT month(date)::INT AS month, day(date)::INT AS day, dayofweek(date)::INT AS weekday, hour(date)::INT AS hour,
      distance::INT AS distance, origin, destination, (delay > 15)::INT AS label
    FROM read_parquet($1) USING SAMPLE reservoir(${Number(rows)} ROWS) REPEATABLE (1)`;
  const folder = await cachedFolder('flight-rows', { sql }, (draft) =>
    query(`COPY (${sql}) TO $2`, [flightsFile, join(draft, 'rows.parquet')]),
  );
  return join(folder, 'rows.parquet');
}

async function sparkForest(train) {
  const folder = await cachedFolder('spark-forest', { FOREST, TRAINING_ROWS }, (draft) => {
    const missing = missingPeers(['pyspark']);
    if (missing.length > 0) throw new Error(`Fitting the model to import needs ${missing.join(', ')}.`);
    const job = { data: { train, model: join(draft, 'model') }, size: {}, params: FOREST, threads: 1, scratch: draft };
    const [python, script] = pythonCommand('peers/spark_model.py');
    const env = { ...process.env, EMBERLINE_BENCH_JOB: JSON.stringify(job) };
    if (spawnSync(python, [script, 'fit'], { env, stdio: ['ignore', 2, 2] }).status !== 0) {
      throw new Error('pyspark could not fit the model to import.');
    }
  });
  return join(folder, 'model');
}

export default [
  {
    name: 'spark-model-scoring',
    title: `A forest pipeline that Spark saved (${FOREST.trees} trees, depth ${FOREST.depth}), file to scores`,
    sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
    async data({ rows }) {
      const train = await flightRows(TRAINING_ROWS);
      return { train, file: await flightRows(rows), model: await sparkForest(train) };
    },
    contenders: {
      emberline: {
        command: ({ data, threads }) =>
          emberlineCommand('score', data.model, data.file, '--out', 'scores', '--store', 'store', '--threads', threads),
        async read(_stdout, { scratch }) {
          const [[scored, meanProbability]] = await query(
            'SELECT count(prediction), avg(probability_1) FROM read_parquet($1)',
            [join(scratch, 'scores/*.parquet')],
          );
          return { quality: { meanProbability }, counts: { scored: Number(scored) } };
        },
      },
      pyspark: { python: 'spark_model.py', needs: ['pyspark'] },
    },
    targets: [{ over: 'pyspark', atMost: 0.2 }],
  },
];
