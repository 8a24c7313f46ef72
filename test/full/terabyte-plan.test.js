// Simulates a join, a window and a grouping on a terabyte. The real planner, scheduler and workflow run, and tasks are
// replaced by the records that they would leave. docs/benchmarks.md quotes the counts.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { createEtlStageActivities } from '../../activities/etl/stages.js';
import { piecesOf } from '../../data/etl/exchange-layout.js';
import { readManifest, readPlan, writeManifest } from '../../data/etl/manifest.js';
import { partitionCount, relationsIn, sourceIndices } from '../../data/etl/plan.js';
import { Planner } from '../../data/etl/planner.js';
import { ROUND_KEY, roundRecords } from '../../data/etl/read-exchange.js';
import { withPlanningSession } from '../../data/etl/session.js';
import { SIZES } from '../../data/etl/sizes.js';
import { readOnce } from '../../data/etl/stored-tables.js';
import { planOfTable } from '../../data/etl/table-plan.js';
import { prepareTable } from '../../workflows/etl.js';
import { environment } from '../sources/read.js';
import { folderWith } from '../support/folders.js';

const ROW_BYTES = 40;
const PARTITION_ROWS = 2_000_000;
/** 100 workers of four threads. It is also the most activities that a run has in flight. */
const THREADS = 400;
/** What one thread is assumed to handle. Faster threads make more requests a second. */
const BYTES_A_SECOND = 40e6;
/** Besides its pieces, a task that writes looks for its record, writes and lists its file, and writes the record. */
const REQUESTS_TO_WRITE = 5;
/** An activity adds six events to a history and a child workflow seven. Each may update the memo twice. */
const [ACTIVITY_EVENTS, CHILD_EVENTS] = [8, 9];

function source(name, bytes, columns) {
  const partitions = Array.from({ length: Math.ceil(bytes / ROW_BYTES / PARTITION_ROWS) }, (_, at) => ({
    file: { uri: `s3://lake/${name}/${at}.parquet` },
    rows: PARTITION_ROWS,
    start: 0,
    end: PARTITION_ROWS * ROW_BYTES,
  }));
  return {
    name,
    spec: {},
    files: [],
    partitions,
    columns: columns.map((column) => ({ name: column, type: 'BIGINT' })),
  };
}

const SQL = `SELECT person, day, sum(recent * age), max(a + b + c + d) FROM (
  SELECT *, sum(amount) OVER (PARTITION BY person ORDER BY day ROWS 3 PRECEDING) AS recent FROM events JOIN people USING (person)
) GROUP BY person, day`;

test('a terabyte on 100 workers stays within the limits of Temporal and of object storage', {
  timeout: 900_000,
}, async () => {
  const env = environment({ threads: 1 });
  const store = folderWith();
  const run = { id: 'simulated', store, work: join(store, 'work'), time: '2026-01-01T00:00:00Z' };
  const sources = [
    source('events', 1e12, ['person', 'day', 'amount', 'a', 'b']),
    source('people', 1e11, ['person', 'age', 'c', 'd', 'unused']),
  ];
  const clock = { time: run.time, timeZone: 'UTC' };
  const planner = new Planner(sources, { ...clock, sizes: SIZES, names: ['events', 'people'], warn() {} });
  await withPlanningSession('UTC', (connection) =>
    planner.addStep(connection, { name: 'job', sql: SQL, repeatable: true }),
  );
  const draft = await planOfTable(planner, 'job', { ...clock, store, sources }, { sizes: SIZES, work: run.work });
  const uri = await writeManifest(env.storage, run.work, 'plan', draft);

  const counts = { tasks: 0, objects: 0, requests: 0, bytes: 0, events: 0, largestMessage: 0 };
  /** Counts what reading a partition takes, and gives its rows. */
  async function read(plan, relation, index) {
    let rows = 0;
    for (const { base } of relationsIn(relation)) {
      if ('source' in base) {
        // A source partition is a footer and a few ranges.
        const own = sourceIndices(plan, base, index).length;
        counts.requests += own * Math.ceil(1 + (PARTITION_ROWS * ROW_BYTES) / 2 ** 21);
        rows += own * PARTITION_ROWS;
        continue;
      }
      const round = await readOnce(plan, roundRecords(plan, base.exchange, base.round, env), ROUND_KEY);
      for (const { piece } of piecesOf(round, ...(base.groups?.[index] ?? [index]))) {
        counts.requests += Math.ceil(piece[0] / 2 ** 22);
        rows += piece[1];
      }
    }
    counts.tasks++;
    counts.bytes += rows * ROW_BYTES;
    return rows;
  }

  const real = {
    ...createEtlStageActivities(env),
    listInputs: async () => ({ uri: '', count: 0 }),
    planTable: async () => ({ uri, stages: 1, lenient: 0 }),
  };
  const activities = Object.fromEntries(
    Object.entries(real).map(([name, activity]) => [
      name,
      async (input) => {
        const reply = await activity(input);
        counts.events += ACTIVITY_EVENTS;
        counts.largestMessage = Math.max(counts.largestMessage, JSON.stringify([input, reply]).length);
        return reply;
      },
    ]),
  );
  async function fanOut({ input, count }) {
    counts.events += CHILD_EVENTS;
    const {
      relations: [relation],
      round,
    } = await readManifest(env.storage, input.uri);
    const plan = await readPlan(env.storage, uri);
    for (let task = 0; task < count; task++) {
      const rows = Math.ceil((await read(plan, relation, task)) / round.pieces);
      const pieces = Array.from({ length: round.pieces }, () => [rows * ROW_BYTES, rows, 0]);
      const file = { firstBucket: relation.base.groups?.[task][0] ?? 0, pieces, longBytes: 0 };
      await roundRecords(plan, round.exchange, round.round, env).ensure(String(task), async () => file);
      counts.objects += 2;
      counts.requests += REQUESTS_TO_WRITE + Math.ceil((rows * round.pieces * ROW_BYTES) / 2 ** 23);
    }
  }
  const table = await prepareTable({ activities, fanOut }, { job: {}, needs: { order: false, identity: false }, run });
  const plan = await readPlan(env.storage, table.uri);
  let rows = 0;
  for (let bucket = 0; bucket < partitionCount(plan, plan.table.relation); bucket++)
    rows += await read(plan, plan.table.relation, bucket);

  expect(rows / (1.1e12 / ROW_BYTES)).toBeCloseTo(1, 2);
  expect((rows * ROW_BYTES) / table.partitions).toBeLessThan(1.01 * SIZES.bucketBytes);
  // A file for each pair of writer and bucket would make over a hundred million objects.
  expect(counts.objects).toBeLessThan(50_000);
  // An Azure storage account takes 20,000 requests a second.
  expect(counts.requests / (counts.bytes / BYTES_A_SECOND / THREADS)).toBeLessThan(20_000);
  // Temporal warns at 10,240 events and refuses a message of 2 MB. Fan-outs are child workflows that continue as new.
  expect(counts.events).toBeLessThan(1000);
  expect(counts.largestMessage).toBeLessThan(4096);
});
