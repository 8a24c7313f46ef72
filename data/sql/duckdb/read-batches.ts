import type { DuckDBConnection, DuckDBDataChunk, DuckDBResult, DuckDBType } from '@duckdb/node-api';
import type { Machine } from '../../../kernels/wasm/machine.js';
import { type ColumnSchema, ROW_KEY, SPARSE_VECTOR_TYPE } from '../../../spec/columns.js';
import { EmberlineError } from '../../../spec/errors.js';
import { type Batch, type Column, PAGE_ROWS } from '../../batch/column.js';
import { type Field, vectorSize } from '../../batch/field.js';
import { vectorField } from '../../batch/lists.js';
import { PAGE_BYTES } from '../../batch/row-bytes.js';
import { duckdb } from './bindings.js';
import { batchTypeOf, fieldOf, plainType, SPARK_VECTOR_TYPE } from './fields.js';
import { sqlName } from './quote.js';
import { readColumn, type VectorSlice } from './read-vectors.js';
import { chunkBytes } from './row-size.js';

const BATCH_SIZE = { rows: PAGE_ROWS, bytes: PAGE_BYTES / 2 };

export interface ChunkSlice {
  chunk: DuckDBDataChunk;
  start: number;
  end: number;
}

/** The columns of a query, found without running it. */
async function describeColumns(connection: DuckDBConnection, sql: string): Promise<ColumnSchema[]> {
  return (await resultTypes(connection, sql)).map(({ name, type }) => ({ name, type: type.toString() }));
}

export async function resultTypes(
  connection: DuckDBConnection,
  sql: string,
): Promise<{ name: string; type: DuckDBType }[]> {
  const prepared = await connection.prepare(sql);
  try {
    return Array.from({ length: prepared.columnCount }, (_, index) => ({
      name: prepared.columnName(index),
      type: prepared.columnType(index),
    }));
  } finally {
    prepared.destroySync();
  }
}

/** The fields of a query's batches. Where it has a vector of no declared width, one row is read to find that. */
export async function describeFields(connection: DuckDBConnection, sql: string): Promise<Field[]> {
  const fields: Field[] = [];
  for (const column of await describeColumns(connection, sql)) {
    const field = fieldOf(column);
    if (field?.kind === 'vector' && vectorSize(field) === 0) {
      const name = sqlName(column.name);
      const width = column.type.endsWith(']') ? `len(${name})` : `coalesce(${name}.size, len(${name}.values))`;
      const first = await connection.runAndReadAll(`SELECT ${width} FROM (\n${sql}\n) WHERE ${name} NOT NULL LIMIT 1`);
      fields.push(vectorField(column.name, Number(first.getRows()[0]?.[0] ?? 0)));
    } else if (field) fields.push(field);
  }
  return fields;
}

function fromSparkVector(vector: string): string {
  const [length, values] = [`len(${vector}.values)`, `${vector}.values`];
  const members = `coalesce(${vector}.size, ${length}), coalesce(${vector}.indices, range(${length})), ${values}`;
  return `CAST(row(${members}) AS ${SPARSE_VECTOR_TYPE})`;
}

/** Select items that cast each column to its batch type, and those types. Columns that have none are left out. */
function batchSelection(columns: ColumnSchema[]): { items: string[]; columns: ColumnSchema[] } {
  const kept = columns.flatMap(({ name, type }, index) => {
    const isKey = name === ROW_KEY && type === 'UINTEGER';
    const batchType = isKey ? 'INTEGER' : batchTypeOf(type);
    if (batchType === undefined) return [];
    if (plainType(type) === SPARK_VECTOR_TYPE)
      return [{ name, type: batchType, item: fromSparkVector(`(#${index + 1})`) }];
    const asItIs = isKey || plainType(type) === plainType(batchType);
    return [{ name, type: batchType, item: asItIs ? `#${index + 1}` : `CAST(#${index + 1} AS ${batchType})` }];
  });
  return { items: kept.map(({ item }) => item), columns: kept.map(({ name, type }) => ({ name, type })) };
}

/**
 * A query's rows in order, without the columns that have no field. A batch ends at `most` rows or bytes.
 * Nothing else may run on the connection until the last batch is taken.
 */
export async function* readBatches(
  connection: DuckDBConnection,
  sql: string,
  machine: Machine,
  signal?: AbortSignal,
  most = BATCH_SIZE,
): AsyncGenerator<Batch> {
  const { items, columns } = batchSelection(await describeColumns(connection, sql));
  const query = `SELECT ${items.join(', ') || 'true'} FROM (\n${sql}\n)`;
  for await (const slices of readChunkGroups(connection, query, signal, most))
    yield batchOfChunks(slices, columns, machine);
}

function batchOfChunks(page: ChunkSlice[], columns: ColumnSchema[], machine: Machine): Batch {
  const read = columns.map(({ name, type }, at): [string, Column] => [
    name,
    readColumn(name, type, vectorSlices(page, at), machine),
  ]);
  return { rows: page.reduce((rows, { start, end }) => rows + end - start, 0), columns: new Map(read) };
}

export function vectorSlices(page: ChunkSlice[], column: number): VectorSlice[] {
  return page.map(({ chunk, start, end }) => ({
    vector: duckdb().data_chunk_get_vector(chunk.chunk, column),
    start,
    end,
  }));
}

/** A query's chunks, in groups of at most `most` rows or bytes. A group is emptied when the next is requested. */
export async function* readChunkGroups(
  connection: DuckDBConnection,
  query: string,
  signal?: AbortSignal,
  most = BATCH_SIZE,
): AsyncGenerator<ChunkSlice[]> {
  let slices: ChunkSlice[] = [];
  let rows = 0;
  let bytes = 0;
  for await (const { chunk, types } of readChunks(connection, query, signal)) {
    const rowBytes = chunkBytes(chunk, types) / chunk.rowCount;
    for (let start = 0, size = chunk.rowCount; start < size; ) {
      const end = Math.min(size, start + most.rows - rows, start + Math.ceil((most.bytes - bytes) / rowBytes));
      slices.push({ chunk, start, end });
      rows += end - start;
      bytes += (end - start) * rowBytes;
      start = end;
      if (rows < most.rows && bytes < most.bytes) continue;
      yield slices;
      emptyChunks(slices);
      slices = [];
      rows = 0;
      bytes = 0;
    }
  }
  if (rows > 0) yield slices;
  emptyChunks(slices);
}

/** Frees the text of chunks that are read to their end. The garbage collector cannot see it, and would come late. */
function emptyChunks(slices: ChunkSlice[]): void {
  for (const { chunk, end } of slices) if (end === chunk.rowCount) chunk.reset();
}

/** A query's chunks as DuckDB makes them. Unlike a bare stream, it fails when the query does. */
async function* readChunks(
  connection: DuckDBConnection,
  query: string,
  signal?: AbortSignal,
): AsyncGenerator<{ chunk: DuckDBDataChunk; types: DuckDBType[] }> {
  const result = await connection.stream(query);
  const types = result.columnTypes();
  for (let chunk = await result.fetchChunk(); chunk && chunk.rowCount > 0; chunk = await result.fetchChunk()) {
    signal?.throwIfAborted();
    yield { chunk, types };
  }
  signal?.throwIfAborted();
  await requireComplete(connection, query, result);
}

/** A failed stream simply ends, and the bindings do not expose its error. Running the query again raises it. */
async function requireComplete(connection: DuckDBConnection, query: string, result: DuckDBResult): Promise<void> {
  if (result.returnType !== duckdb().ResultType.INVALID) return;
  await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (\n${query}\n)`);
  throw new EmberlineError(
    'UNAVAILABLE',
    'A query stopped before its last row, for a cause that has passed. Run again.',
  );
}
