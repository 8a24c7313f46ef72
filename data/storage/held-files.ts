import { inParallel } from './in-parallel.js';
import type { Storage, StoredFile } from './storage.js';

export const FILES_AT_ONCE = 16;

/** Reads small files whole, several at a time, and gives a storage that serves their ranges from memory. */
export async function holdFiles(storage: Storage, files: readonly StoredFile[]): Promise<Storage> {
  const held = new Map<string, Uint8Array>();
  await inParallel(files.length, FILES_AT_ONCE, async (at) => {
    held.set(files[at].uri, await storage.readRange(files[at], 0, files[at].bytes));
  });
  const readRange: Storage['readRange'] = async (file, start, end, buffer) =>
    held.get(file.uri)?.subarray(start, end) ?? storage.readRange(file, start, end, buffer);
  return Object.assign(Object.create(storage), { readRange });
}
