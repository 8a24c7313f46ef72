import { readModelFiles } from '../data/registry/model-folder.js';
import type { Storage } from '../data/storage/storage.js';
import { decodeModel } from '../ml/model/model-format.js';
import type { SavedModel } from '../ml/model/saved-model.js';

export async function readModel(storage: Storage, uri: string): Promise<{ model: SavedModel; digest: string }> {
  return decodeModel(await readModelFiles(storage, uri), uri);
}
