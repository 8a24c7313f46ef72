import { randomUUID } from 'node:crypto';
import type { Environment } from '../../data/environment.js';
import { Cache, cacheKey } from '../../data/etl/cache.js';
import { damagedCache } from '../../data/etl/cache-marker.js';
import { sourceKey } from '../../data/etl/keys.js';
import { readManifest, writeManifest } from '../../data/etl/manifest.js';
import { chooseTable, tablesBehind } from '../../data/etl/names.js';
import type { EtlPlan, PlanEntry, PlannedSource } from '../../data/etl/plan.js';
import { Planner, type PlannerSettings } from '../../data/etl/planner.js';
import { lenientPartitions } from '../../data/etl/rejected.js';
import { withPlanningSession } from '../../data/etl/session.js';
import { SIZES, type Sizes } from '../../data/etl/sizes.js';
import { stratumColumn, testRule } from '../../data/etl/split.js';
import { planOfTable, sourcePredicates } from '../../data/etl/table-plan.js';
import { copyUri } from '../../data/formats/text/lines/decoded.js';
import { inspectAsTrained } from '../../data/sources/as-trained.js';
import {
  type FileProfile,
  inspectFile,
  PROFILE_VERSION,
  type SourceFile,
  type SourceTable,
  unify,
} from '../../data/sources/index.js';
import { type Inspector, inspectorOfPack } from '../../data/sources/inspect.js';
import { packFiles, packPartitions } from '../../data/sources/packs.js';
import { anyOf } from '../../data/sql/analysis/conditions.js';
import type { Storage } from '../../data/storage/storage.js';
import { joinUri } from '../../data/storage/uri.js';
import type { TableVersion } from '../../data/tables/scan/table.js';
import type { EtlSourceSpec, EtlStepSpec } from '../../spec/pipeline/etl.js';
import type { SourceReading } from '../../spec/pipeline/reading.js';
import { duckDbSplit, duckDbStep } from './dialect.js';
import type { EtlActivities, EtlJob, TableRequest, TaskList } from './interface.js';
import type { OpenSource } from './table-sources.js';
import { snapshotForRun } from './table-versions.js';
import { withTrainedSettings } from './trained-sources.js';

interface InputManifest {
  store: string;
  /** In scoring, `readAs` is `spec` with the defaults that come from how the model's training data was read. */
  sources: {
    name: string;
    spec: EtlSourceSpec;
    readAs?: EtlSourceSpec;
    trained?: SourceReading;
    table?: TableVersion;
  }[];
  /** One for each task. Its cache entry holds the file's profile, or a list of the profiles of a pack's files. */
  files: { source: number; file: SourceFile | SourceFile[]; key: string }[];
}

type ListedRequest = TableRequest & { inputs: TaskList };
type PlanActivities = Pick<EtlActivities, 'listInputs' | 'inspectInput' | 'checkTables' | 'planTable'>;

function sizesOf({ sizes }: EtlJob): Sizes {
  return { ...SIZES, ...sizes };
}

function scopeOf({ job, table }: TableRequest, everything = false): { table: string; needs(name: string): boolean } {
  const sources = Object.keys(job.sources);
  const chosen = chooseTable(sources, job.etl, table);
  const needed = tablesBehind(chosen, sources, job.etl);
  return { table: chosen, needs: (name) => everything || needed.has(name) };
}

/** The store may have moved since a profile was cached, so its decoded copy is looked up again. */
async function withCopyIn(folder: string, profile: FileProfile, storage: Storage): Promise<FileProfile> {
  if (!profile.coding?.copy) return profile;
  const uri = copyUri(folder, profile.coding);
  const copy = await storage.stat(uri);
  if (!copy) throw damagedCache(uri);
  return { ...profile, coding: { ...profile.coding, copy } };
}

/** Each source, with the profiles that `inspectInput` has cached for its files. */
export async function inspectedSources(inputs: TaskList, { storage }: Environment) {
  const { store, sources, files } = await readManifest<InputManifest>(storage, inputs.uri);
  const entries = await new Cache(storage, store).requireAll<FileProfile | FileProfile[]>(files.map(({ key }) => key));
  const profiles = await Promise.all(
    entries.map(async ({ folder, value }) =>
      Array.isArray(value) ? value : [await withCopyIn(folder, value, storage)],
    ),
  );
  return sources.map((source, index) => ({
    ...source,
    profiles: profiles.filter((_, at) => files[at].source === index).flat(),
  }));
}

export function createPlanActivities(env: Environment): PlanActivities {
  async function openSources(request: ListedRequest): Promise<OpenSource[]> {
    const opened: OpenSource[] = [];
    for (const { name, spec, readAs = spec, trained, table, profiles: own } of await inspectedSources(
      request.inputs,
      env,
    )) {
      const unified = (files: FileProfile[]): SourceTable => unify(readAs, files, request.job.expected, trained);
      if (table) {
        const { openTable } = await import('./table-sources.js');
        opened.push(await openTable({ name, spec, table }, unified, request, env));
        continue;
      }
      const { columns, partitions, warnings } = unified(own);
      for (const warning of warnings) env.reporter.warn(warning);
      opened.push({
        source: { name, spec, files: own.map(({ file }) => file), columns, partitions: packPartitions(partitions) },
      });
    }
    return opened;
  }

  async function planSteps(
    { job, run }: TableRequest,
    sources: PlannedSource[],
    steps: EtlStepSpec[],
    settings: Pick<PlannerSettings, 'splitsAll' | 'warn'>,
  ): Promise<{ planner: Planner; statements: string[] }> {
    const { timeZone } = job;
    const names = Object.keys(job.sources);
    const planner = new Planner(sources, { ...settings, time: run.time, timeZone, names, sizes: sizesOf(job) });
    const statements: string[] = [];
    if (steps.length === 0) return { planner, statements };
    await withPlanningSession(timeZone, async (connection) => {
      for (const written of steps) {
        const step = await duckDbStep(connection, written, planner.entries, job);
        await planner.addStep(connection, step);
        statements.push(step.sql);
      }
    });
    return { planner, statements };
  }

  /** Which files of a table are read depends on the steps' filters, so a first plan finds those and a second uses them. */
  async function planJob(request: ListedRequest, everything = false): Promise<{ plan: EtlPlan; entries: PlanEntry[] }> {
    const { job, run } = request;
    const { timeZone, dialect, params } = job;
    const { table, needs } = scopeOf(request, everything);
    const steps = job.etl.filter((step) => needs(step.name));
    const opened = await openSources(request);
    const sources = opened.map(({ source }) => source);
    if (opened.some(({ pruned }) => pruned)) {
      const { planner } = await planSteps(request, sources, steps, { splitsAll: true, warn() {} });
      const predicates = await withPlanningSession(timeZone, (connection) =>
        sourcePredicates(connection, planner, table),
      );
      for (const [at, { pruned }] of opened.entries())
        if (pruned) sources[at] = await pruned(predicates.get(at) ?? anyOf([]));
    }
    const warn = (warning: string): void => env.reporter.warn(warning);
    const { planner, statements } = await planSteps(request, sources, steps, { splitsAll: everything, warn });
    const given = { store: run.store, time: run.time, timeZone, dialect, params, sources, statements };
    const work = joinUri(run.work, 'etl', randomUUID().slice(0, 13));
    return { plan: await planOfTable(planner, table, given, { sizes: sizesOf(job), work }), entries: planner.entries };
  }

  return {
    async listInputs(request) {
      const { job, run } = request;
      const { needs } = scopeOf(request, request.everything);
      const readings = job.readings && (await readManifest<SourceReading[][]>(env.storage, job.readings));
      const sources: InputManifest['sources'] = [];
      const files: InputManifest['files'] = [];
      for (const [name, given] of Object.entries(job.sources).filter(([name]) => needs(name))) {
        const snapshot = await snapshotForRun(given, run, job.timeZone, env);
        const spec = { ...given, path: snapshot.path };
        const scoring = readings ? withTrainedSettings(name, spec, readings, job.expected !== undefined) : undefined;
        const source = sources.push({ name, spec, ...scoring, table: snapshot.table }) - 1;
        const { path, sample, maxBadShare, ...settings } = scoring?.readAs ?? spec;
        const form = { ...settings, trained: scoring?.trained };
        for (const pack of packFiles(snapshot.files)) {
          const file = pack.length > 1 ? pack : pack[0];
          files.push({ source, file, key: cacheKey('profile', PROFILE_VERSION, file, form) });
        }
      }
      await new Cache(env.storage, run.store).announce(files.map(({ key }) => key));
      const inputs: InputManifest = { store: run.store, sources, files };
      const uri = await writeManifest(env.storage, run.work, 'inputs', inputs);
      return {
        uri,
        count: files.length,
        ...(files.some(({ file }) => Array.isArray(file)) && { unit: 'packs of files' }),
      };
    },

    async inspectInput(tasks, task) {
      const { store, sources, files } = await readManifest<InputManifest>(env.storage, tasks.uri);
      const { source, file, key } = files[task];
      const { spec, readAs = spec, trained } = sources[source];
      const profileOf = (one: SourceFile, inspect: Inspector): Promise<FileProfile> =>
        trained ? inspectAsTrained((settings) => inspect(one, settings), readAs, trained) : inspect(one, readAs);
      await new Cache(env.storage, store).ensure(key, async (folder) => {
        if (!Array.isArray(file)) return profileOf(file, (one, settings) => inspectFile(one, settings, env, folder));
        const inspect = await inspectorOfPack(file, readAs, env);
        const profiles: FileProfile[] = [];
        for (const one of file) profiles.push(await profileOf(one, inspect));
        return profiles;
      });
    },

    async checkTables(request) {
      const { plan, entries } = await planJob(request, true);
      const { columns } = plan.table.relation;
      const { split, labelCol } = request;
      if (split && !split.stratify) await testRule(plan, await duckDbSplit(split, plan));
      else if (labelCol !== undefined || split?.stratify !== true) stratumColumn(columns, split, labelCol);
      const width = Math.max(...entries.map(({ name }) => name.length));
      const lines = entries.map(
        ({ name, kind, how }) => `${kind === 'source' ? 'source' : 'step  '}  ${name.padEnd(width)}  ${how}`,
      );
      return { table: plan.table.name, columns, tables: entries, lines };
    },

    async planTable(request) {
      const { plan } = await planJob(request);
      const lenient = lenientPartitions(plan);
      const keys = lenient.map(({ source, index }) => sourceKey(plan, source, index));
      if (keys.length > 0) await new Cache(env.storage, plan.store).announce(keys);
      const uri = await writeManifest(env.storage, request.run.work, 'plan', plan);
      return { uri, stages: plan.graph ? 1 : 0, lenient: lenient.length };
    },
  };
}
