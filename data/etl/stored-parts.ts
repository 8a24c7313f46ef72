// Stores the partitions of a relation in the cache, each as an entry of its own, so that a rerun makes only new ones.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import { sqlName, sqlText } from '../sql/duckdb/quote.js';
import { rowGroupOption, valueBytesSql } from '../sql/duckdb/row-size.js';
import { joinUri } from '../storage/uri.js';
import { Cache, type CacheEntry } from './cache.js';
import { partitionKey, partitionKeys } from './keys.js';
import { withRelation } from './partitions.js';
import type { EtlPlan, Relation } from './plan.js';
import { deferring, openStoredRows, PARQUET_OPTIONS, storedItems, storedRowsSql } from './stored-rows.js';
import type { StoredTable } from './stored-tables.js';

const ROWS_FILE = 'rows.parquet';

export interface StoredPart {
  rows: number;
  /** Of all its text and lists. */
  longBytes: number;
}

/** The file's size does not show this, since a dictionary stores a repeated value once. */
async function measureLongBytes(connection: DuckDBConnection, path: string, columns: ColumnSchema[]): Promise<number> {
  const sums = columns
    .flatMap(({ name, type }) => valueBytesSql(sqlName(name), type) ?? [])
    .map((size) => `sum(${size})`);
  if (sums.length === 0) return 0;
  const rows = storedRowsSql([{ uri: path }], { held: columns, columns });
  const [totals] = (await connection.runAndReadAll(`SELECT ${sums.join(', ')} FROM (${rows})`)).getRowsJS();
  return totals.reduce((bytes: number, total) => bytes + Number(total), 0);
}

export async function storePartition(
  plan: EtlPlan,
  relation: Relation,
  index: number,
  env: Environment,
): Promise<void> {
  const { columns } = relation;
  const write = async (connection: DuckDBConnection, sql: string, path: string): Promise<StoredPart> => {
    const options = `${PARQUET_OPTIONS}, ${rowGroupOption(connection, columns.length)}`;
    const result = await connection.run(
      `COPY (SELECT ${storedItems(columns)} FROM (${sql})) TO ${sqlText(path)} (${options})`,
    );
    return { rows: result.rowsChanged, longBytes: await measureLongBytes(connection, path, columns) };
  };
  await new Cache(env.storage, plan.store).ensure(partitionKey(plan, relation, index), (folder) =>
    withRelation(plan, relation, index, env, (connection, sql) =>
      env.storage.writeFrom(joinUri(folder, ROWS_FILE), (path) => write(connection, sql, path), { sync: false }),
    ),
  );
}

export function tableOfParts(parts: readonly CacheEntry<StoredPart>[]): StoredTable {
  const total = (name: keyof StoredPart): number => parts.reduce((sum, { value }) => sum + value[name], 0);
  return {
    files: parts.map(({ folder, value }) => ({ uri: joinUri(folder, ROWS_FILE), rows: value.rows })),
    longBytes: Math.ceil(total('longBytes') / Math.max(1, total('rows'))),
  };
}

/** Gives `use` a query of all the rows of a relation whose partitions are stored. */
export async function withAllRows<T>(
  plan: EtlPlan,
  relation: Relation,
  env: Environment,
  use: (sql: string) => Promise<T>,
): Promise<T> {
  const parts = await new Cache(env.storage, plan.store).requireAll<StoredPart>(partitionKeys(plan, relation));
  const layout = { held: relation.columns, columns: relation.columns };
  return deferring(async (defer) =>
    use(await openStoredRows(tableOfParts(parts).files, layout, undefined, defer, env)),
  );
}
