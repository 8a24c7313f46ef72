import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { writeRecord } from '../../data/history/records.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { classValues } from '../../ml/model/label.js';
import type { Trained } from '../../ml/training/model-learner.js';
import { unpackPlain } from '../../spec/plain.js';
import type { RunOutcome } from './interface.js';

const CANCELLED_WRITE_MS = 2000;

export async function recordRun({ account, table, fitted, run }: RunOutcome, given: Environment): Promise<string> {
  // Cancelling a run also ends its storage's requests, and that is the very thing to record.
  const signal = given.signal.aborted ? AbortSignal.timeout(CANCELLED_WRITE_MS) : undefined;
  const env = signal ? { ...given, signal, storage: createStorage({ signal }) } : given;
  const trained = fitted && unpackPlain<Trained>(await env.storage.read(fitted.uri));
  return writeRecord(env.storage, run.store, {
    formatVersion: 1,
    ...account,
    time: run.time,
    inputs: table && (await loadTable(table, env)).files,
    classes: trained?.model.classes && classValues(trained.model.classes),
    confusion: trained?.evaluation?.confusion,
    roc: trained?.evaluation?.roc,
    lossCurve: trained?.lossCurve,
    importances: trained?.model.importances,
  });
}
