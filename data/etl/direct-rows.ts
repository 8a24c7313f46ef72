import type { Batch } from '../batch/column.js';
import type { Environment } from '../environment.js';
import { decodedBytes, filesOf } from '../sources/packs.js';
import { readPartition } from '../sources/read-partition.js';
import { partitionBytes, withReservedMemory } from './memory-reservation.js';
import { type EtlPlan, type PlannedSource, partitionOf } from './plan.js';

/** The source that the plan's table is, if no SQL lies between the two. */
function bareSourceOf({ table, sources }: EtlPlan): PlannedSource | undefined {
  const { base, links } = table.relation;
  return 'source' in base && (base.together ?? 1) === 1 && links.length === 0 ? sources[base.source] : undefined;
}

/** Whether the table is a source of text files, whose rows seldom need DuckDB. */
export function isBareText(plan: EtlPlan): boolean {
  const source = bareSourceOf(plan);
  return source !== undefined && filesOf(source.partitions[0])[0].dialect !== undefined;
}

/**
 * Gives `use` a partition of the plan's table straight from its file, as `readPartition` does. Returns undefined, and
 * reads nothing, if the rows have to go through DuckDB.
 */
export async function withDirectRows<T>(
  plan: EtlPlan,
  index: number,
  wanted: readonly string[],
  env: Environment,
  use: (batches: AsyncIterable<Batch>) => Promise<T>,
): Promise<T | undefined> {
  const source = bareSourceOf(plan);
  if (!source) return undefined;
  const partition = partitionOf(source, index);
  const batches = await readPartition(source.columns, partition, wanted, env);
  return batches && withReservedMemory(partitionBytes(0, decodedBytes(partition)), env, () => use(batches));
}
