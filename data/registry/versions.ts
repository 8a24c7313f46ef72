import { EmberlineError } from '../../spec/errors.js';
import type { Metrics } from '../../spec/run/result.js';
import { MODEL_NAME } from '../../spec/text/names.js';
import { quoted } from '../../spec/text/wording.js';
import { listPaths, readVersioned, unlessUnreadable } from '../storage/records.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';
import { MODEL_FILE, WEIGHTS_FILE } from './model-folder.js';

/** This file reserves a version's number for ever. The version can be loaded while model.json is beside it. */
export const CLAIM_FILE = 'version.json';

/** Where a version came from. */
export interface VersionOrigin {
  /** The run that trained it, or some other id of the act that made it. */
  runId: string;
  type?: string;
  digest?: string;
  metrics?: Metrics;
  /** The paths that it was trained on, or imported from. The run's record lists each file. */
  data?: string[];
  /** How many rows it trained on, and a hash that is the same only for the same rows. */
  training?: { rows: number; hash: string };
}

export interface VersionClaim extends VersionOrigin {
  formatVersion: 1;
  createdAt: string;
}

export interface ModelVersion {
  name: string;
  version: number;
  uri: string;
}

export function folderOfName(store: string, name: string): string {
  if (MODEL_NAME.test(name)) return joinUri(store, 'models', name);
  throw new EmberlineError('BAD_CALL', `${quoted(name)} is no model name. Use letters, digits, ".", "_" and "-".`);
}

export function versionOf(store: string, name: string, version: number): ModelVersion {
  return { name, version, uri: joinUri(folderOfName(store, name), String(version)) };
}

/** A version with either file is listed. Deleting removes both, so weights alone mean that model.json is lost. */
export const MODEL_FILES = [MODEL_FILE, WEIGHTS_FILE];

export function lostModelMessage({ name, version, uri }: ModelVersion): string {
  return `${joinUri(uri, MODEL_FILE)} is missing. Unless a run is saving it now, restore it from a backup, or delete ${name}@${version}.`;
}

/** The numbers, ascending, of the versions whose folder holds any of `files`. */
export async function versionNumbers(
  storage: Storage,
  store: string,
  name: string,
  files = [MODEL_FILE],
): Promise<number[]> {
  const paths = await listPaths(storage, folderOfName(store, name));
  const found = paths.filter(([version, file]) => files.includes(file) && /^\d+$/.test(version));
  return [...new Set(found.map(([version]) => Number(version)))].sort((a, b) => a - b);
}

export async function modelNames(storage: Storage, store: string): Promise<string[]> {
  const files = await listPaths(storage, joinUri(store, 'models'));
  return [...new Set(files.filter((names) => MODEL_FILES.includes(names[2])).map(([name]) => name))];
}

export function readClaim(storage: Storage, { uri }: ModelVersion): Promise<VersionClaim | undefined> {
  return readVersioned<VersionClaim>(storage, joinUri(uri, CLAIM_FILE), 1);
}

/** Reserves the model's next version number atomically. A retry of the same run and model gets the same number. */
export async function claimVersion(
  storage: Storage,
  store: string,
  name: string,
  origin: VersionOrigin,
): Promise<ModelVersion> {
  const isOurs = async (version: ModelVersion): Promise<boolean> => {
    // A damaged claim still holds its number.
    const earlier = await unlessUnreadable(readClaim(storage, version), () => {});
    return earlier?.runId === origin.runId && earlier.digest === origin.digest;
  };
  const claimed = await versionNumbers(storage, store, name, [CLAIM_FILE]);
  // An earlier attempt's claim is among the latest few, unless very many runs saved in between.
  for (const number of claimed.slice(-32).reverse()) {
    if (await isOurs(versionOf(store, name, number))) return versionOf(store, name, number);
  }
  const claim: VersionClaim = { formatVersion: 1, ...origin, createdAt: new Date().toISOString() };
  for (let number = (claimed.at(-1) ?? 0) + 1; ; number++) {
    const version = versionOf(store, name, number);
    const won = await storage.create(joinUri(version.uri, CLAIM_FILE), JSON.stringify(claim));
    if (won || (await isOurs(version))) return version;
  }
}

/** Without `version`, the latest. */
export async function findVersion(
  storage: Storage,
  store: string,
  name: string,
  version?: number,
): Promise<ModelVersion> {
  const versions = await versionNumbers(storage, store, name);
  const latest = versions.at(-1);
  if (
    version !== undefined &&
    !versions.includes(version) &&
    (await versionNumbers(storage, store, name, MODEL_FILES)).includes(version)
  ) {
    throw new EmberlineError('NOT_FOUND', lostModelMessage(versionOf(store, name, version)));
  }
  if (latest === undefined) {
    throw new EmberlineError(
      'NOT_FOUND',
      `There is no model ${quoted(name)} in the store ${store}. Train it first, name another store, or give the path of a model's folder.`,
    );
  }
  if (version !== undefined && !versions.includes(version)) {
    throw new EmberlineError(
      'NOT_FOUND',
      `The model ${quoted(name)} has no version ${version}. Its latest is ${latest}.`,
    );
  }
  return versionOf(store, name, version ?? latest);
}
