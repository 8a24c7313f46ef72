import { z } from 'zod';
import { requireRunnable } from '../../../activities/run/prepare.js';
import { readStoredDocument } from '../../../data/pipeline-file/document.js';
import { checkDocument } from '../../../data/pipeline-file/load.js';
import { resolveUri } from '../../../data/storage/uri.js';
import { splitUri } from '../../../data/tables/folder-manifest.js';
import { newRun } from '../../../orchestration/new-run.js';
import { EmberlineError } from '../../../spec/errors.js';
import type { Pipeline } from '../../../spec/pipeline/index.js';
import { pathText, validate } from '../../../spec/problems.js';
import type { RunRef } from '../../../spec/run/run-ref.js';
import { runTimeOf } from '../../../spec/run/run-time.js';
import { quoted } from '../../../spec/text/wording.js';
import type { ServerContext } from '../context.js';
import { HttpError } from '../http-error.js';
import { parseBody } from '../json.js';
import { Locations } from './locations.js';
import { requireTableFiles } from './table-locations.js';

const SPARK_SETTINGS = [
  ...['className', 'jars', 'pyFiles', 'files', 'archives', 'conf', 'queue'],
  ...['driverMemory', 'driverCores', 'executorMemory', 'executorCores', 'numExecutors'],
];

export const submissionSchema = z.strictObject({
  file: z
    .string()
    .regex(/^[^\0]+$/, 'must be a path.')
    .describe('A YAML or JSON pipeline in the store.'),
  args: z.array(z.string()).nullish().describe('Overrides, each as "a.b=value", and perhaps "--date" and a day.'),
  name: z
    .string()
    .regex(/^(?!\d+$).{1,200}$/, 'must be 1 to 200 characters, and not only digits, which would be an id.')
    .nullish()
    .describe('While this batch is going, no other may have its name.'),
  proxyUser: z.string().max(200).nullish().describe('Given back as it is. It changes no rights.'),
  ...Object.fromEntries(SPARK_SETTINGS.map((key) => [key, z.unknown().optional().describe('For Spark. Ignored.')])),
});

/** A job that is checked, with absolute paths that lie where jobs may go. */
export interface BatchJob {
  pipeline: Pipeline;
  run: RunRef;
}

export interface Submission extends BatchJob {
  name: string | null;
  proxyUser: string | null;
  /** How its log begins. */
  log: string[];
}

export async function readSubmission(body: unknown, context: ServerContext): Promise<Submission> {
  const given = parseBody(body).exact;
  const checked = validate(submissionSchema, given);
  if (!('value' in checked)) {
    const lines = checked.problems.map(({ path, message }) => `${pathText(path) || 'The body'} ${message}`);
    throw new EmberlineError('BAD_CALL', lines.slice(0, 10).join('\n'));
  }
  const { file, args, name = null, proxyUser = null } = checked.value;
  const { storage, store } = context;
  const uri = resolveUri(store, file);
  requirePipelineName(uri);
  const locations = await Locations.of(context);
  await locations.requirePipelineFile(uri);

  const { set, date } = readArguments(args ?? []);
  const [folder] = splitUri(uri);
  const origin = { file, folder, overridesFolder: folder };
  const pipeline = requireRunnable(
    await checkDocument(await readStoredDocument(storage, uri, file), origin, set, storage),
  );
  const run = newRun(store, { time: date === undefined ? undefined : runTimeOf(date, pipeline.timeZone) });
  requireOwnMlflow(pipeline);
  await locations.requireJob(pipeline, run.time);
  await requireTableFiles(locations, pipeline, run.time, storage);

  const ignored = SPARK_SETTINGS.filter((key) => (given as Record<string, unknown>)[key] != null);
  const log = [`Accepted ${file} as the run ${run.id}`];
  if (ignored.length > 0) log.push(`Ignored, since only Spark has a use for them: ${ignored.join(', ')}`);
  return { pipeline, run, name, proxyUser, log: log.map((line) => `${new Date().toISOString()} ${line}`) };
}

/** A job sends the operator's MLflow credentials, so it may not choose where to. */
function requireOwnMlflow({ mlflow }: Pipeline): void {
  const own = process.env.MLFLOW_TRACKING_URI?.replace(/\/+$/, '');
  if (mlflow?.url === undefined || mlflow.url.replace(/\/+$/, '') === own) return;
  const mend = 'The operator names the one that jobs may use in MLFLOW_TRACKING_URI.';
  throw new HttpError(403, 'ACCESS_DENIED', `mlflow.url is not this server's MLflow: ${mlflow.url}. ${mend}`);
}

function requirePipelineName(uri: string): void {
  if (/\.(ya?ml|json)$/i.test(uri)) return;
  const file = quoted(splitUri(uri)[1]);
  throw new EmberlineError(
    'BAD_CALL',
    /\.(py|jar|r|scala|zip|egg)$/i.test(uri)
      ? `${file} is a Spark program, and Emberline runs pipeline files. docs/from-spark.md, the migration guide, shows how to write one for it.`
      : `${file} is no YAML or JSON pipeline. The server runs no code, so a TypeScript pipeline must be written out as JSON.`,
  );
}

function readArguments(args: string[]): { set: string[]; date?: string } {
  const read: { set: string[]; date?: string } = { set: [] };
  for (let at = 0; at < args.length; at++) {
    const [, flag, attached] = /^--(set|date)(?:[= ](.*))?$/s.exec(args[at]) ?? [];
    const value = flag === undefined ? args[at] : (attached ?? args[++at] ?? '');
    if (flag === 'date') read.date = value;
    else if (/^[^-=][^=]*=/.test(value)) read.set.push(value);
    else {
      const mend = 'Write each as setting=value, as in "model.maxIter=50", or give "--date" and a day.';
      throw new EmberlineError('BAD_CALL', `args[${at}] is no override. ${mend}`);
    }
  }
  return read;
}
