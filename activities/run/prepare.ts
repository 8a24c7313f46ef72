import { createHash } from 'node:crypto';
import type { Environment } from '../../data/environment.js';
import { checkDocument, loadPipeline } from '../../data/pipeline-file/load.js';
import { absoluteReference, findModel } from '../../data/registry/reference.js';
import type { Storage } from '../../data/storage/storage.js';
import { takeSnapshot } from '../../data/tables/snapshot.js';
import { EmberlineError, hasCode } from '../../spec/errors.js';
import type { Pipeline, PipelineInput } from '../../spec/pipeline/index.js';
import type { ScoreBatchRequest } from '../../spec/run/requests.js';
import { readingNeeds } from '../read-model.js';

/** As `loadPipeline`, for a pipeline that is about to run. */
export async function loadRunnable(given: unknown, overrides: readonly string[], storage: Storage): Promise<Pipeline> {
  return requireRunnable(await loadPipeline(given, overrides, storage));
}

/** As `loadRunnable`, on a worker. A bare word is a model's name, even if the worker has a folder of that name. */
export async function loadSent(given: unknown, overrides: readonly string[], storage: Storage): Promise<Pipeline> {
  if (typeof given === 'string') return loadRunnable(given, overrides, storage);
  const origin = { folder: process.cwd(), overridesFolder: process.cwd(), wordsAreNames: true };
  return requireRunnable(await checkDocument({ value: given, lineOf: () => undefined }, origin, overrides, storage));
}

export function requireRunnable(pipeline: Pipeline): Pipeline {
  if (pipeline.model || pipeline.score || pipeline.evaluate || pipeline.outputs) return pipeline;
  throw new EmberlineError(
    'BAD_PIPELINE',
    'The pipeline has nothing to do. Add `model` to train one, `score` or `evaluate` to run saved ones, or `outputs` to write tables.',
  );
}

/** The pipeline that scores one input with one model, in the model's time zone. A bare word is a model's name. */
export async function scoringPipeline(
  { model, input, out, columns, explain }: ScoreBatchRequest,
  store: string,
  storage: Storage,
): Promise<PipelineInput> {
  const { uri } = await findModel(storage, store, absoluteReference(process.cwd(), model));
  const { timeZone } = await readingNeeds(storage, uri);
  return {
    name: 'score',
    sources: { data: { path: input, columns } },
    timeZone,
    score: { models: [uri], out, explain },
  };
}

/** The pipeline that measures one model on one input, in the model's time zone. A bare word is a model's name. */
export async function evaluationPipeline(
  evaluate: NonNullable<PipelineInput['evaluate']>,
  source: { path: string; columns?: string[] },
  store: string,
  storage: Storage,
): Promise<PipelineInput> {
  const { uri } = await findModel(storage, store, absoluteReference(process.cwd(), evaluate.model));
  const { timeZone } = await readingNeeds(storage, uri);
  return { name: 'evaluate', sources: { data: source }, timeZone, evaluate };
}

/**
 * A hash that changes when a source's file is added, changed or removed, or its table gets a new version. Undefined
 * while a source has no files.
 */
export async function inputsVersion(pipeline: Pipeline, time: string, env: Environment): Promise<string | undefined> {
  const hash = createHash('sha256');
  try {
    for (const source of Object.values(pipeline.sources)) {
      const { files, table } = await takeSnapshot(source, time, pipeline.timeZone, env);
      if (table) hash.update(JSON.stringify([table.uri, table.version, table.stamp]));
      for (const { uri, version } of files) hash.update(JSON.stringify([uri, version]));
    }
  } catch (error) {
    if (hasCode(error, 'NO_INPUT')) return undefined;
    throw error;
  }
  return hash.digest('hex').slice(0, 32);
}
