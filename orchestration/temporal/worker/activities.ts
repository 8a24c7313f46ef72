import { Context } from '@temporalio/activity';
import type { z } from 'zod';
import { storeOf } from '../../../activities/environment.js';
import { createActivities } from '../../../activities/index.js';
import type { RunOutcome } from '../../../activities/run/interface.js';
import { inputsVersion, loadSent, scoringPipeline } from '../../../activities/run/prepare.js';
import { fitModel } from '../../../activities/train/fit.js';
import { measureFit, usefulShards } from '../../../activities/train/fit-size.js';
import { leadFit } from '../../../activities/train/shards/lead.js';
import { serveShard } from '../../../activities/train/shards/serve.js';
import type { Environment } from '../../../data/environment.js';
import { readRecord } from '../../../data/history/records.js';
import { lastDrift, lastMetricDrop } from '../../../data/registry/drift-mark.js';
import { EmberlineError } from '../../../spec/errors.js';
import { pathText, validate } from '../../../spec/problems.js';
import type { RunState } from '../../../spec/run/record.js';
import { MOST_SHARDS, pipelineRequestSchema, scoreRequestSchema } from '../../../spec/run/requests.js';
import { runTimeOf } from '../../../spec/run/run-time.js';
import type { TaskActivityName } from '../../../workflows/steps.js';
import { newRun } from '../../new-run.js';
import type { ActivityOwner, ActivityReply, ClusterActivities, TaskBatch } from '../contract.js';
import { countWorkers } from '../pollers.js';
import { type ActivityAttempt, type Log, runAttempt } from './attempt.js';
import { claimForFiring } from './claim-inputs.js';

/** A batch that has taken this long hands back the tasks that it has not begun. */
const LONGEST_BATCH_MS = 2000;

export interface WorkerContext {
  env: Environment;
  log: Log;
  identity: string;
  taskQueue: string;
  server: RunState['temporal'];
  /** For runs that name none. */
  store: string;
  lostAfterMs: number;
}

function checkedRequest<T>(schema: z.ZodType<T>, request: unknown): T {
  const checked = validate(schema, request ?? null);
  if ('value' in checked) return checked.value;
  const lines = checked.problems.map(({ path, message }) => `${pathText(['argument', ...path])} ${message}`);
  throw new EmberlineError('BAD_CALL', lines.join('\n'));
}

function clusterActivities(worker: WorkerContext, attempt: ActivityAttempt): ClusterActivities {
  const { env } = attempt;
  return {
    async prepareRun({ kind, request, time }) {
      // A path or a pipeline may stand alone.
      const isBare = typeof request === 'string' || Object.hasOwn(request ?? {}, 'sources');
      const asked =
        kind === 'score'
          ? checkedRequest(scoreRequestSchema, request)
          : checkedRequest(pipelineRequestSchema, isBare ? { pipeline: request } : request);
      const store = storeOf({ store: asked.store ?? worker.store });
      const given = 'pipeline' in asked ? asked.pipeline : await scoringPipeline(asked, store, env.storage);
      const pipeline = await loadSent(given, asked.set ?? [], env.storage);
      if (asked.runId !== undefined && (await readRecord(env.storage, { store, id: asked.runId }))) {
        throw new EmberlineError('BAD_CALL', `The store has a run ${asked.runId} already. Leave argument.runId out.`);
      }
      return {
        pipeline,
        run: newRun(store, { id: asked.runId, time: runTimeOf(asked.date ?? time, pipeline.timeZone) }),
        shards: 'shards' in asked ? asked.shards : undefined,
        lostAfterMs: worker.lostAfterMs,
      };
    },

    inputsVersion: ({ pipeline, run }) => inputsVersion(pipeline, run.time, env),

    driftVersion: async ({ pipeline, run }) => (await lastDrift(env.storage, run.store, pipeline.name))?.runId,

    metricDropVersion: async ({ pipeline, run }) =>
      (await lastMetricDrop(env.storage, run.store, pipeline.name))?.runId,

    claimInputs: (claim) => claimForFiring(claim, env.storage),

    async runTasks({ activity, input, first, count }) {
      const work = createActivities(env)[activity as TaskActivityName] as (
        input: unknown,
        task: number,
      ) => Promise<void>;
      const started = performance.now();
      let done = 0;
      do {
        env.signal.throwIfAborted();
        await work(input, first + done++);
      } while (done < count && performance.now() - started < LONGEST_BATCH_MS);
      const ms = Math.round(performance.now() - started);
      return { done, ms, worker: worker.identity, threads: env.machine.threads };
    },

    countWorkers: async () => Math.max(1, await countWorkers(Context.current().client, worker.taskQueue)),

    async planShards({ shards: asked, ...request }) {
      const size = await measureFit(request, env);
      const most = asked === undefined ? usefulShards(size, request, env) : size.pages;
      if (asked === undefined && most === 1) return { shards: 0, expected: 0 };
      const workers = Math.max(1, await countWorkers(Context.current().client, worker.taskQueue));
      const shards = Math.min(asked ?? workers, most, MOST_SHARDS);
      return { shards: asked === undefined && shards === 1 ? 0 : shards, expected: Math.min(shards, workers) };
    },

    leadFit: ({ expected, ...request }) => leadFit(request, expected, attempt, env),
    serveShard: ({ shard, ...request }) => serveShard(request, shard, attempt, env),
  };
}

type AnyActivity = (input: unknown) => Promise<unknown>;

function activitiesOf(worker: WorkerContext, attempt: ActivityAttempt): Record<string, AnyActivity> {
  const { env } = attempt;
  const shared = createActivities(env);
  const all = {
    ...shared,
    ...clusterActivities(worker, attempt),
    recordRun: ({ account, ...rest }: RunOutcome) =>
      shared.recordRun({
        ...rest,
        account: account.status === 'running' ? { ...account, temporal: worker.server } : account,
      }),
    fitModel: (request: Parameters<typeof fitModel>[0]) => fitModel(request, env, attempt),
  };
  return all as unknown as Record<string, AnyActivity>;
}

/** Every activity, as Temporal calls it. Each attempt has an environment of its own. */
export function temporalActivities(
  worker: WorkerContext,
): Record<string, (input: unknown, owner: ActivityOwner) => Promise<ActivityReply<unknown>>> {
  const names = Object.keys(activitiesOf(worker, { env: worker.env, number: 0, lostAfterMs: 0, log() {} }));
  const labelOf = (name: string, input: unknown): string => {
    if (name !== 'runTasks') return name;
    const { activity, first } = input as TaskBatch;
    return `${activity} from ${first}`;
  };
  return Object.fromEntries(
    names.map((name) => [
      name,
      (input: unknown, owner: ActivityOwner) =>
        runAttempt(worker, owner, labelOf(name, input), (attempt) => activitiesOf(worker, attempt)[name](input)),
    ]),
  );
}
