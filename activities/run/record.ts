import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { ownProcessId } from '../../data/history/process-id.js';
import { writeRecord } from '../../data/history/records.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { classValues } from '../../ml/core/classes.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import { hasCode, messageOf } from '../../spec/errors.js';
import { unpackPlain } from '../../spec/plain.js';
import type { RunRecord } from '../../spec/run/record.js';
import { tablesRead } from '../etl/table-versions.js';
import type { Recorded, RunOutcome } from './interface.js';
import { writeReport } from './report.js';

const CANCELLED_WRITE_MS = 2000;

/** Cancelling a run aborts its storage requests, so recording the cancellation needs a fresh storage. */
function usableAfterCancel(given: Environment): Environment {
  const signal = given.signal.aborted ? AbortSignal.timeout(CANCELLED_WRITE_MS) : undefined;
  return signal ? { ...given, signal, storage: createStorage({ signal }) } : given;
}

/** A run that ends with a damaged cache still gets its record. */
function unlessDamagedCache(error: unknown): undefined {
  if (!hasCode(error, 'BAD_CACHE')) throw error;
}

/** What a record keeps of a fit. */
export function detailsOf(trained: Trained | undefined): Partial<RunRecord> {
  return {
    classes: trained?.model.classes && classValues(trained.model.classes),
    confusion: trained?.evaluation?.confusion,
    roc: trained?.evaluation?.roc,
    lossCurve: trained?.lossCurve,
    importances: trained?.model.importances,
    modelSettings: trained?.settings,
  };
}

export async function recordRun(outcome: RunOutcome, given: Environment): Promise<Recorded> {
  const { account, table, fitted, run } = outcome;
  const env = usableAfterCancel(given);
  const trained = fitted && unpackPlain<Trained>(await env.storage.read(fitted.uri));
  const record: RunRecord = {
    formatVersion: 1,
    ...account,
    time: run.time,
    inputs: table && (await loadTable(table, env).catch(unlessDamagedCache))?.files,
    tables: await tablesRead(run, env.storage),
    process: account.status === 'running' && account.workflowId === undefined ? ownProcessId() : undefined,
    ...detailsOf(trained),
  };
  try {
    if (account.status !== 'running') record.report = await writeReport(record, trained, outcome, env);
  } catch (error) {
    const warning = `The report could not be written: ${messageOf(error)}`;
    record.warnings = [...(record.warnings ?? []), warning];
    env.reporter.warn(warning);
  }
  return { record: await writeRecord(usableAfterCancel(given).storage, run.store, record), report: record.report };
}
