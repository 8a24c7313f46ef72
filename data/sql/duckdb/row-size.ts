// DuckDB limits row groups and streams by rows and not by bytes, so we estimate the size of a row.
import type { DuckDBConnection, DuckDBDataChunk, DuckDBType, DuckDBTypeId } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import { STRING_BYTES } from '../../batch/intern.js';
import { PAGE_BYTES } from '../../batch/row-bytes.js';
import { duckdb } from './bindings.js';

const CHUNK_ROWS = 2048;
const USUAL_GROUP_ROWS = 122_880;

const longBytes = new WeakMap<DuckDBConnection, number>();

/** SQL for the bytes of a value of text or a list. None for a type whose values have one size. */
export function valueBytesSql(value: string, type: string): string | undefined {
  if (type === 'VARCHAR' || type === 'JSON') return `strlen(${value})`;
  if (type === 'BLOB') return `octet_length(${value})`;
  const item = /^(.*)\[\d*\]$/s.exec(type)?.[1];
  if (item !== undefined) {
    const each = valueBytesSql('item', item);
    return each ? `list_sum(list_transform(${value}, lambda item: 8 + coalesce(${each}, 0)))` : `8 * len(${value})`;
  }
  // The text of a sparse vector is slow to make, and its length is known from its values.
  if (/^STRUCT\([^()]*\b"?values"? DOUBLE\[\]\)$/i.test(type)) return `12 * len((${value}).values)`;
  return /^(STRUCT|MAP)\(/.test(type) ? `strlen(${value}::VARCHAR)` : undefined;
}

/** Records how many bytes of text and lists a row has in the table that this connection reads. */
export function setLongBytes(connection: DuckDBConnection, bytes: number): void {
  longBytes.set(connection, bytes);
}

export function longBytesOf(connection: DuckDBConnection): number {
  return longBytes.get(connection) ?? 0;
}

/** For values that will be put beside each row that this connection writes. */
export function addLongBytes(connection: DuckDBConnection, bytes: number): void {
  setLongBytes(connection, longBytesOf(connection) + bytes);
}

/** The option of a Parquet COPY that keeps a row group, which DuckDB holds whole, to about `bytes`. */
export function rowGroupOption(connection: DuckDBConnection, columns: number, bytes = PAGE_BYTES): string {
  const chunks = Math.floor(bytes / (8 * columns + longBytesOf(connection)) / CHUNK_ROWS);
  return `ROW_GROUP_SIZE ${Math.min(USUAL_GROUP_ROWS, Math.max(1, chunks) * CHUNK_ROWS)}`;
}

/** About how much a chunk's values take. */
export function chunkBytes({ chunk, rowCount }: DuckDBDataChunk, types: readonly DuckDBType[]): number {
  return types.reduce(
    (bytes, type, at) => bytes + vectorBytes(() => duckdb().data_chunk_get_vector(chunk, at), type, rowCount),
    0,
  );
}

function vectorBytes(vectorOf: () => Vector, type: DuckDBType, count: number): number {
  const Id = duckdb().Type as unknown as typeof DuckDBTypeId;
  switch (type.typeId) {
    case Id.VARCHAR:
    case Id.BLOB:
      return count === 0 ? 0 : textBytes(vectorOf(), count);
    case Id.LIST:
    case Id.MAP: {
      const items = (): Vector => duckdb().list_vector_get_child(vectorOf());
      const size = duckdb().list_vector_get_size(vectorOf());
      if (type.typeId === Id.LIST) return vectorBytes(items, type.valueType, size);
      return membersBytes(items, [type.keyType, type.valueType], size);
    }
    case Id.STRUCT:
      return membersBytes(vectorOf, type.entryTypes, count);
    default:
      return 8 * count;
  }
}

function membersBytes(struct: () => Vector, types: readonly DuckDBType[], count: number): number {
  return types.reduce(
    (bytes, type, at) => bytes + vectorBytes(() => duckdb().struct_vector_get_child(struct(), at), type, count),
    0,
  );
}

function textBytes(vector: Vector, count: number): number {
  const data = duckdb().vector_get_data(vector, count * STRING_BYTES);
  const strings = new DataView(data.buffer, data.byteOffset, data.byteLength);
  const validity: Uint8Array | null = duckdb().vector_get_validity(vector, Math.ceil(count / 8));
  let bytes = 8 * count;
  for (let row = 0; row < count; row++) {
    // A null has an arbitrary length.
    if (!validity || validity[row >> 3] & (1 << (row & 7))) bytes += strings.getUint32(row * STRING_BYTES, true);
  }
  return bytes;
}
