import { hasSparkModel, isModelFile, readModelFiles } from '../data/registry/model-folder.js';
import type { Storage } from '../data/storage/storage.js';
import type { ColumnNaming } from '../interop/trees/imported-model.js';
import { decodeModel, digestOf } from '../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../spec/errors.js';

/** Reads a model that was saved in Emberline's format, or converts a file of LightGBM's or XGBoost's. */
export async function readModel(
  storage: Storage,
  uri: string,
  naming?: ColumnNaming,
): Promise<{ model: SavedModel; digest: string; warnings: string[] }> {
  if (!(await isModelFile(storage, uri)))
    return { ...decodeModel(await readModelFiles(storage, uri), uri), warnings: [] };
  const { MOST_MODEL_FILE_BYTES, readModelFile } = await import('../interop/model-file.js');
  if (((await storage.stat(uri))?.bytes ?? 0) > MOST_MODEL_FILE_BYTES) {
    throw new EmberlineError(
      'LIMIT',
      `${uri} is past the limit of ${MOST_MODEL_FILE_BYTES >> 20} MiB for a model's file.`,
    );
  }
  const { model, warnings } = readModelFile(await storage.read(uri), uri, naming);
  return { model, digest: digestOf(model), warnings };
}

/** What must be known of a model, in any format, before its input is read. */
export async function readingNeeds(
  storage: Storage,
  uri: string,
): Promise<Pick<SavedModel, 'timeZone' | 'reading'> & { textColumns: string[] }> {
  if (await hasSparkModel(storage, uri)) {
    const { readSparkModel, textInputs } = await import('./spark-model.js');
    return { timeZone: 'UTC', textColumns: textInputs(await readSparkModel(storage, uri)) };
  }
  const { timeZone, reading, input } = (await readModel(storage, uri)).model;
  return { timeZone, reading, textColumns: input.filter(({ kind }) => kind === 'text').map(({ name }) => name) };
}
