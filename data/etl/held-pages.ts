// Storing pages lets a later run skip the files that it has seen, and lets a long job resume. A short job on one local
// file gains from neither, since reading the file again is as quick as writing and checking its pages. Its pages stay
// in memory, for as long as the run's `Storage` does.
import { batchBytes, type CacheOwner, cacheCapacity } from '../batch/cache.js';
import type { Batch } from '../batch/column.js';
import type { Storage } from '../storage/storage.js';
import { isUrl } from '../storage/uri.js';
import type { EtlPlan, Relation } from './plan.js';
import type { Side } from './training-set.js';

/** Once making pages has taken this long, the rest are stored. That bounds the work that a crash can lose. */
const LONGEST_REDO_MS = 20_000;
/** Pages take a third of the memory beyond this, which leaves the learner its half. */
const RESERVED_BYTES = 2 * 2 ** 30;
const HELD_URI = /^held:(\w+)\/(train|test)\/(\d+)$/;

type PartitionPages = Record<Side, Batch[]>;

const runs = new WeakMap<Storage, { bytes: number; isFull: boolean; byKey: Map<string, PartitionPages> }>();

class OutOfRoom extends Error {}

function capacityOf(holder: CacheOwner): number {
  return Math.max(cacheCapacity(holder), (holder.memoryBytes - RESERVED_BYTES) / 3);
}

/** The time until which the relation's pages may be held and not stored, or undefined if none may. */
export function holdDeadline(
  { sources, stages }: EtlPlan,
  { columns }: Relation,
  holder: CacheOwner,
): number | undefined {
  const [{ spec, files, partitions, table }] = sources;
  if (sources.length > 1 || stages.length > 0 || table || files[0]?.uri !== spec.path || isUrl(spec.path))
    return undefined;
  const rows = partitions.reduce((sum, partition) => sum + partition.rows, 0);
  return rows * columns.length * 8 <= capacityOf(holder) ? Date.now() + LONGEST_REDO_MS : undefined;
}

/** Holds the pages that `cut` gives. Returns false, and holds none, if they do not fit. */
export async function holdPages(
  key: string,
  holder: CacheOwner,
  cut: (take: (side: Side, page: Batch) => Promise<void>) => Promise<void>,
): Promise<boolean> {
  const run = runs.get(holder.storage) ?? { bytes: 0, isFull: false, byKey: new Map() };
  runs.set(holder.storage, run);
  if (run.byKey.has(key)) return true;
  if (run.isFull) return false;
  const pages: PartitionPages = { train: [], test: [] };
  try {
    await cut(async (side, page) => {
      run.bytes += batchBytes(page);
      run.isFull ||= run.bytes > capacityOf(holder);
      if (run.isFull) throw new OutOfRoom();
      pages[side].push(page);
    });
  } catch (error) {
    if (error instanceof OutOfRoom) return false;
    throw error;
  }
  run.byKey.set(key, pages);
  return true;
}

export function heldPages(storage: Storage, key: string): PartitionPages | undefined {
  return runs.get(storage)?.byKey.get(key);
}

export function heldPageUri(key: string, side: Side, index: number): string {
  return `held:${key}/${side}/${index}`;
}

/** Undefined for the URI of a stored page. */
export function findHeldPage(storage: Storage, uri: string): Batch | undefined {
  const [, key, side, index] = HELD_URI.exec(uri) ?? [];
  return key ? heldPages(storage, key)?.[side as Side][Number(index)] : undefined;
}
