import { EmberlineError } from '../../spec/errors.js';
import { readIfExists } from '../storage/read-if-exists.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';
import { damagedCache, shortHash } from './cache-marker.js';
import type { EtlPlan } from './plan.js';

// What is too large for a message between steps goes in the run's work folder, and its URI travels instead.

const VERSION = 1;
const MOST_REMEMBERED = 8;
const remembered = new Map<string, unknown>();

/** The name is a hash of the content, so retries write the same file, copies never go stale, and damage is detected. */
export async function writeManifest(storage: Storage, work: string, kind: string, content: unknown): Promise<string> {
  const json = JSON.stringify({ version: VERSION, content });
  const uri = joinUri(work, 'etl', `${kind}-${shortHash(json, 24)}.json`);
  await storage.write(uri, json);
  return uri;
}

/** The result is shared between callers, so it must not be changed. */
export async function readManifest<T>(storage: Storage, uri: string): Promise<T> {
  if (remembered.has(uri)) return remembered.get(uri) as T;
  const bytes = await readIfExists(storage, uri);
  if (!bytes || !uri.endsWith(`-${shortHash(bytes, 24)}.json`)) throw damagedCache(uri);
  const { version, content }: { version: number; content: T } = JSON.parse(new TextDecoder().decode(bytes));
  if (version !== VERSION) {
    throw new EmberlineError(
      'UNSUPPORTED',
      `${uri} was written by another release of Emberline. Run the same release on every worker.`,
    );
  }
  remembered.set(uri, content);
  for (const oldest of [...remembered.keys()].slice(0, -MOST_REMEMBERED)) remembered.delete(oldest);
  return content;
}

/** A run that an earlier release began may have a plan of `stages`. The error makes it plan its tables again. */
export async function readPlan(storage: Storage, uri: string): Promise<EtlPlan> {
  const plan = await readManifest<EtlPlan & { stages?: unknown[] }>(storage, uri);
  if (plan.stages?.length) throw damagedCache(uri);
  return plan;
}
