import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { evaluate, run } from '../../apps/library/index.js';
import { clockChangeWarnings } from '../../orchestration/temporal/clock-changes.js';
import { startAzurite } from '../support/azurite.js';
import { emberline, emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { until } from '../support/temporal.js';
import { testWithTemporal as test, useTemporal } from '../temporal/support.js';
import { MODELS, visitFiles, visitsPipeline } from '../temporal/visits.js';

const temporal = useTemporal();
const FILES = visitFiles(2, 300);
let [azurite, fleet] = [];

beforeAll(async () => {
  azurite = await startAzurite();
  fleet = temporal.server?.fleet();
  await fleet?.worker([], { env: azurite.variables() });
});
afterAll(() => azurite.stop());

function project(pipeline, files = FILES) {
  const cwd = folderWith({ ...files, 'p.json': JSON.stringify(pipeline) });
  const store = join(cwd, 'store');
  const options = { cwd, env: { EMBERLINE_STORE: store, ...azurite.variables() } };
  const schedule = (...args) => emberlineJson(['schedule', ...args, ...fleet.flags], options);
  return { cwd, store, options, schedule };
}

/** `next()` gives the result of each firing in turn, and `fire()` sets one off first. */
function firingsOf(name) {
  const { client } = temporal.server;
  const handle = client.schedule.getHandle(name);
  onTestFinished(() => handle.delete().catch(() => {}));
  let seen = 0;
  async function next() {
    const { action, scheduledAt } = await until(async () => (await handle.describe()).info.recentActions[seen]);
    seen++;
    const { workflowId, firstExecutionRunId } = action.workflow;
    return { ...(await client.workflow.getHandle(workflowId, firstExecutionRunId).result()), scheduledAt };
  }
  return { handle, next, fire: (overlap = 'BUFFER_ALL') => handle.trigger(overlap).then(next) };
}

test('a schedule fires and retrains, with its own time and params in paths and SQL, until it is paused', async () => {
  const etl = [{ name: 'dated', sql: 'SELECT *, epoch(now())::BIGINT AS firedAt, $site AS site FROM visits' }];
  const model = { ...MODELS.linear, excludeCols: ['id', 'firedAt', 'site'] };
  const rest = { params: { site: 'west' }, etl, score: { out: 'scores-{site}/{date}.jsonl' } };
  const { cwd, schedule } = project(visitsPipeline(model, rest));
  expect(await schedule('create', 'p.json', '--every', '1s', '--set', 'params.site=east')).toMatchObject({
    name: 'visits',
    when: 'every 1s',
  });
  const { handle, next } = firingsOf('visits');
  const [first, second] = [await next(), await next()];
  expect([first.model.version, second.model.version]).toEqual([1, 2]);
  await schedule('pause', 'visits');
  const { info } = await until(async () => {
    const described = await handle.describe();
    return described.info.runningActions.length === 0 && described;
  });
  const { scheduledAt } = info.recentActions.at(-1);
  const [row] = readFileSync(join(cwd, 'scores-east', `${scheduledAt.toISOString().slice(0, 10)}.jsonl`), 'utf8').split(
    '\n',
  );
  expect(JSON.parse(row)).toMatchObject({ firedAt: scheduledAt.getTime() / 1000, site: 'east' });

  const runs = await Promise.all(
    info.recentActions.map(({ action }) =>
      temporal.server.client.workflow.getHandle(action.workflow.workflowId).describe(),
    ),
  );
  expect(runs.slice(1).filter(({ startTime }, at) => startTime < runs[at].closeTime)).toEqual([]);
  expect(await schedule('list')).toMatchObject([{ name: 'visits', paused: true, next: [] }]);
});

test('--on-change retrains when a blob arrives or changes, and not otherwise', async () => {
  const { url, client } = await azurite.containerWith('source');
  const put = (name, text) => client.getBlockBlobClient(name).uploadData(Buffer.from(text));
  const [[firstName, first], [secondName, second]] = Object.entries(FILES);
  const { schedule } = project(visitsPipeline(MODELS.linear, { sources: { visits: { path: `${url}/visits` } } }), {});
  await schedule('create', 'p.json', '--name', 'arrivals', '--on-change', '--paused');
  const { fire } = firingsOf('arrivals');

  expect(await fire()).toMatchObject({ status: 'unchanged' });
  await put(firstName, first);
  expect(await fire()).toMatchObject({ model: { version: 1 }, rows: { read: 300 } });
  expect(await fire()).toMatchObject({ status: 'unchanged' });
  await put(secondName, `${second}1,2\n`);
  await expect(fire()).rejects.toMatchObject({ cause: { type: 'BAD_ROW' } });
  await put(secondName, second);
  expect(await fire()).toMatchObject({ model: { version: 2 }, rows: { read: 600 } });
  expect(await fire()).toMatchObject({ status: 'unchanged' });
});

/** Firings that may overlap are named by their second, so no two can share one. */
const fireOverlapping = (firings) => sleep(1000).then(() => firings.fire('ALLOW_ALL'));

test('--on-change retrains only on a change when firings may overlap, and starts afresh when created again', async () => {
  const { cwd, schedule } = project(visitsPipeline());
  const create = () => schedule('create', 'p.json', '--name', 'both', '--on-change', '--overlap', 'allow', '--paused');
  await create();
  const firings = firingsOf('both');
  // This is all that the first release stored, so its schedules behave the same.
  const { action, policies } = await firings.handle.describe();
  expect([action.workflowType, policies.overlap]).toEqual(['runPipelineIfChanged', 'ALLOW_ALL']);

  expect(await fireOverlapping(firings)).toMatchObject({ model: { version: 1 } });
  expect(await fireOverlapping(firings)).toMatchObject({ status: 'unchanged' });
  writeFileSync(join(cwd, 'visits/more.csv'), Object.values(FILES)[0]);
  expect(await fireOverlapping(firings)).toMatchObject({ model: { version: 2 } });
  await firings.handle.delete();
  await create();
  expect(await fireOverlapping(firingsOf('both'))).toMatchObject({ model: { version: 3 } });
});

test('--on-metric-drop retrains once for each evaluation that misses a floor', async () => {
  const { cwd, store, schedule } = project(visitsPipeline(), FILES);
  const [data] = Object.keys(FILES);
  await run(join(cwd, 'p.json'), { store, threads: 1 });
  await schedule('create', 'p.json', '--name', 'drop', '--on-metric-drop', '--paused');
  const drop = firingsOf('drop');
  const evaluateWith = (floor) =>
    evaluate('visits', join(cwd, data), { store, threads: 1, floors: { accuracy: floor } });

  await evaluateWith(0);
  expect(await drop.fire()).toMatchObject({ status: 'unchanged' });
  await evaluateWith(1.1);
  expect(await drop.fire()).toMatchObject({ model: { version: 2 } });
  expect(await drop.fire()).toMatchObject({ status: 'unchanged' });
});

test('--on-drift retrains once for each time that a score-only schedule finds drift', async () => {
  const scoring = {
    name: 'nightly',
    sources: { data: { path: 'today.csv' } },
    score: { models: ['visits'], out: 'out' },
  };
  const [usual] = Object.values(FILES);
  const files = { ...FILES, 'today.csv': usual, 'moved.csv': usual.replace(/town \d/g, 'town 3') };
  const { cwd, store, schedule } = project(visitsPipeline(), files);
  writeFileSync(join(cwd, 'score.json'), JSON.stringify(scoring));
  await Promise.all([
    run(join(cwd, 'p.json'), { store, threads: 1 }),
    schedule('create', 'p.json', '--name', 'drift', '--on-drift', '--paused'),
    schedule('create', 'score.json', '--cron', '0 3 * * *', '--paused'),
  ]);
  const [nightly, drift] = [firingsOf('nightly'), firingsOf('drift')];

  await schedule('trigger', 'nightly');
  expect(await nightly.next()).toMatchObject({ scores: [{ rows: 300 }], warnings: [] });
  expect(await drift.fire()).toMatchObject({ status: 'unchanged' });
  renameSync(join(cwd, 'moved.csv'), join(cwd, 'today.csv'));
  expect((await nightly.fire()).warnings).toEqual([expect.stringMatching(/"town" have drifted/)]);
  expect(await drift.fire()).toMatchObject({ model: { version: 2 } });
  expect(await drift.fire()).toMatchObject({ status: 'unchanged' });
  expect(await fireOverlapping(drift)).toMatchObject({ status: 'unchanged' });
  expect(existsSync(join(store, 'models/visits/3'))).toBe(false);
});

test('cron is in UTC unless told, shows its next firings, and warns of a time that the clocks skip', async () => {
  const { schedule, options } = project(visitsPipeline());
  const create = (name, ...more) => ['create', 'p.json', '--name', name, '--cron', '30 2 * * *', ...more];
  const [utc, local] = await Promise.all([
    schedule(...create('utc')),
    schedule(...create('local', '--time-zone', 'America/New_York', '--paused')),
  ]);
  expect(utc).toMatchObject({ next: Array(5).fill(expect.stringContaining('T02:30:00')), warnings: [] });
  expect(local.warnings).toEqual([expect.stringMatching(/-03-\d\d, 02:30 in America\/New_York does not exist/)]);

  const attempt = (...args) => emberline(['schedule', ...args, ...fleet.flags], options);
  const [twice, badCron] = await Promise.all([
    attempt(...create('utc')),
    attempt('create', 'p.json', '--cron', '61 * * * *'),
    schedule('resume', 'local'),
  ]);
  expect(twice).toMatchObject({ code: 2, stderr: expect.stringContaining('"utc" already') });
  expect(badCron).toMatchObject({ code: 2, stderr: expect.stringMatching(/minute/i) });
  expect((await firingsOf('local').handle.describe()).state.paused).toBe(false);
  await schedule('delete', 'utc');
  expect(await attempt('pause', 'utc')).toMatchObject({ stderr: expect.stringContaining('no schedule "utc"') });
});

test("New York's clocks skip 02:30 on 14 March 2027, and repeat 01:30 on 7 November", () => {
  const all = (start, end) => [{ start, end }];
  const days = { dayOfMonth: all(1, 31), month: all(1, 12), dayOfWeek: all(0, 6) };
  const warningsAt = (hour) =>
    clockChangeWarnings({ ...days, minute: all(30), hour: all(hour) }, 'America/New_York', Date.UTC(2027, 0));
  expect(warningsAt(2)).toEqual([expect.stringMatching(/^On 2027-03-14, 02:30 .* does not exist/)]);
  expect(warningsAt(1)).toEqual([expect.stringMatching(/^On 2027-11-07, 01:30 .* comes twice/)]);
  expect(warningsAt(3)).toEqual([]);
});
