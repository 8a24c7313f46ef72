import { createHash } from 'node:crypto';
import { EmberlineError } from '../../spec/errors.js';
import { checksumOf } from '../storage/checksum.js';
import { readIfExists } from '../storage/read-if-exists.js';
import type { Storage, StoredFile } from '../storage/storage.js';
import { isUrl, joinUri } from '../storage/uri.js';

// Cached files are not synced to the disk, which would slow every run. So a power cut can leave any of them empty,
// zeroed or missing, and none is trusted until it matches the checksum in its entry's marker.

export const MARKER_FILE = 'done.json';
const VERSION = 2;
/** A cached file's entry, attempt and name. */
const CACHED_FILE = /^(.*[\\/]cache[\\/]v1[\\/]entries[\\/][^\\/]+)[\\/]([^\\/]+)[\\/](.+)$/s;
const MOST_REMEMBERED = 100_000;

type Checksums = Record<string, string>;

/** Says that an entry is finished. */
export interface CacheMarker<T> {
  /** The folder of the attempt that finished first. */
  attempt: string;
  value: T;
  /** The checksum of each file in that folder, by its name. */
  files: Checksums;
}

/** The version at which each local file last matched its marker, so that many reads of it pay for one checksum. */
const checkedVersions = new Map<string, string>();

/** On this error, a run goes back and does the damaged work again. */
export function damagedCache(uri: string): EmberlineError {
  return new EmberlineError(
    'BAD_CACHE',
    `${uri} was damaged or removed while the run needed it. Check the disk, and that nothing else clears the store's ` +
      'cache and work folders. Then run again.',
  );
}

export function markerText<T>({ attempt, value, files }: CacheMarker<T>): string {
  const content = { version: VERSION, attempt, value, files };
  return JSON.stringify({ ...content, checksum: shortHash(JSON.stringify(content)) });
}

/** The first hexadecimal digits of a SHA-256. */
export function shortHash(content: string | Uint8Array, digits = 16): string {
  return createHash('sha256').update(content).digest('hex').slice(0, digits);
}

/** Returns undefined if the marker is damaged or has another version. */
export function parseMarker<T>(bytes: Uint8Array): CacheMarker<T> | undefined {
  try {
    const { checksum, ...content } = JSON.parse(new TextDecoder().decode(bytes));
    return content.version === VERSION && checksum === shortHash(JSON.stringify(content)) ? content : undefined;
  } catch {
    return undefined;
  }
}

function rememberChecked({ uri, version }: StoredFile): void {
  if (checkedVersions.size >= MOST_REMEMBERED) checkedVersions.clear();
  if (!isUrl(uri)) checkedVersions.set(uri, version);
}

function nameOf({ uri }: StoredFile): string {
  return (CACHED_FILE.exec(uri)?.[3] ?? uri).replaceAll('\\', '/');
}

/** The checksums of the files that an attempt has just written. */
export async function checksumFiles(storage: Storage, folder: string): Promise<Checksums> {
  const files: Checksums = {};
  for (const file of await storage.list(folder)) {
    files[nameOf(file)] = await checksumOf(file);
    rememberChecked(file);
  }
  return files;
}

async function matches(file: StoredFile | undefined, checksum: string | undefined): Promise<boolean> {
  if (!file || checksum === undefined) return false;
  const isIntact = checksum === (await checksumOf(file).catch(unlessNotFound));
  if (isIntact) rememberChecked(file);
  else checkedVersions.delete(file.uri);
  return isIntact;
}

function unlessNotFound(error: unknown): undefined {
  if (error instanceof EmberlineError && error.code === 'NOT_FOUND') return undefined;
  throw error;
}

export async function areFilesIntact(storage: Storage, folder: string, files: Checksums): Promise<boolean> {
  const expected = Object.entries(files);
  if (expected.length === 0) return true;
  const found = new Map((await storage.list(folder)).map((file) => [nameOf(file), file]));
  for (const [name, checksum] of expected) if (!(await matches(found.get(name), checksum))) return false;
  return true;
}

/**
 * Reads a file of a finished entry with `read`, or fails with BAD_CACHE. The entry was checked when the run chose it,
 * but that may have been on another worker, or before a power cut.
 */
export async function readingCached<T>(storage: Storage, uri: string, read: () => Promise<T>): Promise<T> {
  const [, entry, attempt] = CACHED_FILE.exec(uri) ?? [];
  if (entry !== undefined && !isUrl(uri)) {
    const file = await storage.stat(uri);
    if (!file) throw damagedCache(uri);
    if (checkedVersions.get(uri) !== file.version) {
      const bytes = await readIfExists(storage, joinUri(entry, MARKER_FILE));
      const marker = bytes && parseMarker(bytes);
      if (marker?.attempt !== attempt || !(await matches(file, marker.files[nameOf(file)]))) throw damagedCache(uri);
    }
  }
  return read().catch((error: unknown) => {
    unlessNotFound(error);
    throw damagedCache(uri);
  });
}
