import { expect, onTestFinished, test } from 'vitest';
import { NEVER_ENDS, training, trips, tripsCsv, until, useSite } from '../server/support.js';
import { startAzurite } from '../support/azurite.js';
import { testWithTemporal, useTemporal } from '../temporal/support.js';

const pipeline = { ...training('../data/trips.csv'), promote: {} };
const { serve } = useSite({ 'store/data/trips.csv': tripsCsv, 'store/jobs/train.json': pipeline });
const temporal = useTemporal();
const file = 'jobs/train.json';

testWithTemporal('a batch on Temporal waits for a worker, outlives its server, and can be killed', async () => {
  const fleet = temporal.fleet();
  const first = await serve(fleet.flags);
  const { id } = (await first.submit({ file })).json;
  const terminated = (await first.submit({ file })).json;
  first.child.kill();
  await first.ended;

  const second = await serve(fleet.flags);
  expect((await second.get(`/batches/${id}`)).state).toBe('starting');
  await temporal.server.client.workflow.getHandle(terminated.appId).terminate();
  expect((await second.over(terminated.id)).state).toBe('killed');
  await fleet.worker();
  expect((await second.over(id)).state).toBe('success');
  expect((await second.score('late@production', { rows: [trips[0]] })).json.model.version).toBe(1);

  const slow = (await second.submit({ file, args: [NEVER_ENDS] })).json;
  await second.reaches(slow.id, 'running');
  expect((await second.call('DELETE', `/batches/${slow.id}`)).status).toBe(200);
  const workflow = temporal.server.client.workflow.getHandle(slow.appId);
  await until(async () => (await workflow.describe()).status.name === 'CANCELLED');
});

test('with its store in Blob, a server runs a pipeline from there, keeps it in bounds, and serves its model', async () => {
  const azurite = await startAzurite();
  onTestFinished(azurite.stop);
  const { url, name } = await azurite.containerWith('source', {
    'store/data/trips.csv': tripsCsv,
    'store/jobs/train.json': JSON.stringify(pipeline),
    'store-private/trips.csv': tripsCsv,
  });
  const server = await serve(['--store', `${url}/store`], azurite.variables());
  const sameBlobs = `${azurite.origin}/source/${name}`;
  for (const path of [
    '../../store-private',
    `${sameBlobs}/store-private/trips.csv`,
    `${url}/store//cache`,
    `${url}/store/cache./x`,
  ]) {
    expect((await server.submit({ file, args: [`sources.trips.path=${path}`] })).status).toBe(403);
  }
  const { json } = await server.submit({
    file: `${sameBlobs}/store/${file}`,
    args: ['score.out=../scored'],
    name: 'blob',
  });
  expect(await server.over('blob')).toMatchObject({ id: json.id, state: 'success' });
  expect((await server.score('late@production', { rows: [trips[0]] })).json.model.version).toBe(1);
});
