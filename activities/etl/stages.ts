import type { Environment } from '../../data/environment.js';
import { Cache } from '../../data/etl/cache.js';
import { damagedCache } from '../../data/etl/cache-marker.js';
import { partitionKeys } from '../../data/etl/keys.js';
import { readManifest, readPlan, writeManifest } from '../../data/etl/manifest.js';
import { partitionCount, type Relation } from '../../data/etl/plan.js';
import { copyRejected, countRows } from '../../data/etl/rejected.js';
import { schedule } from '../../data/etl/schedule/index.js';
import { storePartition } from '../../data/etl/stored-parts.js';
import { type RoundTasks, writeExchangeFile } from '../../data/etl/write-exchange.js';
import { EVERY_ROW } from '../../data/sql/operators/demand.js';
import { joinUri } from '../../data/storage/uri.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { EtlActivities, TaskList } from './interface.js';

interface PiecesManifest {
  plan: string;
  relations: Relation[];
  /** For each task, its relation and its partition. */
  tasks: [relation: number, index: number][];
  /** Present when the tasks write an exchange, and not the cache. */
  round?: RoundTasks;
}

type EtlStageActivities = Pick<
  EtlActivities,
  'startStage' | 'storePiece' | 'finishStage' | 'fileRejectedRows' | 'finishTable'
>;

function rejectedFolder(run: RunRef): string {
  return joinUri(run.store, 'runs', run.id, 'rejected');
}

async function taskList(manifest: PiecesManifest, run: RunRef, env: Environment): Promise<TaskList> {
  return { uri: await writeManifest(env.storage, run.work, 'pieces', manifest), count: manifest.tasks.length };
}

/** The tasks for `storePiece` that store these relations. */
export async function pieceTasks(uri: string, relations: Relation[], run: RunRef, env: Environment): Promise<TaskList> {
  const plan = await readPlan(env.storage, uri);
  const keys = relations.map((relation) => partitionKeys(plan, relation));
  await new Cache(env.storage, plan.store).announce(keys.flat());
  const tasks = keys.flatMap((own, relation) => own.map((_, index): [number, number] => [relation, index]));
  return taskList({ plan: uri, relations, tasks }, run, env);
}

export function createEtlStageActivities(env: Environment): EtlStageActivities {
  const { storage } = env;
  return {
    async startStage({ plan: uri, run, after, needs: { order, identity } = { order: true, identity: true } }) {
      const plan = await readPlan(storage, uri);
      const orderedRows = order === true ? EVERY_ROW : Number(order);
      const next = await schedule(plan, { orderedRows, identified: identity }, after, env);
      if ('tasks' in next) {
        const { id, relation, indices, round } = next.tasks;
        const tasks = indices.map((index): [number, number] => [0, index]);
        return { ...(await taskList({ plan: uri, relations: [relation], tasks, round }, run, env)), id };
      }
      const table = { ...plan.table, relation: next.relation };
      const finished = await writeManifest(storage, run.work, 'plan', { ...plan, table });
      return { uri: finished, count: 0, isLast: true, isUnordered: next.isUnordered };
    },

    async storePiece({ uri }, task) {
      const { plan: planUri, relations, tasks, round } = await readManifest<PiecesManifest>(storage, uri);
      const plan = await readPlan(storage, planUri);
      const [relation, index] = tasks[task];
      if (round) await writeExchangeFile(plan, relations[relation], round, index, env);
      else await storePartition(plan, relations[relation], index, env);
    },

    async finishStage({ plan }) {
      throw damagedCache(plan);
    },

    async fileRejectedRows({ plan, run }, task) {
      await copyRejected(await readPlan(storage, plan), task, rejectedFolder(run), env);
    },

    async finishTable({ plan: uri, run }) {
      const plan = await readPlan(storage, uri);
      const rows = await countRows(plan, rejectedFolder(run), env);
      return { uri, partitions: partitionCount(plan, plan.table.relation), rows };
    },
  };
}
