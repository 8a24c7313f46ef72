import type { ColumnSchema } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import type { StoredFile } from '../storage/storage.js';
import { readPlan } from './manifest.js';
import { type UseRows, withRelation } from './partitions.js';
import { type EtlPlan, partitionCount } from './plan.js';

export interface Table {
  name: string;
  columns: ColumnSchema[];
  /** The input files that it comes from, at the versions that were read. */
  files: StoredFile[];
  partitions: number;
  timeZone: string;
  plan: EtlPlan;
}

export async function loadTable(ref: { uri: string }, env: Environment): Promise<Table> {
  const plan = await readPlan(env.storage, ref.uri);
  const { name, relation } = plan.table;
  const files = plan.sources.flatMap((source) =>
    source.files.map(({ uri, bytes, version }) => ({ uri, bytes, version })),
  );
  const partitions = partitionCount(plan, relation);
  return { name, columns: relation.columns, files, partitions, timeZone: plan.timeZone, plan };
}

/**
 * Gives `use` a one-thread session and a query of a partition's rows in order: the table's columns, then ROW_KEY,
 * which may be NULL unless the table was prepared with its identity.
 * Row-wise steps run only as that query does. Where `wanted` is given, other columns may come as NULL.
 */
export function withPartition<T>(
  table: Table,
  index: number,
  env: Environment,
  use: UseRows<T>,
  wanted?: readonly string[],
): Promise<T> {
  return withRelation(table.plan, table.plan.table.relation, index, env, use, { wanted });
}
