import type { Environment } from '../environment.js';
import type { StoredFile } from '../storage/storage.js';
import { isUrl } from '../storage/uri.js';

export const CHUNK_BYTES = 4 * 2 ** 20;

/** A range of a file's bytes, with the next chunks on their way while one is worked on. */
export async function* rangeChunks(
  file: StoredFile,
  start: number,
  end: number,
  env: Environment,
): AsyncGenerator<Uint8Array> {
  const ahead = isUrl(file.uri) ? 4 : 2;
  const coming: Promise<Uint8Array>[] = [];
  const last = Math.min(end, file.bytes);
  for (let next = start; next < last || coming.length > 0; ) {
    for (; next < last && coming.length < ahead; next += CHUNK_BYTES) {
      const chunk = env.storage.readRange(file, next, Math.min(next + CHUNK_BYTES, last));
      // Its failure is thrown when its turn comes, and is of no interest if the reader stops first.
      chunk.catch(() => {});
      coming.push(chunk);
    }
    env.signal.throwIfAborted();
    yield await (coming.shift() as Promise<Uint8Array>);
  }
}
