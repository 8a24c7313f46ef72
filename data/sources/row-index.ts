import type { ColumnSchema } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import { nameKey } from '../formats/common/names.js';
import type { SourcePartition } from '../formats/common/profile.js';
import { pathSql } from '../sql/duckdb/quote.js';
import { withSession } from '../sql/duckdb/session.js';
import { filesOf, type Partition } from './packs.js';

/** What pandas, Dask and readr call an index that has no name. They keep these names when another tool copies the table. */
const INDEX_NAME = /^(__index_level_\d+__|__null_dask_index__)$/;
const LEADING_INDEX_NAME = /^(Unnamed: \d+(\.\d+)?|\.\.\.1)$/;

/** The columns that pandas lists as the index, in the JSON that it keeps with a table's schema. */
export function pandasIndex(metadata: string | undefined): string[] {
  try {
    const { index_columns: listed } = JSON.parse(metadata ?? '{}') as { index_columns?: unknown };
    // A plain range is described by an object, and has no column.
    return Array.isArray(listed) ? listed.filter((entry) => typeof entry === 'string') : [];
  } catch {
    return [];
  }
}

/** The names that mark a row index by themselves. `isUnnamed` tells a column whose header cell was empty. */
export function indexByName(names: readonly string[], isUnnamed = (_name: string): boolean => false): string[] {
  const firstOwn = names.findIndex((name) => !LEADING_INDEX_NAME.test(name) && !isUnnamed(name));
  return names.filter((name, at) => at < firstOwn || INDEX_NAME.test(name));
}

async function pandasMetadata(
  { file, format, coding }: SourcePartition,
  env: Environment,
): Promise<string | undefined> {
  if (format === 'arrow')
    return (await import('../formats/arrow/format.js')).schemaMetadata(file, coding?.gzip ?? false, 'pandas', env);
  if (format !== 'parquet') return undefined;
  const { openParquet } = await import('../formats/parquet/local-copy.js');
  const local = await openParquet(file, env);
  const sql = `SELECT decode(value) FROM parquet_kv_metadata(${pathSql(local.path)}) WHERE key = 'pandas'`;
  return withSession({ signal: env.signal }, async (connection) =>
    (await connection.runAndReadAll(sql)).getRows()[0]?.[0]?.toString(),
  ).finally(local.release);
}

/** The columns that hold the row index of the program that wrote the source. Only the first and last files are checked. */
export async function rowIndexColumns(
  { columns, partitions }: { columns: ColumnSchema[]; partitions: Partition[] },
  env: Environment,
): Promise<string[]> {
  const found = new Set<string>();
  const ends = [filesOf(partitions[0])[0], ...filesOf(partitions[partitions.length - 1]).slice(-1)];
  for (const partition of new Map(ends.map((end) => [end.file.uri, end])).values()) {
    const { reads, dialect } = partition;
    const names = reads
      .flatMap((read) => ('field' in read ? read : []))
      .sort((a, b) => a.field - b.field)
      .map(({ name }) => name);
    // Spark calls the columns of a headerless file _c0 and so on, and may write those names out.
    const hasHeaderRow = Boolean(dialect?.headerLine);
    const isUnnamed = (name: string): boolean =>
      hasHeaderRow && /^_c\d+$/.test(name) && !dialect?.headerLine.includes(name);
    for (const name of [...indexByName(names, isUnnamed), ...pandasIndex(await pandasMetadata(partition, env))])
      found.add(nameKey(name));
  }
  return columns.map(({ name }) => name).filter((name) => found.has(nameKey(name)) || INDEX_NAME.test(name));
}
