// Reads small Parquet files with one query for all, since a query costs more than a small file's rows do.
import type { DuckDBConnection } from '@duckdb/node-api';
import { pathSql, sqlText } from '../../sql/duckdb/quote.js';
import { FILES_AT_ONCE } from '../../storage/held-files.js';
import { inParallel } from '../../storage/in-parallel.js';
import type { LocalFile } from '../../storage/storage.js';
import type { LoadedRows } from '../common/format.js';
import type { FieldRead } from '../common/profile.js';
import { measureLongValues } from './long-values.js';

export interface LocalFiles {
  paths: string[];
  release(): Promise<void>;
}

export async function openAll<T>(files: readonly T[], open: (file: T) => Promise<LocalFile>): Promise<LocalFiles> {
  const opened: LocalFile[] = [];
  const release = async (): Promise<void> => void (await Promise.all(opened.map((file) => file.release())));
  try {
    await inParallel(files.length, FILES_AT_ONCE, async (at) => {
      opened[at] = await open(files[at]);
    });
  } catch (error) {
    await release();
    throw error;
  }
  return { paths: opened.map(({ path }) => path), release };
}

export function pathListSql(paths: string[]): string {
  return `[${paths.map(pathSql).join(', ')}]`;
}

/** SQL for the index in `paths` of the file that a row of parquet_metadata or parquet_schema describes. */
export function fileIndexSql(paths: string[]): string {
  if (paths.length === 1) return '0';
  const index = `list_position([${paths.map(sqlText).join(', ')}], file_name) - 1`;
  return `coalesce(${index}, error('DuckDB has another name for ' || file_name))::INTEGER`;
}

/** For each file, a hash of its schema. It is null where a column hides one of those that DuckDB adds. */
export async function schemaHashes(paths: string[], connection: DuckDBConnection): Promise<(string | null)[]> {
  const element = 'name, type, type_length, repetition_type, num_children, converted_type, scale, precision, field_id';
  const result = await connection.runAndReadAll(
    `SELECT CASE WHEN NOT bool_or(lower(name) IN ('file_index', 'file_row_number'))
       THEN md5(string_agg(json_array(${element}, logical_type))) END
     FROM (SELECT ${fileIndexSql(paths)} AS file, * FROM parquet_schema(${pathListSql(paths)}))
     GROUP BY file ORDER BY file`,
  );
  return result.getColumns()[0] as (string | null)[];
}

/** Opens files that have one schema, and has `load` read them. Gives undefined if their schemas differ. */
export async function loadIfAlike(
  { paths, release }: LocalFiles,
  connection: DuckDBConnection,
  load: (paths: string[]) => Promise<LoadedRows>,
): Promise<LoadedRows | undefined> {
  let loaded: LoadedRows | undefined;
  try {
    const hashes = await schemaHashes(paths, connection);
    if (hashes.every((hash) => hash !== null && hash === hashes[0])) loaded = { ...(await load(paths)), release };
    return loaded;
  } finally {
    if (!loaded) await release();
  }
}

/** The FROM clause for the files, in which the columns that `reads` name are c0, c1 and so on. */
export function parquetSql(paths: string[], reads: FieldRead[]): string {
  const fields = reads.reduce((most, read) => Math.max(most, read.field + 1), 1);
  const aliases = Array.from({ length: fields }, (_, field) => `c${field}`);
  // Most writers leave NaN out of the statistics. Unless it is told so, DuckDB then filters such rows wrongly.
  return `read_parquet(${pathListSql(paths)}, hive_partitioning = false, can_have_nan = true) AS part(${aliases.join(', ')})`;
}

export function parquetValues(reads: FieldRead[]): string[] {
  return reads.map((read) => (read.checkOnly ? `NULL::${read.type}` : `c${read.field}`));
}

/** All the rows of files that have one schema. */
export async function loadWholeFiles(
  paths: string[],
  reads: FieldRead[],
  connection: DuckDBConnection,
): Promise<LoadedRows> {
  const loaded: LoadedRows = {
    from: parquetSql(paths, reads),
    values: parquetValues(reads),
    place: 'file_row_number',
    fileIndex: 'file_index::BIGINT',
    rejected: [],
    release: async () => {},
  };
  return { ...loaded, longBytes: await measureLongValues(paths[0], loaded, reads, connection) };
}
