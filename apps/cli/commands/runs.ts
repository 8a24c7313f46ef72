import { storeOf } from '../../../activities/environment.js';
import { askToCancel, readListedRecord, requireRecord, runIds } from '../../../data/history/records.js';
import { comparePage } from '../../../data/report/compare-page.js';
import { htmlOf } from '../../../data/report/html.js';
import { flatSettings } from '../../../data/report/settings.js';
import { createStorage } from '../../../data/storage/create-storage.js';
import { resolveUri } from '../../../data/storage/uri.js';
import { EmberlineError } from '../../../spec/errors.js';
import { type RecordedError, type RunRecord, versionName } from '../../../spec/run/record.js';
import { plural } from '../../../spec/text/wording.js';
import type { Flags } from '../flags/common.js';
import { type TemporalFlags, temporalOptionsOf } from '../flags/temporal.js';
import { evaluationTables } from '../output/evaluation.js';
import { figure } from '../output/figures.js';
import { labelledLines, mainMetricText, shownPath, summaryOf } from '../output/summary.js';
import { plainTable, printable } from '../output/table.js';
import type { Terminal } from '../output/terminal.js';
import { duration } from '../output/terminal-reporter.js';
import { trialsTable } from '../output/trials.js';

const storage = createStorage();

function tookText({ startedAt, endedAt }: RunRecord): string {
  return endedAt === undefined ? '' : duration((Date.parse(endedAt) - Date.parse(startedAt)) / 1000);
}

function modelText({ model: trained, evaluation }: RunRecord): string {
  const model = trained ?? evaluation?.model;
  return model ? [model.name, model.version].filter(Boolean).join('@') : '';
}

/** Only Temporal knows that a run was terminated or timed out, until a worker has recorded it. */
async function correctStatuses(records: RunRecord[], flags: TemporalFlags, terminal: Terminal): Promise<void> {
  const going = records.filter(({ status, workflowId }) => status === 'running' && workflowId !== undefined);
  if (going.length === 0) return;
  const { findEndings } = await import('../../../orchestration/temporal/ended-runs.js');
  const endings = await findEndings(going, temporalOptionsOf(flags), (warning) => terminal.reporter.warn(warning));
  for (const record of going) Object.assign(record, endings.get(record.runId));
}

export async function list(
  name: string | undefined,
  flags: Flags & TemporalFlags & { limit: number },
  terminal: Terminal,
): Promise<void> {
  const store = storeOf(flags);
  const records: RunRecord[] = [];
  // Their pipeline is not known, so they show whatever name is asked for.
  const damaged: { runId: string; status: 'damaged'; error: RecordedError }[] = [];
  for (const id of await runIds(storage, store)) {
    if (records.length + damaged.length === flags.limit) break;
    const record = await readListedRecord(storage, { store, id }, ({ code, message }) => {
      terminal.reporter.warn(message);
      damaged.push({ runId: id, status: 'damaged', error: { code, message } });
    });
    if (record && (name === undefined || record.pipeline.name === name)) records.push(record);
  }
  await correctStatuses(records, flags, terminal);
  records.sort((a, b) => Date.parse(b.startedAt) - Date.parse(a.startedAt));
  const rows = records.map((run) => [
    run.runId,
    run.pipeline.name,
    run.status,
    tookText(run),
    modelText(run),
    mainMetricText(run.metrics),
  ]);
  const entries = records.map(
    ({ runId, pipeline, status, startedAt, endedAt, model, rows: counts, metrics, error }) => {
      return { runId, name: pipeline.name, status, startedAt, endedAt, model, rows: counts, metrics, error };
    },
  );
  rows.push(...damaged.map(({ runId, status }) => [runId, '', status, '', '', '']));
  const table = plainTable(['run', 'pipeline', 'status', 'took', 'model', 'metric'], rows);
  terminal.answer(
    flags,
    [...entries, ...damaged],
    rows.length > 0 ? table : `There are no such runs in ${shownPath(store)}.\n`,
  );
}

export async function show(id: string, flags: Flags & TemporalFlags, terminal: Terminal): Promise<void> {
  const record = await requireRecord(storage, storeOf(flags), id);
  await correctStatuses([record], flags, terminal);
  const { runId, pipeline, status, startedAt, inputs, tables = [], error, warnings = [] } = record;
  const head = labelledLines([
    ['Run', `${runId} of ${pipeline.name}, started ${startedAt}`],
    ['Status', status],
    ['Error', error && `${error.message} [${error.code}]`],
    ['Inputs', inputs && (inputs.length === 1 ? shownPath(inputs[0].uri) : plural(inputs.length, 'file'))],
    ...tables.map((table): [string, string] => ['Table', `${shownPath(table.uri)}, ${versionName(table)}`]),
  ]);
  terminal.answer(
    flags,
    record,
    trialsTable(record) +
      evaluationTables(record) +
      head +
      summaryOf(record) +
      labelledLines(warnings.map((warning) => ['Warning', warning])),
  );
}

async function writeComparison(records: RunRecord[], out: string, flags: Flags, terminal: Terminal): Promise<void> {
  if (records.length !== 2 || !/\.html?$/i.test(out)) {
    throw new EmberlineError(
      'BAD_CALL',
      '--out writes a page about two runs. Name two, and a file that ends in .html.',
    );
  }
  const page = resolveUri(process.cwd(), out);
  await storage.write(page, await htmlOf(await comparePage(storage, storeOf(flags), records)));
  terminal.answer(flags, { page }, labelledLines([['Page', shownPath(page)]]));
}

export async function compare(
  ids: string[],
  flags: Flags & TemporalFlags & { out?: string },
  terminal: Terminal,
): Promise<void> {
  const records = await Promise.all(ids.map((id) => requireRecord(storage, storeOf(flags), id)));
  await correctStatuses(records, flags, terminal);
  if (flags.out !== undefined) return writeComparison(records, flags.out, flags, terminal);
  const sideBySide = (entriesOf: (record: RunRecord) => [string, string][]): string[][] => {
    const maps = records.map((record) => new Map(entriesOf(record)));
    const keys = new Set(maps.flatMap((map) => [...map.keys()]));
    return [...keys].map((key) => [key, ...maps.map((map) => map.get(key) ?? '')]);
  };
  const results = sideBySide((run) => [
    ['status', run.status],
    ['model', modelText(run)],
    ['took', tookText(run)],
    ...flatSettings(run.rows ?? {}, 'rows'),
    ...Object.entries(run.metrics ?? {}).map(([name, value]): [string, string] => [name, figure(value)]),
  ]);
  const differing = sideBySide((run) => flatSettings(run.pipeline)).filter(([, ...values]) => new Set(values).size > 1);
  const json = {
    runs: records.map(({ runId, status, model, rows, metrics, seconds }) => ({
      runId,
      status,
      model,
      rows,
      metrics,
      seconds,
    })),
    settings: differing.map(([setting, ...values]) => ({ setting, values })),
  };
  terminal.answer(flags, json, plainTable(['', ...records.map(({ runId }) => runId)], [...results, ...differing]));
}

export async function logs(id: string, flags: Flags, terminal: Terminal): Promise<void> {
  const { log } = await requireRecord(storage, storeOf(flags), id);
  terminal.answer(flags, log, `${log.flatMap((entry) => entry.split('\n').map(printable)).join('\n')}\n`);
}

export async function send(
  id: string,
  flags: Flags & { mlflow?: string; experiment?: string },
  terminal: Terminal,
): Promise<void> {
  const { sendToMlflow } = await import('../../../activities/run/mlflow.js');
  const store = storeOf(flags);
  const record = await requireRecord(storage, store, id);
  const tools = { storage, signal: terminal.hooks.signal as AbortSignal };
  const mlflow = await sendToMlflow(record, store, { url: flags.mlflow, experiment: flags.experiment }, tools);
  terminal.answer(flags, mlflow, summaryOf({ mlflow }));
}

export async function cancel(id: string, flags: Flags & TemporalFlags, terminal: Terminal): Promise<void> {
  const store = storeOf(flags);
  // A run that waits for a worker has no record yet.
  const record = await requireRecord(storage, store, id).catch((error: unknown) => {
    if (flags.temporal === undefined) throw error;
    return { runId: id, workflowId: id, status: 'running' };
  });
  const { runId, workflowId, status } = record;
  if (status !== 'running')
    throw new EmberlineError('NOT_FOUND', `The run ${runId} is not going: its status is ${status}.`);
  if (workflowId === undefined) await askToCancel(storage, { store, id: runId });
  else {
    const { withTemporal } = await import('../../../orchestration/temporal/connect.js');
    const { cancelRun } = await import('../../../orchestration/temporal/runs.js');
    await withTemporal(temporalOptionsOf(flags), (temporal) => cancelRun(temporal, workflowId));
  }
  terminal.answer(flags, { runId, status: 'cancelling' }, `The run ${runId} is asked to stop.\n`);
}
