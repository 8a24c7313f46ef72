import type { Environment } from '../../data/environment.js';
import { shortHash } from '../../data/etl/cache-marker.js';
import { loadTable } from '../../data/etl/table.js';
import { loadTrainingSet, type TrainingSet } from '../../data/etl/training-set.js';
import { beforeRefitFolder, type ModelFiles, writeModelFiles } from '../../data/registry/model-folder.js';
import { rowsSeenBy } from '../../data/registry/seen-rows.js';
import { trainedRows, writeTrainedRows } from '../../data/registry/trained-rows.js';
import { claimVersion } from '../../data/registry/versions.js';
import { encodeModel } from '../../ml/pipeline/model/model-format.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import { unpackPlain } from '../../spec/plain.js';
import type { SavedRef, SaveRequest } from './interface.js';
import { readingOfPlan } from './reading.js';
import { warnOfSameRows } from './same-rows.js';
import { keysOfPages, StoredPages } from './stored-pages.js';

const PAGES_A_FILE = 64;

/** A fitted model that is ready to be written. */
interface Encoded {
  files: ModelFiles & { digest: string };
  type: string;
  set: TrainingSet;
  /** The folder of the model that it continues from. */
  parent?: string;
}

export async function saveModel(request: SaveRequest, env: Environment): Promise<SavedRef> {
  const { fitted, refit, table, name, data, run } = request;
  async function encode({ fitted, trainingSet }: Pick<SaveRequest, 'fitted' | 'trainingSet'>): Promise<Encoded> {
    const { model, summary } = unpackPlain<Trained>(await env.storage.read(fitted.uri));
    const reading = table && (await readingOfPlan((await loadTable(table, env)).plan, model.labelCol));
    const set = await loadTrainingSet(trainingSet, env);
    return { files: encodeModel({ ...model, reading }), type: model.type, set, parent: summary?.continuedFrom };
  }

  const saved = await encode(refit ?? request);
  const identity = { digest: saved.files.digest, type: saved.type };
  // A page's URI holds a hash of all that went into it.
  const hash = shortHash(JSON.stringify(saved.set.train.map(({ uri }) => uri)), 32);
  const training = { rows: (refit ?? request).trainingSet.rows.train, hash };
  const origin = { runId: run.id, ...identity, metrics: fitted.metrics, data, training };
  const version = await claimVersion(env.storage, run.store, name, origin);
  if (refit) await writeWithRows(beforeRefitFolder(version.uri), await encode(request), env);
  await writeWithRows(version.uri, saved, env);
  await warnOfSameRows(version, origin, run.store, env);
  return { ...version, ...identity };
}

/** Writes a model, after the keys of the rows that it has seen. Those include the rows of the model it continues from. */
async function writeWithRows(folder: string, { files, set, parent }: Encoded, env: Environment): Promise<void> {
  const { storage } = env;
  const pages = new StoredPages(set, storage);
  const all = pages.pages('train');
  let part = 0;
  for (let first = 0; first < all.length; first += PAGES_A_FILE) {
    await writeTrainedRows(
      storage,
      folder,
      part++,
      await keysOfPages(pages, 'train', all.slice(first, first + PAGES_A_FILE)),
    );
  }
  // A part's number does not depend on what is there already, so a retry overwrites no part with fewer rows.
  for await (const keys of parent === undefined ? [] : trainedRows(storage, parent)) {
    const seen = await rowsSeenBy(folder, keys, env);
    const others = keys.filter((_, at) => !seen?.[at]);
    if (others.length > 0) await writeTrainedRows(storage, folder, part, others);
    part++;
  }
  await writeModelFiles(storage, folder, files);
}
