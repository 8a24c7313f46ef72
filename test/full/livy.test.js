import { execFile, spawnSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { beforeAll, expect, test } from 'vitest';
import { readRecord } from '../../dist/data/history/records.js';
import { createStorage } from '../../dist/data/storage/create-storage.js';
import { KEYS, NEVER_ENDS, training, tripsCsv, until, useSite } from '../server/support.js';
import { expectSparksAnswers, readJson, readLines, sparkFixtures } from '../spark-models/support.js';
import { emberlineJson } from '../support/cli.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';

const python = pythonWith('livy');
const spark = sparkFixtures(3);
const { store, serve } = useSite({
  'store/jobs/score.yaml': `sources: { trips: { path: ../data/trips.csv } }
score: { models: [from-spark], out: ../scored/forest.jsonl }`,
  'store/data/trips.csv': tripsCsv,
  'store/jobs/train.json': training('../data/trips.csv'),
  'store/jobs/wrong.yaml': 'sources:\n  trips:\n    pth: trips.csv\n',
});
const file = 'jobs/train.json';
let server;
let replica;

beforeAll(async () => {
  [server, replica] = await Promise.all([serve(['--allow-read', spark]), serve(['--max-jobs', '1'])]);
});

async function output(program, ...args) {
  return (await promisify(execFile)(program, args, { env: { ...process.env, no_proxy: '*' } })).stdout;
}

const endOfRun = (id) =>
  until(async () => {
    const record = await readRecord(createStorage(), { store, id });
    return record?.endedAt && record.status;
  });

testWith("PyPI's livy", python)('the PyPI client submits, polls, reads the log of and kills a batch', async () => {
  const script = fileURLToPath(new URL('../server/livy_client.py', import.meta.url));
  const seen = JSON.parse(await output(python, script, `${server.url}/livy`, KEYS.jobs, NEVER_ENDS));
  expect(seen).toMatchObject({ ended: 'success', slow: ['running', expect.any(String)], afterKill: null });
  expect(seen.log.join('\n')).toMatch(/Ignored.*driverMemory, numExecutors\n.*Saved python@1\n.*Succeeded$/s);
  expect(await endOfRun(seen.slow[1])).toBe('cancelled');
});

testWith('curl', spawnSync('curl', ['--version']).status === 0)(
  "curl with basic auth submits, polls, reads the log of and kills a batch that scores with Spark's model",
  async () => {
    const curl = async (path, ...more) =>
      JSON.parse(
        await output('curl', '-sSf', '-u', `admin:${KEYS.jobs}`, `${server.url}/livy/batches${path}`, ...more),
      );
    const rows = `sources.trips.path=${join(spark, 'generated-rows.csv')}`;
    const submit = (...args) => curl('', '-d', JSON.stringify({ file: 'jobs/score.yaml', args: [rows, ...args] }));
    const leaves = (id, ...states) => until(async () => !states.includes((await curl(`/${id}/state`)).state));
    await emberlineJson(['models', 'import', join(spark, 'forest'), '--name', 'from-spark', '--store', store]);

    const { id } = await submit();
    await leaves(id, 'starting', 'running');
    expect((await curl(`/${id}/log`)).log.join('\n')).toMatch(/Wrote 60 rows.*Succeeded$/s);
    expectSparksAnswers(readLines(join(store, 'scored/forest.jsonl')), readJson(join(spark, 'forest.json')));

    const slow = await submit(NEVER_ENDS.replace('riders', 'n'));
    await leaves(slow.id, 'starting');
    expect(await curl(`/${slow.id}`, '-X', 'DELETE')).toEqual({ msg: 'deleted' });
    expect(await endOfRun(slow.appId)).toBe('cancelled');
  },
);

test('replicas agree on ids, names and states, and either can kill what the other runs', async () => {
  const body = { file, args: ['--set', NEVER_ENDS], name: 'nightly' };
  const rivals = await Promise.all([server.submit(body), replica.submit(body)]);
  expect(rivals.map(({ status }) => status).sort()).toEqual([201, 400]);
  const won = rivals.findIndex(({ status }) => status === 201);
  const { json: batch, headers } = rivals[won];
  expect(headers.get('location')).toBe(`/batches/${batch.id}`);
  expect(rivals[1 - won].json.msg).toContain('Duplicate session name');

  const other = [replica, server][won];
  await other.reaches('nightly', 'running');
  expect(await replica.get('/batches')).toEqual(await server.get('/livy/batches'));
  expect((await other.call('DELETE', `/batches/${batch.id}`)).json).toEqual({ msg: 'deleted' });
  expect(await endOfRun(batch.appId)).toBe('cancelled');
  for (const each of [server, replica]) expect((await each.call('GET', `/batches/${batch.id}`)).status).toBe(404);
});

test('a failed job is dead, its log is paged as in Livy, and its name is free again', async () => {
  const failing = { file, args: ['model.labelCol=absent'], name: 'daily' };
  const { id } = (await server.submit(failing)).json;
  expect((await server.over(id)).state).toBe('dead');
  const { log, total } = await server.get(`/batches/${id}/log?size=-1`);
  expect(log.at(-1)).toMatch(/Failed: .*"absent"/);
  expect(await server.get(`/batches/${id}/log?size=2`)).toEqual({ id, from: total - 2, total, log: log.slice(-2) });
  expect(await server.get(`/batches/${id}/log?from=1&size=1`)).toEqual({ id, from: 1, total, log: [log[1]] });

  // Made old, it is forgotten when the next one comes.
  for (const { id: each } of (await server.get('/batches')).sessions) {
    const kept = join(store, `batches/kept/${each}.json`);
    writeFileSync(kept, readFileSync(kept, 'utf8').replace(/"submittedAt":"\d{4}/, '"submittedAt":"2001'));
  }
  const again = (await server.submit(failing)).json;
  expect(again.id).toBe(id + 1);
  expect(await server.get('/batches?from=0&size=5')).toMatchObject({
    from: 0,
    total: 1,
    sessions: [{ id: again.id, name: 'daily' }],
  });
});

test.each([
  [{}, /^file /],
  [{ file, arg: [] }, /arg is not a known key/],
  [{ file, args: ['2026-03-14'] }, /args\[0\] is no override/],
  [{ file, args: ['model.maxItr=5'] }, /maxIter/],
  [{ file, name: '12' }, /not only digits/],
  [{ file: 'jobs/absent.yaml' }, /There is no pipeline at/],
  [{ file: 'jobs/wrong.yaml' }, /jobs\/wrong.yaml, line 3/],
])('a wrong submission gets a 400 and starts nothing: %j', async (body, message) => {
  const { status, json } = await server.submit(body);
  expect([status, json.msg]).toEqual([400, expect.stringMatching(message)]);
});

test('past its limit of jobs a server gives 429, and what it still runs when it stops is killed', async () => {
  const slow = { file, args: [NEVER_ENDS] };
  const { id } = await until(async () => {
    const { status, json } = await replica.submit(slow);
    return status === 201 && json;
  });
  expect((await replica.submit(slow)).status).toBe(429);
  await server.reaches(id, 'running');
  replica.child.kill('SIGTERM');
  expect((await replica.ended).code).toBe(0);
  expect((await server.get(`/batches/${id}`)).state).toBe('killed');
});
