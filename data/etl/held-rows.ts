import type { ColumnSchema } from '../../spec/columns.js';
import { BatchCache, batchBytes, type CacheOwner, cacheCapacity } from '../batch/cache.js';
import type { Batch } from '../batch/column.js';
import { batchTypeOf, fieldOf } from '../sql/duckdb/fields.js';
import { partitionKey } from './keys.js';
import type { EtlPlan } from './plan.js';

// A pipeline that scores the table which it trained on would read every file and run every row-wise step twice. So the
// partitions that fit in memory are kept while the training pages are written. Scoring reads only the others again.

const partitions = new BatchCache();

/**
 * Whether the columns can go through batches and come out with the same SQL types. Copying text is slow, so a text
 * column qualifies only if `isRead` says that it is read into batches anyway.
 */
export function arePlain(columns: readonly ColumnSchema[], isRead: (column: ColumnSchema) => boolean): boolean {
  return columns.every((column) =>
    column.type === 'VARCHAR'
      ? isRead(column)
      : fieldOf(column)?.kind === 'number' && batchTypeOf(column.type) === column.type,
  );
}

/** False for the partitions of a large source that would only push the earlier ones out of the cache. */
export function shouldHoldRows({ table, sources }: EtlPlan, index: number, holder: CacheOwner): boolean {
  const { base, columns } = table.relation;
  if (!('source' in base)) return true;
  return (index + 1) * sources[base.source].partitions[index].rows * columns.length * 8 <= cacheCapacity(holder);
}

/** Yields a partition's batches unchanged. If they all fit in the cache, it keeps them for `takeHeldRows`. */
export async function* holdingRows(
  plan: EtlPlan,
  index: number,
  batches: AsyncIterable<Batch>,
  holder: CacheOwner,
): AsyncGenerator<Batch> {
  const { relation } = plan.table;
  const names = new Set(relation.columns.map(({ name }) => name));
  const kept: Batch[] = [];
  let room = cacheCapacity(holder);
  for await (const batch of batches) {
    const own = { rows: batch.rows, columns: new Map([...batch.columns].filter(([name]) => names.has(name))) };
    room -= batchBytes(own);
    if (room >= 0) kept.push(own);
    else kept.length = 0;
    yield batch;
  }
  if (room >= 0) partitions.hold(holder, partitionKey(plan, relation, index), kept);
}

export function takeHeldRows(plan: EtlPlan, index: number, { storage }: CacheOwner): Batch[] | undefined {
  return partitions.take(storage, partitionKey(plan, plan.table.relation, index));
}
