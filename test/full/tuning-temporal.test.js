import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from '../../apps/library/index.js';
import { folderWith } from '../support/folders.js';
import { dataPath, testWithData } from '../support/needs.js';
import { temporalProgram, until } from '../support/temporal.js';
import { testWithTemporal, useTemporal, workFolders } from '../temporal/support.js';
import { bestOf, outcomeOf } from '../tuning/support.js';

const temporal = useTemporal();
const test = temporalProgram ? testWithData : testWithTemporal;

const columns = 'age,work,weight,school,years,marriage,job,family,race,sex,gain,loss,hours,country,income'.split(',');
const pipeline = {
  name: 'adult',
  sources: { adult: { path: dataPath('adult/adult.data'), columns } },
  split: { test: 0.2 },
  model: { type: 'GBTClassifier', labelCol: 'income', maxIter: 60 },
  tune: { model: { maxDepth: [2, 4, 6, 8], stepSize: [0.05, 0.15, 0.5] }, validation: 'stratified' },
};

test('tuning on Adult picks the same winner embedded, and on Temporal with a worker killed', async () => {
  const store = join(folderWith(), 'store');
  const fleet = temporal.fleet();
  const workers = await fleet.workers(3, ['--lost-after', '3s']);
  const running = run(pipeline, { store, temporal: { address: temporal.server.address, taskQueue: fleet.taskQueue } });
  const ofTrials = (worker) => worker.events().filter(({ activity }) => activity === 'scoreFolds');
  const victim = await until(() => workers.find((worker) => ofTrials(worker).at(-1)?.message === 'started'));
  victim.child.kill('SIGKILL');
  const there = await running;

  const here = await run(pipeline, { store: join(folderWith(), 'store') });
  expect(outcomeOf(there)).toEqual(outcomeOf(here));
  expect(bestOf(here).mean).toBeGreaterThan(0.92);
  expect(here.tuning.trials.filter(({ status }) => status === 'stopped').length).toBeGreaterThanOrEqual(6);

  const survivors = workers.filter((worker) => worker !== victim).map(ofTrials);
  expect(survivors.map((events) => events.length > 0)).toEqual([true, true]);
  expect(survivors.flat().some(({ attempt }) => attempt > 1)).toBe(true);
  const started = (await temporal.server.histories(there.runId)).map(({ events }) => events[0]);
  const types = started.map((event) => event.workflowExecutionStartedEventAttributes.workflowType.name);
  expect(types.filter((type) => type === 'runTrials').length).toBeGreaterThan(3);
  expect(workFolders(store)).toEqual([]);
});
