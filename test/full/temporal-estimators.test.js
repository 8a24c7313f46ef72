import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../apps/library/index.js';
import { folderWith } from '../support/folders.js';
import { until } from '../support/temporal.js';
import { testWithTemporal as test, useTemporal } from '../temporal/support.js';
import { visitFiles, visitsPipeline } from '../temporal/visits.js';

const temporal = useTemporal({ config: { 'history.defaultWorkflowTaskTimeout': '4s' } });

const MODELS = [
  { type: 'ALS', userCol: 'age', itemCol: 'town', ratingCol: 'spend', rank: 3, maxIter: 20 },
  { type: 'GeneralizedLinearRegression', labelCol: 'spend', family: 'tweedie', variancePower: 1.5, linkPower: 0 },
  { type: 'LinearSVC', labelCol: 'bought', regParam: 0.01 },
  { type: 'NaiveBayes', labelCol: 'bought' },
  { type: 'IsotonicRegression', labelCol: 'bought', featuresCol: 'spend' },
];

test('a worker that is killed in sharded fits of five kinds leaves the digest of each as it was', {
  timeout: 300_000,
}, async () => {
  const folder = folderWith(visitFiles(4, 500));
  const sources = { visits: { path: join(folder, 'visits') } };
  const pipelines = MODELS.map((model, at) => ({
    ...visitsPipeline(undefined, { sources }),
    name: `model-${at}`,
    model,
  }));
  const fleet = temporal.fleet();
  const lostSoon = ['--lost-after', '5s'];
  const on = { address: temporal.server.address, taskQueue: fleet.taskQueue };
  const workers = await fleet.workers(2, lostSoon);
  const fitsLed = (worker) => worker.events().filter(({ activity }) => activity === 'leadFit').length;
  for (const pipeline of pipelines) {
    const before = workers.map(fitsLed);
    const running = run(pipeline, { store: join(folder, 'store'), temporal: on, shards: 2 });
    const leader = await until(() => workers.find((worker, at) => fitsLed(worker) > before[at]));
    leader.child.kill('SIGKILL');
    const { digest } = (await running).model;
    expect(digest, pipeline.model.type).toBe(
      (await run(pipeline, { store: join(folder, 'here'), threads: 1 })).model.digest,
    );
    workers[workers.indexOf(leader)] = await fleet.worker(lostSoon);
  }
});
