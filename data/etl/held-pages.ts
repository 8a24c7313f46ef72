// Storing pages lets a later run skip the files that it has seen, and lets a long job resume. A short job on one local
// file gains from neither, since reading the file again is as quick as writing and checking its pages. Its pages stay
// in memory, for as long as the run's `Storage` does.

import { ROW_KEY } from '../../spec/columns.js';
import { batchBytes, type CacheOwner, cacheCapacity } from '../batch/cache.js';
import type { Batch, NumberColumn } from '../batch/column.js';
import type { Allocate } from '../batch/runs.js';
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
/** By the key that each partition's pages would have in the cache. */
export type HeldPages = Map<string, PartitionPages>;

interface RunPages {
  bytes: number;
  isFull: boolean;
  byKey: HeldPages;
}

const runs = new WeakMap<Storage, RunPages>();

function runOf(storage: Storage): RunPages {
  const run = runs.get(storage) ?? { bytes: 0, isFull: false, byKey: new Map() };
  runs.set(storage, run);
  return run;
}

class OutOfRoom extends Error {}

function capacityOf({ storage, memoryBytes }: CacheOwner): number {
  return Math.max(cacheCapacity({ storage, memoryBytes }), (memoryBytes - RESERVED_BYTES) / 3);
}

/** Whether each partition comes from a source's alone, with no stored result of another step. */
export function readsOnlySource({ base, links }: Relation): boolean {
  return 'source' in base && links.every(({ others = [] }) => others.length === 0);
}

/** The time until which the relation's pages may be held and not stored, or undefined if none may. */
export function holdDeadline({ sources }: EtlPlan, relation: Relation, holder: CacheOwner): number | undefined {
  if (sources.length !== 1 || !readsOnlySource(relation)) return undefined;
  const [{ spec, files, partitions, table }] = sources;
  if (table || files[0]?.uri !== spec.path || isUrl(spec.path)) return undefined;
  const rows = partitions.reduce((sum, partition) => sum + partition.rows, 0);
  return rows * relation.columns.length * 8 <= capacityOf(holder) ? Date.now() + LONGEST_REDO_MS : undefined;
}

/** Holds the pages that `cut` gives. Returns false, and holds none, if they do not fit. */
export async function holdPages(
  key: string,
  holder: CacheOwner,
  cut: (take: (side: Side, page: Batch) => Promise<void>, allocate?: Allocate) => Promise<void>,
): Promise<boolean> {
  const run = runOf(holder.storage);
  if (run.byKey.has(key)) return true;
  if (run.isFull) return false;
  const pages: PartitionPages = { train: [], test: [] };
  try {
    const take = async (side: Side, page: Batch): Promise<void> => {
      run.bytes += batchBytes(page);
      run.isFull ||= run.bytes > capacityOf(holder);
      if (run.isFull) throw new OutOfRoom();
      pages[side].push(page);
    };
    await cut(take, holder.isSideThread ? (bytes) => new Uint8Array(new SharedArrayBuffer(bytes)) : undefined);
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

/** Whether a page passes between threads without a copy of its numbers and text. A side thread's pages do. */
export function isShared({ columns }: Batch): boolean {
  return (columns.get(ROW_KEY) as NumberColumn).values.buffer instanceof SharedArrayBuffer;
}

export function heldBytes(storage: Storage): number {
  return runOf(storage).bytes;
}

/** On a side thread: gives the pages that `work` held, for the main thread to adopt. That one holds `bytes` already. */
export async function withHeldPagesHandedOver(
  storage: Storage,
  bytes: number,
  work: () => Promise<void>,
): Promise<HeldPages> {
  const byKey: HeldPages = new Map();
  Object.assign(runOf(storage), { bytes, byKey });
  await work();
  return byKey;
}

export function adoptHeldPages(storage: Storage, held: HeldPages): void {
  const run = runOf(storage);
  for (const [key, pages] of held) {
    run.byKey.set(key, pages);
    for (const page of [...pages.train, ...pages.test]) run.bytes += batchBytes(page);
  }
}
