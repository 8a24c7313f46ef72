import { createHash, randomUUID } from 'node:crypto';
import { createRequire } from 'node:module';
import { EmberlineError } from '../../spec/errors.js';
import { readJson } from '../storage/records.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';

/*
 * Finished work, found by a hash of all that went into it:
 *
 *   <store>/cache/v1/entries/<key>/<attempt>/...   files, under names that one attempt has to itself
 *   <store>/cache/v1/entries/<key>/done.json       written last and only once; names the attempt that won
 *   <store>/cache/v1/uses/<time>-<id>.json         the keys that a run was about to use at that time
 */
const FORMAT = 'v1';
const READS_AT_ONCE = 32;

const require = createRequire(import.meta.url);
let releases: string | undefined;

/** Another release may read a file or compute a function differently, so it starts afresh. */
export function cacheKey(...parts: unknown[]): string {
  releases ??= ['emberline', '@duckdb/node-api'].map((name) => require(`${name}/package.json`).version).join(' ');
  return createHash('sha256')
    .update(JSON.stringify([releases, parts]))
    .digest('hex')
    .slice(0, 32);
}

export interface Entry<T> {
  /** Where its files are. */
  folder: string;
  value: T;
}

export interface Pruned {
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

  /** Call it before using the keys, so that pruning spares them. */
  async announce(keys: readonly string[]): Promise<void> {
    await this.storage.write(joinUri(this.root, 'uses', `${Date.now()}-${randomUUID()}.json`), JSON.stringify(keys));
  }

  async find<T>(key: string): Promise<Entry<T> | undefined> {
    const uri = this.uriOf(key, 'done.json');
    try {
      const { attempt, value } = await readJson<{ attempt: string; value: T }>(this.storage, uri);
      return { folder: this.uriOf(key, attempt), value };
    } catch (error) {
      // A power cut can leave a renamed file empty. The work is then done again.
      if (error instanceof SyntaxError) await this.storage.remove(uri);
      else if (!(error instanceof EmberlineError && error.code === 'NOT_FOUND')) throw error;
      return undefined;
    }
  }

  async require<T>(key: string): Promise<Entry<T>> {
    const entry = await this.find<T>(key);
    if (entry) return entry;
    throw new EmberlineError('NOT_FOUND', `${this.uriOf(key)} was removed while the run needed it. Run again.`);
  }

  /** Reads a few at a time, since each may be a request over a network. */
  async requireAll<T>(keys: readonly string[]): Promise<Entry<T>[]> {
    const entries: Entry<T>[] = [];
    for (let at = 0; at < keys.length; at += READS_AT_ONCE) {
      entries.push(...(await Promise.all(keys.slice(at, at + READS_AT_ONCE).map((key) => this.require<T>(key)))));
    }
    return entries;
  }

  /** Does the work unless it is done. Attempts may overlap: the first to finish counts, and the others clear up. */
  async ensure<T>(key: string, work: (folder: string) => Promise<T>): Promise<Entry<T>> {
    const found = await this.find<T>(key);
    if (found) return found;
    const attempt = randomUUID().slice(0, 13);
    const folder = this.uriOf(key, attempt);
    const value = await work(folder).catch(async (error: unknown) => {
      await this.storage.remove(folder).catch(() => {});
      throw error;
    });
    if (await this.storage.create(this.uriOf(key, 'done.json'), JSON.stringify({ attempt, value })))
      return { folder, value };
    // A create that was retried after its reply was lost finds its own file.
    const winner = await this.require<T>(key);
    if (winner.folder !== folder) await this.storage.remove(folder);
    return winner;
  }

  /** Removes what no run has used since a time, in milliseconds since 1970. */
  async prune(unusedSince: number): Promise<Pruned> {
    // Listed first, so that any entry seen here has been announced by the time that the uses are read.
    const entries = joinUri(this.root, 'entries');
    const files = await this.storage.list(entries);
    const used = new Set<string>();
    const uses = joinUri(this.root, 'uses');
    for (const { uri } of await this.storage.list(uses)) {
      const time = /^(\d+)-[\w-]+\.json$/.exec(uri.slice(uses.length + 1))?.[1];
      if (time === undefined) continue;
      if (Number(time) < unusedSince) await this.storage.remove(uri);
      else for (const key of await readJson<string[]>(this.storage, uri)) used.add(key);
    }
    const keyOf = (uri: string): string => uri.slice(entries.length + 1).split(/[\\/]/)[0];
    const unused = files.filter(({ uri }) => !used.has(keyOf(uri)));
    const keys = new Set(unused.map(({ uri }) => keyOf(uri)));
    for (const key of keys) {
      await this.storage.remove(this.uriOf(key, 'done.json'));
      await this.storage.remove(this.uriOf(key));
    }
    return { entries: keys.size, bytes: unused.reduce((bytes, file) => bytes + file.bytes, 0) };
  }

  uriOf(key: string, ...names: string[]): string {
    return joinUri(this.root, 'entries', key, ...names);
  }
}
