import { vectorSize } from '../../data/batch/field.js';
import type { Environment } from '../../data/environment.js';
import { loadTrainingSet, type TrainingSet } from '../../data/etl/training-set.js';
import { isUrl } from '../../data/storage/uri.js';
import { estimatorOf } from '../../ml/estimators/index.js';
import type { SettledSpec } from '../../spec/models/index.js';
import { AUTOMATIC_BOOSTING } from '../../spec/models/trees.js';
import { computeOf } from '../compute.js';
import type { FitRequest } from './interface.js';

const PAGES_MEASURED = 8;

export async function storedRowBytes({ train }: TrainingSet, { storage }: Environment): Promise<number> {
  const step = Math.ceil(train.length / PAGES_MEASURED);
  const pages = train.filter((_, index) => index % step === 0);
  const files = await Promise.all(pages.map(({ uri }) => storage.stat(uri)));
  return (
    files.reduce((bytes, file) => bytes + (file?.bytes ?? 0), 0) / pages.reduce((rows, page) => rows + page.rows, 0)
  );
}

/**
 * The bytes that each of a shard's threads must have to work through in a pass, for the pass to outlast its exchange.
 * On a disk, two shards of 45 MB only broke even. An exchange through an object store is taken to be 40 times as long.
 */
const LEAST_THREAD_BYTES = { disk: 64 * 2 ** 20, objectStore: 40 * 64 * 2 ** 20 };

export interface FitSize {
  pages: number;
  rows: number;
  /** What the learner keeps of all the rows. */
  bytes: number;
}

/** An estimate from before the stages are fitted. It only decides where a fit runs: pages that do not fit stream from disk. */
export async function measureFit({ fit, trainingSet }: FitRequest, env: Environment): Promise<FitSize> {
  const set = await loadTrainingSet(trainingSet, env);
  const stored = await storedRowBytes(set, env);
  const slots = set.fields.reduce((sum, field) => sum + (field.kind === 'vector' ? vectorSize(field) : 1), 0);
  const rows = trainingSet.rows.train;
  return { pages: set.train.length, rows, bytes: estimatorOf(fit.model).rowBytes(stored, slots) * rows };
}

/** The most shards that are worth having, however many workers there are. At 1, the fit should run in one activity. */
export function usefulShards({ pages, rows, bytes }: FitSize, { fit, run }: FitRequest, env: Environment): number {
  if (bytes > computeOf(env).budget.bytes) return pages;
  // A GPU's passes are too short to gain.
  if (env.machine.accelerator?.isRequired) return 1;
  const threadBytes = LEAST_THREAD_BYTES[isUrl(run.work) ? 'objectStore' : 'disk'];
  // A model of the type `auto` is not settled yet, so it is taken for the boosting that a large table gets.
  const model = fit.model.type === 'auto' ? { ...AUTOMATIC_BOOSTING, ...fit.model } : fit.model;
  const leastRows = estimatorOf(fit.model).leastShardRows?.(model as SettledSpec) ?? 1;
  const shards = Math.min(pages, Math.min(bytes / threadBytes, rows / leastRows) / env.machine.threads);
  return Math.max(1, Math.floor(shards));
}
