// Reads a table's data file as the Parquet file that it is, with the table's columns and without its deleted rows.
import type { DuckDBConnection } from '@duckdb/node-api';
import { EmberlineError } from '../../../spec/errors.js';
import type { Environment } from '../../environment.js';
import type { LoadedRows } from '../../formats/common/format.js';
import type { FieldRead, RowRange, SourcePartition } from '../../formats/common/profile.js';
import { openParquet, readFooter } from '../../formats/parquet/local-copy.js';
import { loadIfAlike, loadWholeFiles, openAll } from '../../formats/parquet/many-files.js';
import { parquetFormat } from '../../formats/parquet/parquet.js';
import { pathSql, pickSql } from '../../sql/duckdb/quote.js';
import { DeletedRows, findDeletedRows, type WithColumns } from './deletes.js';
import { parsing, requireFile } from './log-files.js';
import type { FilePart, TablePartition } from './partitions.js';
import { absentSql, convertSql, type FileSchema, placeOf, readFileSchema } from './projection.js';
import type { TableField, TableFile } from './table.js';
import { literalSql } from './values.js';

interface OpenPart {
  schema: FileSchema;
  /** The same rows, as the Parquet format knows them. */
  partition: SourcePartition;
}

interface RowGroup {
  rows: number;
  /** What an average column takes once it is unpacked. */
  columnBytes: number;
}

async function readRowGroups(connection: DuckDBConnection, path: string): Promise<RowGroup[]> {
  const result = await connection.runAndReadAll(
    `SELECT any_value(row_group_num_rows)::DOUBLE AS rows, ceil(avg(total_uncompressed_size)) AS columnBytes
     FROM parquet_metadata(${pathSql(path)}) WHERE row_group_num_rows > 0 GROUP BY row_group_id ORDER BY row_group_id`,
  );
  return result.getRowObjects() as unknown as RowGroup[];
}

function rangeOfPart(groups: RowGroup[], { index, count }: FilePart['part'], columns: number): RowRange {
  const rowsOf = (some: RowGroup[]): number => some.reduce((rows, group) => rows + group.rows, 0);
  const total = rowsOf(groups);
  let passed = 0;
  const parts = groups.map(({ rows }) => {
    passed += rows;
    return Math.floor(((passed - rows / 2) * count) / total);
  });
  const own = groups.filter((_, at) => parts[at] === index);
  const sizes = own.map((group) => group.columnBytes);
  return {
    // The Parquet format finds the bytes that it needs from the rows.
    start: 0,
    end: 0,
    firstRow: rowsOf(groups.filter((_, at) => parts[at] < index)),
    rows: rowsOf(own),
    unpacked: { bytes: sizes.reduce((bytes, size) => bytes + size * columns, 0), columnBytes: Math.max(0, ...sizes) },
  };
}

async function openPart(
  { file: logged, part }: FilePart,
  connection: DuckDBConnection,
  env: Environment,
): Promise<OpenPart> {
  const file = { ...(await requireFile(env.storage, logged.uri)), name: logged.name };
  const footer = await readFooter(file, env);
  const { path, release } = await openParquet(file, env, { footer });
  return parsing<OpenPart>(file.uri, async () => {
    const schema = await readFileSchema(connection, path, file.uri);
    const range = rangeOfPart(await readRowGroups(connection, path), part, schema.names.length);
    return { schema, partition: { ...range, needs: [footer], file, format: 'parquet', reads: [], onBadRow: 'fail' } };
  }).finally(release);
}

/** Data files of one schema, and how to load their stored columns. */
interface OpenFiles {
  schema: FileSchema;
  files: TableFile[];
  load(reads: FieldRead[]): Promise<LoadedRows>;
}

function openFilesOf(
  { schema, partition }: OpenPart,
  file: TableFile,
  connection: DuckDBConnection,
  env: Environment,
): OpenFiles {
  return { schema, files: [file], load: (reads) => parquetFormat.load(partition, reads, env, connection) };
}

/** Loads `wanted`, which are columns of the table `fields` or columns that it once had. */
async function loadColumns(
  { schema, files, load }: OpenFiles,
  fields: TableField[],
  wanted: TableField[],
): Promise<LoadedRows> {
  const places = wanted.map((field) => placeOf(field, schema.names, schema));
  const reads = [...new Set(places)]
    .filter((place) => place >= 0)
    .map((field): FieldRead => ({ field, name: schema.names[field], type: String(schema.types[field]) }));
  const loaded = await load(reads);
  const sqlOf = (field: TableField, at: number): string => {
    const stored = loaded.values[reads.findIndex((read) => read.field === places[at])];
    if (stored) return convertSql(stored, schema.types[places[at]], field, schema);
    const column = fields.findIndex((other) => other === field || (field.id !== undefined && other.id === field.id));
    const values = files.map(({ partitionValues = {} }) =>
      column in partitionValues ? literalSql(partitionValues[column], field.type) : absentSql(field),
    );
    return pickSql(values, loaded.fileIndex);
  };
  try {
    return { ...loaded, values: wanted.map(sqlOf) };
  } catch (error) {
    await loaded.release();
    throw error;
  }
}

async function deletedRowsOf(
  open: OpenPart,
  file: TableFile,
  fields: TableField[],
  connection: DuckDBConnection,
  env: Environment,
): Promise<DeletedRows> {
  const withColumns: WithColumns = async (columns, use) => {
    const {
      from,
      where = 'true',
      values,
      place,
      release,
    } = await loadColumns(openFilesOf(open, file, connection, env), fields, columns);
    const items = values.map((sql, at) => `${sql} AS value${at}`);
    await use(`SELECT ${place} AS position, ${items.join(', ')} FROM ${from} WHERE ${where}`).finally(release);
  };
  const deleted = new DeletedRows(open.partition.firstRow, open.partition.rows);
  await findDeletedRows(file, deleted, withColumns, connection, env);
  return deleted;
}

/** Every column of such a file would come as NULL. */
function requireFieldIds({ uri, nameOfId }: FileSchema, fields: TableField[]): void {
  const needsIds = fields.some(({ id }) => id !== undefined) && fields.every(({ storedAs }) => storedAs.length === 0);
  if (!needsIds || nameOfId.size > 0) return;
  throw new EmberlineError(
    'BAD_FILE',
    `${uri} has no Parquet field ids, by which its table finds columns. Write the file again through the table or, ` +
      'for Iceberg, set the table property schema.name-mapping.default.',
  );
}

async function loadReads(open: OpenFiles, fields: TableField[], reads: FieldRead[]): Promise<LoadedRows> {
  // Stored types need no check, so a column that is only to be checked is not read at all.
  const wanted = reads.filter((read) => !read.checkOnly);
  const loaded = await loadColumns(
    open,
    fields,
    wanted.map((read) => fields[read.field]),
  );
  return { ...loaded, values: reads.map((read) => loaded.values[wanted.indexOf(read)] ?? `NULL::${read.type}`) };
}

/** As `Format.load`. */
export async function loadTableFile(
  partition: TablePartition,
  reads: FieldRead[],
  env: Environment,
  connection: DuckDBConnection,
): Promise<LoadedRows> {
  const { file, fields } = partition;
  const open = await openPart(partition, connection, env);
  requireFieldIds(open.schema, fields);
  const deleted = await deletedRowsOf(open, file, fields, connection, env);
  const loaded = await loadReads(openFilesOf(open, file, connection, env), fields, reads);
  return { ...loaded, where: [loaded.where, deleted.remainingSql(loaded.place)].filter(Boolean).join(' AND ') };
}

/** As `Format.loadTogether`. A file that has deleted rows is read alone. */
export async function loadTableFiles(
  partitions: TablePartition[],
  reads: FieldRead[],
  env: Environment,
  connection: DuckDBConnection,
): Promise<LoadedRows | undefined> {
  const [{ fields }] = partitions;
  const files: TableFile[] = partitions.map(({ file }) => file);
  if (files.some(({ deletes }) => deletes?.length)) return undefined;
  const local = await openAll(files, async ({ uri }) => env.storage.open(await requireFile(env.storage, uri)));
  return loadIfAlike(local, connection, async (paths) => {
    const schema = await readFileSchema(connection, paths[0], files[0].uri);
    requireFieldIds(schema, fields);
    return loadReads({ schema, files, load: (stored) => loadWholeFiles(paths, stored, connection) }, fields, reads);
  });
}

/** For a file of which the log does not say how many rows remain. */
export async function countRemainingRows(
  file: TableFile,
  fields: TableField[],
  connection: DuckDBConnection,
  env: Environment,
): Promise<number> {
  const open = await openPart({ file, part: { index: 0, count: 1 } }, connection, env);
  const { rows, count } = await deletedRowsOf(open, file, fields, connection, env);
  return rows - count;
}
