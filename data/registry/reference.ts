import { EmberlineError } from '../../spec/errors.js';
import { MODEL_NAME } from '../../spec/text/names.js';
import { quoted } from '../../spec/text/wording.js';
import type { Storage } from '../storage/storage.js';
import { resolveUri } from '../storage/uri.js';
import { ModelAlias } from './aliases.js';
import { hasModel, hasSparkModel, isModelFile, MODEL_FILE_ENDING } from './model-folder.js';
import { findVersion, type ModelVersion, versionOf } from './versions.js';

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

/** Makes a path absolute, and leaves a name as it is. */
export function absoluteReference(base: string, reference: string): string {
  return nameAndVersion(reference) ? reference : resolveUri(base, reference);
}

/** As `absoluteReference`, but a bare word is a path too where a model's folder or file in `base` has that name. */
export async function anchorReference(storage: Storage, base: string, reference: string): Promise<string> {
  const folder = resolveUri(base, reference);
  if (!nameAndVersion(reference)) return folder;
  if (MODEL_FILE_ENDING.test(reference) && (await isModelFile(storage, folder))) return folder;
  return (await hasModel(storage, folder)) || (await hasSparkModel(storage, folder)) ? folder : reference;
}

/** `reference` is an absolute folder or URL, or as for `findRegistered`. */
export async function findModel(storage: Storage, store: string, reference: string): Promise<FoundModel> {
  if (nameAndVersion(reference)) return findRegistered(storage, store, reference);
  const words = reference.split(/[\\/]/).filter((part) => part !== '');
  const [name, number] = words.slice(-2);
  const version = MODEL_NAME.test(name) && /^\d+$/.test(number) ? versionOf(store, name, Number(number)) : undefined;
  return version?.uri === reference ? version : { name: version?.name ?? words.at(-1) ?? 'model', uri: reference };
}

/** `name`, `name@3` or `name@alias`. It is never read as a path, so it cannot leave the store. */
export async function findRegistered(storage: Storage, store: string, reference: string): Promise<ModelVersion> {
  const [name, which] = nameAndVersion(reference) ?? [];
  if (name === undefined) {
    throw new EmberlineError(
      'BAD_CALL',
      `${quoted(reference)} names no model of the store. Use name, name@3 or name@alias.`,
    );
  }
  if (which === undefined) return findVersion(storage, store, name);
  const version = /^\d+$/.test(which)
    ? Number(which)
    : await new ModelAlias(storage, store, name, which).currentVersion();
  const found = await findVersion(storage, store, name, version);
  if (version !== undefined) return found;
  throw new EmberlineError(
    'NOT_FOUND',
    `The model ${quoted(name)} has no alias ${quoted(which)}. Set it with: emberline models alias ${name}@${found.version} ${which}`,
  );
}
