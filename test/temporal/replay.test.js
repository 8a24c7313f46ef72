import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';

// The histories come from scripts/record-histories.mjs. docs/cluster.md says what to do when one no longer replays.
const folder = new URL('../fixtures/histories/', import.meta.url);
const saved = readdirSync(folder).flatMap((set) =>
  String(gunzipSync(readFileSync(new URL(set, folder))))
    .trim()
    .split('\n')
    .map((line) => ({ set, ...JSON.parse(line) })),
);
const workflowBundle = { codePath: createRequire(import.meta.url).resolve('#workflow-bundle') };
Runtime.install({ logger: new DefaultLogger('ERROR', () => {}), telemetryOptions: { logging: { forward: {} } } });

/** What went wrong in each history that does not replay. */
async function replay(some) {
  const histories = some.map(({ set, title, history }) => ({ workflowId: `${set}: ${title}`, history }));
  const outcomes = [];
  for await (const outcome of Worker.runReplayHistories({ workflowBundle }, histories)) outcomes.push(outcome);
  expect(outcomes).toHaveLength(some.length);
  return outcomes.flatMap(({ workflowId, error }) => (error ? `${workflowId}: ${error.name}: ${error.message}` : []));
}

test("runs that earlier workers began can go on with today's workflows", async () => {
  expect(await replay(saved)).toEqual([]);
});

test('the saved histories hold every workflow, and every way to end', async () => {
  const workflows = await import('../../orchestration/temporal/workflow/index.js');
  const events = saved.flatMap(({ history }) => history.events);
  const started = events.flatMap((event) => event.workflowExecutionStartedEventAttributes?.workflowType.name ?? []);
  expect(started).toEqual(expect.arrayContaining(Object.keys(workflows)));
  const ends = ['COMPLETED', 'FAILED', 'CANCELED', 'CONTINUED_AS_NEW'];
  expect(events.map(({ eventType }) => eventType)).toEqual(
    expect.arrayContaining(ends.map((end) => `EVENT_TYPE_WORKFLOW_EXECUTION_${end}`)),
  );
});

test('a history with other steps does not replay', async () => {
  const other = JSON.parse(JSON.stringify(saved[0]).replace('"saveModel"', '"storeModel"'));
  expect(await replay([other])).toEqual([expect.stringContaining('DeterminismViolationError')]);
});
