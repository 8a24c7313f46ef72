import { type ColumnSchema, ROW_KEY } from '../../spec/columns.js';
import type { Batch, Column } from '../batch/column.js';
import type { Environment } from '../environment.js';
import type { ReadRows } from '../formats/common/format.js';
import { nameKey } from '../formats/common/names.js';
import { FORMATS } from '../formats/readers.js';
import { neededReads } from './open-partition.js';
import type { Partition } from './packs.js';
import { keySequenceOf } from './row-key.js';

/** The types that a reader's values have in a batch too. */
const BATCH_TYPES = ['BIGINT', 'DOUBLE', 'BOOLEAN', 'DATE', 'TIMESTAMP', 'VARCHAR'];

/**
 * The rows that `openPartition` would select, without DuckDB: the `wanted` columns and ROW_KEY. Each batch is in kernel
 * memory, and is valid until the next is requested. Undefined if the partition needs SQL, as for a cast.
 */
export async function readPartition(
  columns: readonly ColumnSchema[],
  partition: Partition,
  wanted: readonly string[],
  env: Environment,
): Promise<AsyncIterable<Batch> | undefined> {
  if ('files' in partition || 'fields' in partition || partition.rows === 0) return undefined;
  const keys = new Set(wanted.map(nameKey));
  const needed = neededReads(columns, partition, keys);
  const needsSql = columns.some(({ name, type }, at) => {
    const read = needed[at];
    if (!read) return keys.has(nameKey(name));
    return !read.checkOnly && (read.type !== type || read.nullWords || !BATCH_TYPES.includes(type));
  });
  if (needsSql) return undefined;
  const reads = needed.filter((read) => read !== undefined);
  const rows = (await FORMATS[partition.format]()).read?.(partition, reads, env);
  const names = columns.filter((_, at) => needed[at] && !needed[at].checkOnly).map(({ name }) => name);
  return rows && withKeys(rows, names, partition, env);
}

async function* withKeys(
  runs: AsyncIterable<ReadRows>,
  names: string[],
  { file, firstRow }: { file: { name: string }; firstRow: number },
  { machine }: Environment,
): AsyncGenerator<Batch> {
  const { stride, offset } = keySequenceOf(file.name);
  const arena = machine.arena();
  try {
    for await (const { places, columns } of runs) {
      const rows = places.length;
      const keys = arena.copy(places);
      machine.kernels.rowKeys(keys.byteOffset, rows, firstRow % 2 ** 32, stride, offset, keys.byteOffset);
      const named = new Map<string, Column>(names.map((name, at) => [name, columns[at]]));
      named.set(ROW_KEY, { kind: 'number', type: 'INTEGER', values: keys, nulls: null });
      if (rows > 0) yield { rows, columns: named };
      arena.free();
    }
  } finally {
    arena.free();
  }
}
