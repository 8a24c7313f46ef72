// The sizes that decide how SQL steps are spread over tasks. They depend on the data alone, never on threads, memory
// or workers, since a different cut would give float sums with different last bits.
import type { ColumnSchema } from '../../spec/columns.js';
import { decodedBytes, type Partition } from '../sources/packs.js';
import { valueBytesSql } from '../sql/duckdb/row-size.js';

const MIB = 2 ** 20;

/** Tests use smaller ones, so that a few rows take every path. */
export const SIZES = {
  /** A step whose tables have no more rows than this is not worth splitting. */
  smallRows: 100_000,
  /** The most that is given whole to each partition of a join. Its hash table takes about twice that. */
  lookupBytes: 128 * MIB,
  /** A bucket has at most this much, and so fits a query's fixed memory. Smaller data is cut down to a sixteenth of it. */
  bucketBytes: 128 * MIB,
  /** The most buckets that one task writes to. More take a second round. */
  fanOut: 256,
  /** The most rows in a partition of a stored table. */
  partitionRows: 2 ** 20,
};

export type Sizes = typeof SIZES;

/** Data is cut into at least so many tasks where it is large enough, so that it can use that many cores. */
export const ENOUGH_TASKS = 16;

export interface TableSize {
  rows: number;
  /** The mean bytes of a value of text or a list. */
  longBytes: number;
}

export function countLong(columns: readonly ColumnSchema[]): number {
  return columns.filter(({ type }) => valueBytesSql('', type) !== undefined).length;
}

export function sizeOfSource({ partitions, columns }: { partitions: Partition[]; columns: ColumnSchema[] }): TableSize {
  const rows = partitions.reduce((sum, partition) => sum + partition.rows, 0);
  const bytes = partitions.reduce((sum, partition) => sum + decodedBytes(partition), 0);
  const long = countLong(columns);
  return { rows, longBytes: Math.max(0, bytes / Math.max(1, rows) - 8 * columns.length) / Math.max(1, long) };
}

/** About what a row takes in DuckDB's memory. */
export function rowBytes(columns: readonly ColumnSchema[], { longBytes }: Pick<TableSize, 'longBytes'>): number {
  return 8 * Math.max(1, columns.length) + countLong(columns) * (8 + longBytes);
}

/** A power of two, so that steps of about one size agree on it and can share their buckets. */
export function bucketCount(bytes: number, { bucketBytes }: Sizes): number {
  const wanted = Math.max(bytes / bucketBytes, Math.min(ENOUGH_TASKS, (ENOUGH_TASKS * bytes) / bucketBytes));
  return 2 ** Math.ceil(Math.log2(Math.max(1, wanted)));
}

/**
 * Whether a join should give a table whole to each partition of the other. Each of them builds a hash table of it, so
 * unless it is small, the other must be far larger.
 */
export function suitsLookup(own: { rows: number; bytes: number }, otherRows: number, sizes: Sizes): boolean {
  return own.bytes <= sizes.lookupBytes && (own.rows <= sizes.smallRows || 8 * own.rows <= otherRows);
}
