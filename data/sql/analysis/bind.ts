import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../../spec/columns.js';
import { sqlName } from '../duckdb/quote.js';
import { isSqlError } from './errors.js';

/** Makes each table's name stand for its SQL within `query`. */
export function withTables(tables: readonly [table: string, sql: string][], query: string): string {
  const declared = tables.map(([table, sql]) => `${sqlName(table)} AS NOT MATERIALIZED (${sql})`);
  return `WITH ${declared.join(', ')} SELECT * FROM (${query})`;
}

export function withTable(table: string, sql: string, query: string): string {
  return withTables([[table, sql]], query);
}

export function nameList(columns: readonly { name: string }[]): string {
  return columns.map(({ name }) => sqlName(name)).join(', ');
}

/** A query with these columns and no rows. */
export function emptySql(columns: readonly ColumnSchema[]): string {
  return `SELECT ${columns.map(({ name, type }) => `NULL::${type} AS ${sqlName(name)}`).join(', ')} WHERE false`;
}

/** The query is bound and not run. */
export async function describe(connection: DuckDBConnection, sql: string): Promise<ColumnSchema[]> {
  const rows = (await connection.runAndReadAll(`DESCRIBE ${sql}`)).getRows();
  return rows.map(([name, type]) => ({ name: String(name), type: String(type) }));
}

/** The columns of `query` when `table` has `columns`, or nothing if it does not bind. */
export async function describeOver(
  connection: DuckDBConnection,
  table: string,
  columns: readonly ColumnSchema[],
  query: string,
): Promise<ColumnSchema[] | undefined> {
  try {
    return await describe(connection, withTable(table, emptySql(columns), query));
  } catch (error) {
    if (isSqlError(error)) return undefined;
    throw error;
  }
}

export function sameTypes(found: readonly ColumnSchema[] | undefined, wanted: readonly ColumnSchema[]): boolean {
  return found?.length === wanted.length && found.every(({ type }, at) => type === wanted[at].type);
}
