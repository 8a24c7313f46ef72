import { EmberlineError } from '../../spec/errors.js';
import { MODEL_NAME } from '../../spec/names.js';
import { quoted } from '../../spec/wording.js';
import type { Storage } from '../storage/storage.js';
import { resolveUri } from '../storage/uri.js';
import { hasModel } from './model-folder.js';
import { findVersion } from './versions.js';

export interface FoundModel {
  name: string;
  /** Absent for a model that was named by its folder. */
  version?: number;
  uri: string;
}

function nameAndVersion(reference: string): [name: string, version?: string] | undefined {
  const [name, version, ...rest] = reference.split('@');
  return MODEL_NAME.test(name) && rest.length === 0 && !/[\\/]/.test(reference) ? [name, version] : undefined;
}

/** Makes a reference mean the same from any folder. A bare word is a name, unless a model's folder in `base` has it. */
export async function anchorReference(storage: Storage, base: string, reference: string): Promise<string> {
  const folder = resolveUri(base, reference);
  return nameAndVersion(reference) && !(await hasModel(storage, folder)) ? reference : folder;
}

/** `reference` is an absolute folder or URL, `name` or `name@3`. */
export async function findModel(storage: Storage, store: string, reference: string): Promise<FoundModel> {
  const named = nameAndVersion(reference);
  if (!named) {
    const words = reference.split(/[\\/]/).filter((part) => part !== '');
    // A version's folder is named by its number, under the model's name.
    return { name: (/^\d+$/.test(words.at(-1) ?? '') ? words.at(-2) : words.at(-1)) ?? 'model', uri: reference };
  }
  const [name, version] = named;
  if (version === undefined || /^\d+$/.test(version)) {
    return findVersion(storage, store, name, version === undefined ? undefined : Number(version));
  }
  throw new EmberlineError(
    'NOT_FOUND',
    `The model ${quoted(name)} has no alias ${quoted(version)}. Give a version number, as in ${name}@1, or the name alone for the latest.`,
  );
}
