import { EmberlineError } from '../../spec/errors.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';

export const MODEL_FILE = 'model.json';
export const WEIGHTS_FILE = 'weights.bin';
/** How files that hold a whole model are usually named. */
export const MODEL_FILE_ENDING = /\.(txt|json|ubj|model|bin|bst|xgb|lgb|pkl|pickle|joblib)$/i;
const MOST_BYTES = { [MODEL_FILE]: 256 * 2 ** 20, [WEIGHTS_FILE]: 2 ** 31 - 1 };

/** The content of a saved model's two files. */
export interface ModelFiles {
  description: string;
  weights: Uint8Array;
}

export async function hasModel(storage: Storage, folder: string): Promise<boolean> {
  return (await storage.stat(joinUri(folder, MODEL_FILE))) !== undefined;
}

/** A model that is one file, as LightGBM's and XGBoost's are. A zip holds one of Spark's. */
export async function isModelFile(storage: Storage, uri: string): Promise<boolean> {
  // Some tools mark a folder in object storage with an empty file of its name.
  return !/\.zip$/i.test(uri) && Boolean((await storage.stat(uri))?.bytes);
}

/** A zip, or a folder with Spark's metadata in it. */
export async function hasSparkModel(storage: Storage, uri: string): Promise<boolean> {
  if (await hasModel(storage, uri)) return false;
  if (/\.zip$/i.test(uri) && (await storage.stat(uri))) return true;
  return (await storage.list(joinUri(uri, 'metadata'))).some((file) => /[\\/]part-[^\\/]*$/.test(file.uri));
}

/** Whether it is another tool's model, which must be converted before workers use it. */
export async function isForeignModel(storage: Storage, uri: string): Promise<boolean> {
  return (await isModelFile(storage, uri)) || (await hasSparkModel(storage, uri));
}

/** The description goes last: until it is there, the folder is no model. */
export async function writeModelFiles(storage: Storage, folder: string, files: ModelFiles): Promise<void> {
  await storage.write(joinUri(folder, WEIGHTS_FILE), files.weights);
  try {
    await storage.write(joinUri(folder, MODEL_FILE), files.description);
  } catch (error) {
    if (!(await hasModel(storage, folder))) await storage.remove(joinUri(folder, WEIGHTS_FILE));
    throw error;
  }
}

/** In bytes. A missing file counts as 0, and is reported when the model is read. */
export async function modelFileSizes(storage: Storage, folder: string): Promise<Record<keyof ModelFiles, number>> {
  const sizeOf = async (name: string): Promise<number> => (await storage.stat(joinUri(folder, name)))?.bytes ?? 0;
  return { description: await sizeOf(MODEL_FILE), weights: await sizeOf(WEIGHTS_FILE) };
}

export async function readModelFiles(storage: Storage, folder: string): Promise<ModelFiles> {
  const read = async (name: keyof typeof MOST_BYTES): Promise<Uint8Array> => {
    const file = await storage.stat(joinUri(folder, name));
    if (!file && name === MODEL_FILE && MODEL_FILE_ENDING.test(folder)) {
      throw new EmberlineError('BAD_MODEL', `There is no model at ${folder}. Check the path.`);
    }
    if (!file) {
      throw new EmberlineError(
        'BAD_MODEL',
        `${folder} has no ${name}. Give the whole folder of a saved model${name === MODEL_FILE ? ', or the one in which Spark saved metadata/' : ''}.`,
      );
    }
    if (file.bytes > MOST_BYTES[name]) {
      const limit = Math.round(MOST_BYTES[name] / 2 ** 20);
      throw new EmberlineError('LIMIT', `${file.uri} is past the limit of ${limit} MiB. Train a smaller model.`);
    }
    return storage.read(file.uri);
  };
  const description = new TextDecoder().decode(await read(MODEL_FILE));
  return { description, weights: await read(WEIGHTS_FILE) };
}

/** Where a version that `split.refit` trained again keeps the model that its metrics were measured on. */
export function beforeRefitFolder(version: string): string {
  return joinUri(version, 'before-refit');
}
