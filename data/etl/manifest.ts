import { createHash } from 'node:crypto';
import { EmberlineError } from '../../spec/errors.js';
import { readJson } from '../storage/records.js';
import type { Storage } from '../storage/storage.js';
import { joinUri } from '../storage/uri.js';

// What is too large for a message between steps goes in the run's work folder, and its URI travels instead.

const VERSION = 1;
const MOST_REMEMBERED = 8;
const remembered = new Map<string, unknown>();

/** Named by its content, so that attempts cannot spoil each other and a copy in memory never goes stale. */
export async function writeManifest(storage: Storage, work: string, kind: string, content: unknown): Promise<string> {
  const json = JSON.stringify({ version: VERSION, content });
  const uri = joinUri(work, 'etl', `${kind}-${createHash('sha256').update(json).digest('hex').slice(0, 24)}.json`);
  await storage.write(uri, json);
  return uri;
}

/** The result is shared between callers, so it must not be changed. */
export async function readManifest<T>(storage: Storage, uri: string): Promise<T> {
  if (remembered.has(uri)) return remembered.get(uri) as T;
  const { version, content } = await readJson<{ version: number; content: T }>(storage, uri);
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
