import { linkSync, readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, dense } from '../data/sets.mjs';
import { emberlineCommand } from '../harness/ours.mjs';
import { withWorkers } from '../harness/workers.mjs';
import { examplePipeline, logs } from './etl.mjs';

const COLUMNS = 100;

/** Links to the files of another case's logs, some of them twice, which spares generating and storing more. */
async function linkedLogs({ megabytes, distinctMegabytes }) {
  const source = await logs(distinctMegabytes);
  return cachedFolder('linked-logs', [source, megabytes], (folder) => {
    const names = readdirSync(source).filter((name) => name.endsWith('.csv'));
    for (let at = 0, bytes = 0; bytes < megabytes * 1e6; at++) {
      const name = names[at % names.length];
      linkSync(join(source, name), join(folder, `${Math.floor(at / names.length)}-${name}`));
      bytes += statSync(join(source, name)).size;
    }
  });
}

/** The whole example, from logs to scores, with an empty folder as the store. */
async function runServerLoad({ data, scratch }, flags) {
  const { emberlineJson } = await import('../../test/support/cli.js');
  const pipeline = { ...(await examplePipeline(data.folder)), score: { out: 'scores' } };
  writeFileSync(join(scratch, 'pipeline.json'), JSON.stringify(pipeline));
  const { rows, metrics, model } = await emberlineJson(['run', 'pipeline.json', '--store', 'store', ...flags]);
  return { rows: rows.read, quality: { accuracy: metrics.accuracy }, note: model.digest.slice(0, 19) };
}

const runOnWorkers = (job, count) => withWorkers(job, count, [], (flags) => runServerLoad(job, flags));

export default [
  {
    name: 'temporal-workers',
    title: 'server-load on generated logs: two one-thread Temporal workers, one, and two threads embedded',
    // The targets are for a job of a minute or more. On a faster machine, raise the megabytes.
    sizes: { full: { megabytes: 15_000, distinctMegabytes: 10_000 } },
    data: async (size) => ({ folder: await linkedLogs(size), generated: true }),
    contenders: {
      emberline: { run: (job) => runOnWorkers(job, 2) },
      embedded: { run: (job) => job.timed(() => runServerLoad(job, ['--threads', '2'])) },
      'one-worker': { run: (job) => runOnWorkers(job, 1) },
    },
    targets: [
      { over: 'embedded', atMost: 1.25 },
      { of: 'one-worker', over: 'emberline', atLeast: 1.5 },
    ],
  },
  {
    name: 'boosting-larger-than-memory',
    title: `Boosting, 3 trees of depth 6, generated rows of ${COLUMNS} float32 columns, in 1 GB of memory`,
    // 4.4e9 bytes of features, where WASM can address 4.29e9.
    sizes: { full: { rows: 11_000_000 } },
    data: ({ rows }) => dense({ rows, columns: COLUMNS, truth: 'linear', testRows: 1 }),
    contenders: {
      emberline: {
        command({ data, threads, scratch }) {
          const model = { type: 'GBTClassifier', labelCol: data.label, maxIter: 3, maxDepth: 6 };
          const pipeline = { name: 'large', sources: { rows: { path: data.train.parquet } }, model };
          writeFileSync(join(scratch, 'pipeline.json'), JSON.stringify(pipeline));
          const flags = ['--store', 'store', '--threads', threads, '--memory', '1GB', '--json'];
          return emberlineCommand('run', 'pipeline.json', ...flags);
        },
        read(stdout) {
          const { rows, metrics } = JSON.parse(stdout);
          return {
            quality: { trainAreaUnderROC: metrics.areaUnderROC },
            counts: { featureBytes: rows.train * COLUMNS * 4 },
          };
        },
      },
    },
  },
];
