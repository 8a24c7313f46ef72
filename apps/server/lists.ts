// The data of the pages that list a store's runs and models.
import { readListedRecord, runIds } from '../../data/history/records.js';
import { aliasesOf } from '../../data/registry/aliases.js';
import { describeVersions } from '../../data/registry/catalogue.js';
import { lastDrift } from '../../data/registry/drift-mark.js';
import { modelNames } from '../../data/registry/versions.js';
import { unlessUnreadable } from '../../data/storage/records.js';
import type { HeldAlias, ListedRun, ModelsPage, RunFilter, RunsPage } from '../../spec/report/pages.js';
import type { RunRecord } from '../../spec/run/record.js';
import type { ServerContext } from './context.js';

const RUNS_A_PAGE = 50;
/** A filter looks through this many runs for one page, so that a request cannot read a whole large store. */
const MOST_RUNS_SEARCHED = 1000;

/** The versions that hold a model's aliases now. An alias that cannot be read is left out. */
export function aliasesNow({ storage, store }: ServerContext, name: string): Promise<HeldAlias[]> {
  return aliasesOf(storage, store, name, () => {});
}

async function readRecords({ storage, store }: ServerContext, ids: string[]): Promise<(RunRecord | undefined)[]> {
  const records: (RunRecord | undefined)[] = [];
  for (let first = 0; first < ids.length; first += RUNS_A_PAGE) {
    const some = ids.slice(first, first + RUNS_A_PAGE);
    records.push(...(await Promise.all(some.map((id) => readListedRecord(storage, { store, id })))));
  }
  return records;
}

function listed(record: RunRecord, held: HeldAlias[]): ListedRun {
  const { runId, pipeline, status, startedAt, endedAt, model, metrics, metricsOn, scores = [], evaluation } = record;
  const drift = [...scores.flatMap((score) => score.drift), ...(evaluation?.drift ?? [])];
  const used = [
    ...scores.map((score) => ({ name: score.model, version: score.modelVersion })),
    ...(evaluation ? [evaluation.model] : []),
  ];
  return {
    ...{ runId, name: pipeline.name, status, startedAt, endedAt, model, metrics, metricsOn },
    used: model ? [] : used.map(({ name, version }) => (version === undefined ? name : `${name}@${version}`)),
    aliases: held.flatMap(({ alias, version }) => (version === model?.version ? alias : [])),
    drifted: [...new Set(drift.flatMap(({ column, drifted }) => (drifted ? column : [])))],
  };
}

function matches(run: ListedRun, { q = '', show }: RunFilter): boolean {
  const { name, runId, model, used = [], aliases = [], drifted = [], status } = run;
  const text = [name, runId, model && `${model.name}@${model.version} ${model.type}`, ...used, ...aliases].join(' ');
  const kinds: Record<string, boolean> = { [status]: true, drifted: drifted.length > 0, aliased: aliases.length > 0 };
  const words = q.toLowerCase().split(/\s+/);
  return (!show || kinds[show] === true) && words.every((word) => text.toLowerCase().includes(word));
}

export async function runsPage(context: ServerContext, filter: RunFilter, before?: string): Promise<RunsPage> {
  const all = await runIds(context.storage, context.store);
  const left = before === undefined ? all : all.filter((id) => id < before);
  const held = new Map<string, HeldAlias[]>();
  const runs: ListedRun[] = [];
  let searched = 0;
  while (searched < Math.min(left.length, MOST_RUNS_SEARCHED) && runs.length < RUNS_A_PAGE) {
    for (const record of await readRecords(context, left.slice(searched, searched + RUNS_A_PAGE))) {
      if (runs.length === RUNS_A_PAGE) break;
      const [runId, name = ''] = [left[searched++], record?.model?.name];
      if (name && !held.has(name)) held.set(name, await aliasesNow(context, name));
      const run: ListedRun = record ? listed(record, held.get(name) ?? []) : { runId, name: runId, status: 'damaged' };
      if (matches(run, filter)) runs.push(run);
    }
  }
  return {
    page: 'runs',
    runs,
    filter,
    total: all.length,
    older: searched < left.length ? left[searched - 1] : undefined,
  };
}

export async function modelsPage(context: ServerContext): Promise<ModelsPage> {
  const { storage, store } = context;
  const runs = new Set(await runIds(storage, store));
  const versions: ModelsPage['versions'] = [];
  for (const model of await modelNames(storage, store)) {
    const entries = (await describeVersions(storage, store, model)).reverse();
    const mark = await unlessUnreadable(lastDrift(storage, store, model), () => {});
    const ids = [mark?.runId, ...entries.map(({ runId }) => runId)].flatMap((id) => (id && runs.has(id) ? id : []));
    const records = new Map((await readRecords(context, ids)).map((record) => [record?.runId, record]));
    const scored = mark && records.get(mark.runId)?.scores?.filter(({ drift }) => drift.some(({ drifted }) => drifted));
    for (const { uri, digest, data, runId = '', ...shown } of entries) {
      const names = [model, `${model}-${shown.version}`];
      const hasDrift = scored?.some((score) => names.includes(score.model) && score.modelVersion === shown.version);
      versions.push({
        ...shown,
        runId: runs.has(runId) ? runId : undefined,
        metricsOn: records.get(runId)?.metricsOn,
        drift: mark && hasDrift ? { runId: mark.runId, columns: mark.columns } : undefined,
      });
    }
  }
  return { page: 'models', versions };
}
