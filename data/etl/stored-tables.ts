// What a run records of a table whose partitions are all in the cache, and how that table is cut for reading.
import type { Environment } from '../environment.js';
import { Cache } from './cache.js';
import { type EtlPlan, graphOf, type StoredBase } from './plan.js';
import type { Slice } from './stored-rows.js';

export interface StoredTable {
  files: { uri: string; rows: number }[];
  /** The bytes of text and lists in a mean row. */
  longBytes: number;
}

const remembered = new WeakMap<EtlPlan, Map<string, Promise<unknown>>>();

/** Reads one of the run's records once for each plan, since all the tasks of a step need it. */
export function readOnce<T>(plan: EtlPlan, cache: Cache, key: string): Promise<T> {
  const known = remembered.get(plan) ?? new Map<string, Promise<unknown>>();
  remembered.set(plan, known);
  const uri = cache.uriOf(key);
  if (!known.has(uri)) {
    const reading = cache.require(key).then(({ value }) => value);
    reading.catch(() => known.delete(uri));
    known.set(uri, reading);
  }
  return known.get(uri) as Promise<T>;
}

/** Holds a StoredTable for each table that the run has stored or has found whole. */
export function tableRecords(plan: EtlPlan, { storage }: Environment): Cache {
  return new Cache(storage, graphOf(plan).work);
}

/** The slices of each partition. Small files are joined and large ones divided, so that tasks are about one size. */
export function cutTable({ files }: StoredTable, cut: StoredBase['cut']): { slices: Slice[]; rows: number }[] {
  if (cut === 'files') return files.map(({ uri, rows }) => ({ slices: rows > 0 ? [{ uri }] : [], rows }));
  const most = cut === 'whole' ? Number.POSITIVE_INFINITY : cut;
  const partitions: { slices: Slice[]; rows: number }[] = [];
  for (const { uri, rows } of files.filter((file) => file.rows > 0)) {
    const last = partitions.at(-1);
    const count = Math.round(rows / most);
    if (count >= 2) {
      for (let at = 0; at < count; at++) {
        const [start, end] = [at, at + 1].map((bound) => Math.round((bound * rows) / count));
        partitions.push({ slices: [{ uri, range: [start, end] }], rows: end - start });
      }
    } else if (last && !last.slices[0].range && last.rows + rows <= most) {
      last.slices.push({ uri });
      last.rows += rows;
    } else partitions.push({ slices: [{ uri }], rows });
  }
  return partitions.length > 0 ? partitions : [{ slices: [], rows: 0 }];
}
