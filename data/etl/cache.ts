import { randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { readIfExists } from '../storage/read-if-exists.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';
import {
  areFilesIntact,
  checksumFiles,
  damagedCache,
  MARKER_FILE,
  markerText,
  parseMarker,
  shortHash,
} from './cache-marker.js';

/*
 * Finished work, found by a hash of all that went into it:
 *
 *   <store>/cache/v1/entries/<key>/<attempt>/...   files, under names that one attempt has to itself
 *   <store>/cache/v1/entries/<key>/done.json       written last; names the attempt that won, with checksums
 *   <store>/cache/v1/uses/<time>-<id>.json         the keys that a run was about to use at that time
 */
const FORMAT = 'v1';
const READS_AT_ONCE = 32;

const require = createRequire(import.meta.url);
let releases: string | undefined;

/** Another release may read a file or compute a function differently, so keys include the release. */
export function cacheKey(...parts: unknown[]): string {
  releases ??= ['emberline', '@duckdb/node-api'].map((name) => require(`${name}/package.json`).version).join(' ');
  return shortHash(JSON.stringify([releases, parts]), 32);
}

export interface CacheEntry<T> {
  /** Where its files are. */
  folder: string;
  value: T;
}

export interface PruneResult {
  entries: number;
  bytes: number;
}

export class Cache {
  private readonly root: string;

  constructor(
    private readonly storage: Storage,
    store: string,
  ) {
    this.root = joinUri(store, 'cache', FORMAT);
  }

  /** Records that a run is about to use these keys, so that pruning keeps them. */
  async announce(keys: readonly string[]): Promise<void> {
    const uri = joinUri(this.root, 'uses', `${Date.now()}-${randomUUID()}.json`);
    await this.storage.write(uri, JSON.stringify(keys), { sync: false });
  }

  /** Checks all of the entry's files. An entry with any damage is removed, and counts as not there. */
  async find<T>(key: string): Promise<CacheEntry<T> | undefined> {
    const uri = this.uriOf(key, MARKER_FILE);
    const bytes = await readIfExists(this.storage, uri);
    if (!bytes) return undefined;
    const marker = parseMarker<T>(bytes);
    const entry = marker && { folder: this.uriOf(key, marker.attempt), value: marker.value };
    if (entry && (await areFilesIntact(this.storage, entry.folder, marker.files))) return entry;
    // Another process may have found the same damage, and done the work again already.
    const latest = await readIfExists(this.storage, uri);
    if (latest && Buffer.compare(latest, bytes) !== 0) return this.find(key);
    if (latest) await this.storage.remove(uri);
    if (entry) await this.storage.remove(entry.folder);
    return undefined;
  }

  /** An entry that an earlier step of the run found or made. Read its files through `readingCached`. */
  async require<T>(key: string): Promise<CacheEntry<T>> {
    const bytes = await readIfExists(this.storage, this.uriOf(key, MARKER_FILE));
    const marker = bytes && parseMarker<T>(bytes);
    if (!marker) throw damagedCache(this.uriOf(key));
    return { folder: this.uriOf(key, marker.attempt), value: marker.value };
  }

  /** Reads a few at a time, since each may be a request over a network. */
  async requireAll<T>(keys: readonly string[]): Promise<CacheEntry<T>[]> {
    const entries: CacheEntry<T>[] = [];
    for (let at = 0; at < keys.length; at += READS_AT_ONCE) {
      entries.push(...(await Promise.all(keys.slice(at, at + READS_AT_ONCE).map((key) => this.require<T>(key)))));
    }
    return entries;
  }

  /** Does the work unless it is done. Attempts may overlap: the first to finish counts, and the others clear up. */
  async ensure<T>(key: string, work: (folder: string) => Promise<T>): Promise<CacheEntry<T>> {
    const found = await this.find<T>(key);
    if (found) return found;
    const attempt = randomUUID().slice(0, 13);
    const folder = this.uriOf(key, attempt);
    const value = await work(folder).catch(async (error: unknown) => {
      await this.storage.remove(folder).catch(() => {});
      throw error;
    });
    const marker = markerText({ attempt, value, files: await checksumFiles(this.storage, folder) });
    if (await this.storage.create(this.uriOf(key, MARKER_FILE), marker, { sync: false })) return { folder, value };
    // A create that was retried after its reply was lost finds its own file.
    const winner = await this.require<T>(key);
    if (winner.folder !== folder) await this.storage.remove(folder);
    return winner;
  }

  /** Removes what no run has used since a time, in milliseconds since 1970. */
  async prune(unusedSince: number): Promise<PruneResult> {
    // Listed first, so that any entry seen here has been announced by the time that the uses are read.
    const entries = joinUri(this.root, 'entries');
    const files = await this.storage.list(entries);
    const used = new Set<string>();
    const uses = joinUri(this.root, 'uses');
    for (const { uri } of await this.storage.list(uses)) {
      const time = /^(\d+)-[\w-]+\.json$/.exec(uri.slice(uses.length + 1))?.[1];
      if (time === undefined) continue;
      if (Number(time) < unusedSince) await this.storage.remove(uri);
      else for (const key of await this.announcedKeys(uri)) used.add(key);
    }
    const keyOf = (uri: string): string => uri.slice(entries.length + 1).split(/[\\/]/)[0];
    const unused = files.filter(({ uri }) => !used.has(keyOf(uri)));
    const keys = new Set(unused.map(({ uri }) => keyOf(uri)));
    for (const key of keys) {
      await this.storage.remove(this.uriOf(key, MARKER_FILE));
      await this.storage.remove(this.uriOf(key));
    }
    return { entries: keys.size, bytes: unused.reduce((bytes, file) => bytes + file.bytes, 0) };
  }

  /** A damaged list counts as empty. A run whose entry is pruned as a result computes it again. */
  private async announcedKeys(uri: string): Promise<string[]> {
    const text = new TextDecoder().decode(await readIfExists(this.storage, uri));
    try {
      return [...JSON.parse(text)];
    } catch {
      return [];
    }
  }

  uriOf(key: string, ...names: string[]): string {
    return joinUri(this.root, 'entries', key, ...names);
  }
}
