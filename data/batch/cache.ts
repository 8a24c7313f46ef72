import type { Environment } from '../environment.js';
import type { Storage } from '../storage/storage.js';
import type { Batch } from './column.js';

export type CacheOwner = Pick<Environment, 'storage' | 'memoryBytes' | 'isSideThread'>;

const MEMORY_SHARE = 1 / 16;
const MOST_BYTES = 2 ** 30;

function bytesIn(value: unknown): number {
  if (ArrayBuffer.isView(value)) return value.byteLength;
  if (typeof value !== 'object' || value === null) return 0;
  return Object.values(value).reduce((bytes: number, member) => bytes + bytesIn(member), 0);
}

export function batchBytes({ columns }: Batch): number {
  return bytesIn([...columns.values()]);
}

export function cacheCapacity({ memoryBytes, isSideThread }: CacheOwner): number {
  return isSideThread ? 0 : Math.min(memoryBytes * MEMORY_SHARE, MOST_BYTES);
}

/**
 * Caches batches that a later step in this process will probably need. A key must always mean the same content. The
 * oldest entries are evicted first, and all are dropped with the `Storage` of their run or worker.
 */
export class BatchCache {
  private readonly held = new WeakMap<Storage, { bytes: number; byKey: Map<string, Batch[]> }>();

  hold(holder: CacheOwner, key: string, batches: Batch[]): void {
    this.take(holder.storage, key);
    const own = this.held.get(holder.storage) ?? { bytes: 0, byKey: new Map() };
    this.held.set(holder.storage, own);
    own.byKey.set(key, batches);
    for (const batch of batches) own.bytes += batchBytes(batch);
    for (const oldest of own.byKey.keys()) {
      if (own.bytes <= cacheCapacity(holder)) break;
      this.take(holder.storage, oldest);
    }
  }

  find(storage: Storage, key: string): Batch[] | undefined {
    return this.held.get(storage)?.byKey.get(key);
  }

  /** Returns the batches and removes them from the cache. */
  take(storage: Storage, key: string): Batch[] | undefined {
    const own = this.held.get(storage);
    const batches = own?.byKey.get(key);
    if (!own || !batches) return undefined;
    own.byKey.delete(key);
    for (const batch of batches) own.bytes -= batchBytes(batch);
    return batches;
  }
}
