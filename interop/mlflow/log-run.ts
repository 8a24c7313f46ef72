// Each step looks for what an earlier attempt left, so logging a run twice gives one MLflow run and one version.
import { fileURLToPath } from 'node:url';
import type { ModelFiles } from '../../data/registry/model-folder.js';
import type { Storage } from '../../data/storage/storage.js';
import { isUrl, joinUri } from '../../data/storage/uri.js';
import { EmberlineError, type ErrorCode, hasCode } from '../../spec/errors.js';
import type { RunRecord } from '../../spec/run/record.js';
import type { MlflowRun } from '../../spec/run/result.js';
import type { MlflowClient } from './client.js';
import { type Entry, metricsOf, paramsOf, RUN_ID_TAG, tagsOf } from './entries.js';
import { mlflowModelFiles } from './model-files.js';

/** MLflow's limits for one request. */
const PARAMS_A_BATCH = 100;
const METRICS_A_BATCH = 1000;
const STATUSES = { running: 'RUNNING', succeeded: 'FINISHED', failed: 'FAILED', cancelled: 'KILLED' };

export interface RunToLog {
  record: RunRecord;
  report?: Uint8Array;
  modelFiles?: ModelFiles;
  /** Those that the model holds in the store. */
  aliases: string[];
  experiment: string;
  register: boolean;
}

interface TrackedRun {
  info: { run_id: string; artifact_uri: string };
  data?: { params?: Entry[] };
}

function ignoring(code: ErrorCode): (error: unknown) => undefined {
  return (error) => {
    if (!hasCode(error, code)) throw error;
  };
}

async function experimentId(client: MlflowClient, name: string): Promise<string> {
  const find = (): Promise<{ experiment: { experiment_id: string } }> =>
    client.get('experiments/get-by-name', { experiment_name: name });
  const found = await find().catch(ignoring('NOT_FOUND'));
  if (!found) await client.post('experiments/create', { name }).catch(ignoring('OUTPUT_IN_USE'));
  return (found ?? (await find())).experiment.experiment_id;
}

async function openRun(client: MlflowClient, experiment: string, record: RunRecord): Promise<TrackedRun> {
  const search = { experiment_ids: [experiment], filter: `tags.\`${RUN_ID_TAG}\` = '${record.runId}'` };
  const { runs = [] } = await client.post<{ runs?: TrackedRun[] }>('runs/search', search);
  if (runs.length > 0) return runs[0];
  const created = await client.post<{ run: TrackedRun }>('runs/create', {
    experiment_id: experiment,
    run_name: record.runId,
    start_time: Date.parse(record.startedAt),
    tags: [...tagsOf(record), { key: 'mlflow.source.name', value: record.pipeline.name }],
  });
  return created.run;
}

async function logEntries(client: MlflowClient, { info, data }: TrackedRun, record: RunRecord): Promise<void> {
  const inBatches = async (kind: string, entries: object[], size: number): Promise<void> => {
    for (let first = 0; first < entries.length; first += size) {
      await client.post('runs/log-batch', { run_id: info.run_id, [kind]: entries.slice(first, first + size) });
    }
  };
  // MLflow refuses a parameter that changes, as one might if another release sends the run again.
  const logged = new Set(data?.params?.map(({ key }) => key));
  const params = paramsOf(record).filter(({ key }) => !logged.has(key));
  await inBatches('params', params, PARAMS_A_BATCH);
  await inBatches('metrics', metricsOf(record), METRICS_A_BATCH);
}

/** A server either takes a run's files itself, or names a location that its clients write to. */
function artifactWriter(
  client: MlflowClient,
  root: string,
  storage: Storage,
): (path: string, content: Uint8Array | string) => Promise<void> {
  const [, served] =
    /^(?:mlflow-artifacts:(?:\/\/[^/]*)?|https?:.*\/mlflow-artifacts\/artifacts)\/(.*)$/.exec(root) ?? [];
  if (served !== undefined) return (path, content) => client.upload(`${served}/${path}`, content);
  const folder = root.startsWith('file:') ? fileURLToPath(root) : root;
  const isOnThisMachine = /^(localhost|127\.[\d.]+|\[::1\])$/.test(new URL(client.url).hostname);
  if (isUrl(folder) || (isOnThisMachine && !/^\w{2,}:/.test(folder))) {
    return (path, content) => storage.write(joinUri(folder, path), content);
  }
  throw new EmberlineError(
    'UNSUPPORTED',
    `MLflow keeps this experiment's files in ${root}, which cannot be written from here. Use an experiment whose files ` +
      'are on S3 or Azure, or go through the server (--serve-artifacts).',
  );
}

async function registerVersion(
  client: MlflowClient,
  { info }: TrackedRun,
  { name, version: ownVersion, digest }: NonNullable<RunRecord['model']>,
  aliases: string[],
): Promise<number> {
  await client.post('registered-models/create', { name }).catch(ignoring('OUTPUT_IN_USE'));
  type Version = { name: string; version: string };
  const filter = `run_id = '${info.run_id}'`;
  const found = await client.get<{ model_versions?: Version[] }>('model-versions/search', { filter });
  const tags = [
    { key: 'emberline.version', value: String(ownVersion) },
    { key: 'emberline.digest', value: digest },
  ];
  const fresh = { name, run_id: info.run_id, source: `${info.artifact_uri}/model`, tags };
  const { version } =
    found.model_versions?.find((each) => each.name === name) ??
    (await client.post<{ model_version: Version }>('model-versions/create', fresh)).model_version;
  // MLflow keeps these names for itself.
  for (const alias of aliases.filter((each) => !/^(latest|v\d+)$/i.test(each))) {
    await client.post('registered-models/alias', { name, alias, version });
  }
  return Number(version);
}

export async function logRun(client: MlflowClient, run: RunToLog, storage: Storage): Promise<MlflowRun> {
  const { record, report, modelFiles } = run;
  const experiment = await experimentId(client, run.experiment);
  const tracked = await openRun(client, experiment, record);
  const { run_id: runId, artifact_uri: root } = tracked.info;
  await logEntries(client, tracked, record);

  const write = artifactWriter(client, root, storage);
  if (report) await write('report.html', report);
  let version: number | undefined;
  if (record.model && modelFiles) {
    for (const [path, content] of mlflowModelFiles(modelFiles, record.model, runId))
      await write(`model/${path}`, content);
    // A run that failed after it saved its model must not become the registry's latest version.
    const isRegistered = run.register && record.status === 'succeeded';
    if (isRegistered) version = await registerVersion(client, tracked, record.model, run.aliases);
  }
  const end = Date.parse(record.endedAt ?? record.startedAt);
  await client.post('runs/update', { run_id: runId, status: STATUSES[record.status], end_time: end });
  return { runId, page: `${client.url}/#/experiments/${experiment}/runs/${runId}`, version };
}
