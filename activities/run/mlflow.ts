import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '../../data/environment.js';
import { type RunLocation, reportUri, requireRecord, writeRecord } from '../../data/history/records.js';
import { aliasesOf } from '../../data/registry/aliases.js';
import { hasModel, readModelFiles } from '../../data/registry/model-folder.js';
import { versionOf } from '../../data/registry/versions.js';
import { readIfExists } from '../../data/storage/read-if-exists.js';
import { MlflowClient } from '../../interop/mlflow/client.js';
import { logRun } from '../../interop/mlflow/log-run.js';
import { EmberlineError, hasCode, messageOf } from '../../spec/errors.js';
import { MLFLOW_URL, MLFLOW_URL_PROBLEM, type MlflowSpec } from '../../spec/pipeline/mlflow.js';
import type { RunRecord } from '../../spec/run/record.js';
import type { MlflowRun } from '../../spec/run/result.js';

const RETRY_DELAYS_MS = [300, 1500];
/** A server that hangs is not waited for again. */
const RETRY_WITHIN_MS = 15_000;
const NOT_SENT = 'The run is saved, but is not in MLflow.';

type Tools = Pick<Environment, 'storage' | 'signal'>;

function serverUrl(url = process.env.MLFLOW_TRACKING_URI): string {
  if (!url)
    throw new EmberlineError('BAD_CALL', 'No MLflow server is named. Give --mlflow URL, or set MLFLOW_TRACKING_URI.');
  if (!MLFLOW_URL.test(url)) throw new EmberlineError('BAD_CALL', `MLflow's address ${MLFLOW_URL_PROBLEM}`);
  return url;
}

async function withRetries<T>(work: () => Promise<T>, signal: AbortSignal): Promise<T> {
  const started = Date.now();
  for (const delay of RETRY_DELAYS_MS) {
    try {
      return await work();
    } catch (error) {
      if (!hasCode(error, 'UNAVAILABLE') || Date.now() - started > RETRY_WITHIN_MS) throw error;
      await sleep(delay, undefined, { signal });
    }
  }
  return work();
}

/** Logs a run that has ended, and notes in its record where. `given` comes before the pipeline's own settings. */
export async function sendToMlflow(
  record: RunRecord,
  store: string,
  given: Partial<MlflowSpec>,
  { storage, signal }: Tools,
): Promise<MlflowRun> {
  const { runId: id, pipeline, model, status } = record;
  if (status === 'running') throw new EmberlineError('BAD_CALL', `The run ${id} is still going. Send it once it ends.`);
  const client = new MlflowClient(serverUrl(given.url ?? pipeline.mlflow?.url), signal);
  // The store may have moved since the run, and the version may have been deleted.
  const folder = model && versionOf(store, model.name, model.version).uri;
  const held = model ? await aliasesOf(storage, store, model.name) : [];
  const run = {
    record,
    report: await readIfExists(storage, reportUri({ store, id })),
    modelFiles: folder && (await hasModel(storage, folder)) ? await readModelFiles(storage, folder) : undefined,
    aliases: held.filter(({ version }) => version === model?.version).map(({ alias }) => alias),
    experiment: given.experiment ?? pipeline.mlflow?.experiment ?? pipeline.name,
    register: pipeline.mlflow?.register ?? true,
  };
  const mlflow = await withRetries(() => logRun(client, run, storage), signal);
  const warnings = record.warnings?.filter((warning) => !warning.startsWith(NOT_SENT));
  await writeRecord(storage, store, { ...record, warnings, mlflow });
  return mlflow;
}

/** The store has the whole run by now, so a failure here is only a warning. */
export async function logToMlflow({ store, id }: RunLocation, env: Environment): Promise<MlflowRun | undefined> {
  const record = await requireRecord(env.storage, store, id);
  try {
    return await sendToMlflow(record, store, {}, env);
  } catch (error) {
    env.signal.throwIfAborted();
    const warning = `${NOT_SENT} ${messageOf(error)} Send it later with: emberline runs send ${id}`;
    env.reporter.warn(warning);
    await writeRecord(env.storage, store, { ...record, warnings: [...new Set(record.warnings).add(warning)] });
    return undefined;
  }
}
