import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cachedFolder, flights } from '../data/sets.mjs';

/** All 3,000,000 flights, so many times over. */
async function copiesOfFlights({ rows }) {
  const { train, test } = await flights();
  const folder = await cachedFolder('flights-repeated', [train.parquet, rows], (draft) => {
    for (let copy = 0; copy < rows / 3_000_000; copy++) {
      for (const [at, { parquet }] of [train, test].entries())
        copyFileSync(parquet, join(draft, `${copy}-${at}.parquet`));
    }
  });
  return { folder };
}

/** The time is that of the run's fit, as its record has it. The workers and the server share the machine. */
function fitOn(workers, ...flags) {
  return {
    async run({ data, size, scratch }) {
      const { emberlineJson } = await import('../../test/support/cli.js');
      const { startTemporal } = await import('../../test/support/temporal.js');
      const model = { type: 'GBTClassifier', labelCol: 'label', maxIter: size.trees, maxDepth: 6 };
      const pipeline = { name: 'delays', sources: { flights: { path: data.folder } }, model };
      writeFileSync(join(scratch, 'pipeline.json'), JSON.stringify(pipeline));
      const server = await startTemporal();
      try {
        const fleet = server.fleet();
        await fleet.workers(workers, ['--backend', 'wasm']);
        const result = await emberlineJson(['run', 'pipeline.json', '--store', 'store', ...fleet.flags, ...flags]);
        return {
          seconds: JSON.parse(readFileSync(result.record, 'utf8')).seconds.train,
          quality: { trainAreaUnderROC: result.metrics.areaUnderROC },
          note: result.model.digest.slice(0, 19),
        };
      } finally {
        await server.stop();
      }
    },
  };
}

export default [
  {
    name: 'shards-small',
    title: 'Boosting flights at depth 6: two one-thread workers with a shard each, and one worker',
    sizes: { full: { rows: 3_000_000, trees: 40 } },
    data: copiesOfFlights,
    contenders: { emberline: fitOn(2, '--shards', '2'), 'one-worker': fitOn(1) },
    targets: [{ of: 'one-worker', over: 'emberline', atLeast: 1 }],
  },
  {
    name: 'shards-large',
    title:
      'Boosting seven copies of flights at depth 6: two one-thread workers that shard by themselves, and one worker',
    sizes: { full: { rows: 21_000_000, trees: 50 } },
    data: copiesOfFlights,
    contenders: { emberline: fitOn(2), 'one-worker': fitOn(1) },
    targets: [{ of: 'one-worker', over: 'emberline', atLeast: 1.5 }],
  },
];
