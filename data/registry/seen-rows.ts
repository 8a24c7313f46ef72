import type { Storage } from '../storage/storage.js';
import { trainedRows } from './trained-rows.js';

function placeOf(sorted: Uint32Array, key: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (sorted[middle] < key) low = middle + 1;
    else high = middle;
  }
  return sorted[low] === key ? low : -1;
}

/**
 * For each of the row keys, 1 if the model in `folder` was trained on that row. Undefined for a model that has no
 * record of its rows. That record may be large, so it is read a part at a time.
 */
export async function rowsSeenBy(
  folder: string,
  keys: Uint32Array,
  { storage, signal }: { storage: Storage; signal: AbortSignal },
): Promise<Uint8Array | undefined> {
  const sorted = keys.toSorted();
  const seen = new Uint8Array(sorted.length + 1);
  let isKnown = false;
  for await (const trained of trainedRows(storage, folder)) {
    signal.throwIfAborted();
    isKnown = true;
    for (const key of trained) seen[placeOf(sorted, key) + 1] = 1;
  }
  return isKnown ? Uint8Array.from(keys, (key) => seen[placeOf(sorted, key) + 1]) : undefined;
}
