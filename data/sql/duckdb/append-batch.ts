import type { DuckDBAppender, DuckDBConnection, DuckDBDataChunk } from '@duckdb/node-api';
import type { Vector } from '@duckdb/node-bindings';
import { bitmapOf } from '../../batch/bitmap.js';
import type { Column, Nulls, TextColumn } from '../../batch/column.js';
import type { Field } from '../../batch/field.js';
import { denseValues, tokenTexts, widthOf } from '../../batch/lists.js';
import { duckdb } from './bindings.js';
import { DENSE_VECTOR_TYPE, TOKENS_TYPE } from './fields.js';
import { sqlName } from './quote.js';

const INLINE_BYTES = 12;

/** Puts rows `start` to `end` of one column in a vector. */
type Filler = (vector: Vector, start: number, end: number) => void;

export function sqlTypeOfField(field: Field): string {
  if (field.kind === 'number') return field.type;
  return field.kind === 'text' ? 'VARCHAR' : field.kind === 'tokens' ? TOKENS_TYPE : DENSE_VECTOR_TYPE;
}

/**
 * A new table that is filled through DuckDB's appender, and can be read once it is closed. It is for batches that are
 * already in memory. A model's SQL may not read files, so it could not use a staging file as the file readers do.
 */
export class BatchTable {
  private constructor(
    private readonly appender: DuckDBAppender,
    private readonly chunk: DuckDBDataChunk,
  ) {}

  static async create(
    connection: DuckDBConnection,
    name: string,
    fields: readonly Field[],
    kind: 'TEMP' | '' = '',
  ): Promise<BatchTable> {
    const columns = fields.map((field) => `${sqlName(field.name)} ${sqlTypeOfField(field)}`);
    await connection.run(`CREATE ${kind} TABLE ${sqlName(name)} (${columns.join(', ')})`);
    const { DuckDBDataChunk } = await import('./api.js');
    const appender = await connection.createAppender(name);
    const types = Array.from({ length: appender.columnCount }, (_, at) => appender.columnType(at));
    return new BatchTable(appender, DuckDBDataChunk.create(types));
  }

  /** One column for each field, in order and of its type. */
  append(rows: number, columns: readonly Column[]): void {
    const fillers = columns.map((column) => fillerOf(column, rows));
    const { chunk } = this.chunk;
    const chunkRows = duckdb().vector_size();
    for (let start = 0; start < rows; start += chunkRows) {
      const end = Math.min(rows, start + chunkRows);
      duckdb().data_chunk_reset(chunk);
      duckdb().data_chunk_set_size(chunk, end - start);
      for (const [at, fill] of fillers.entries()) fill(duckdb().data_chunk_get_vector(chunk, at), start, end);
      this.appender.appendDataChunk(this.chunk);
    }
  }

  close(): void {
    this.appender.closeSync();
  }
}

/** The bindings take no shared memory, which is where a kernel may have left its result. */
function copyIn(vector: Vector, values: ArrayBufferView): void {
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const { buffer, byteOffset, length } = bytes.buffer instanceof ArrayBuffer ? bytes : bytes.slice();
  if (length > 0) duckdb().copy_data_to_vector(vector, 0, buffer as ArrayBuffer, byteOffset, length);
}

function setValidity(vector: Vector, rows: number, isValid: (row: number) => boolean): void {
  const bits = bitmapOf(rows, isValid);
  duckdb().vector_ensure_validity_writable(vector);
  duckdb().copy_data_to_vector_validity(vector, 0, bits.buffer as ArrayBuffer, 0, bits.length);
}

function withNulls(nulls: Nulls, fill: Filler): Filler {
  if (!nulls) return fill;
  return (vector, start, end) => {
    fill(vector, start, end);
    setValidity(vector, end - start, (row) => nulls[start + row] === 0);
  };
}

function fillerOf(column: Column, rows: number): Filler {
  switch (column.kind) {
    case 'number':
      return withNulls(column.nulls, (vector, start, end) => copyIn(vector, column.values.subarray(start, end)));
    case 'text':
      return textFiller(column);
    case 'tokens': {
      const { rowStarts, items, nulls } = tokenTexts(column);
      const codes = new Int32Array(rowStarts[rows]).map((_, token) => token);
      return withNulls(nulls, listFiller(rowStarts, textFiller({ kind: 'text', codes, entries: items })));
    }
    case 'vector': {
      const [width, values] = [widthOf(column), denseValues(column, rows)];
      const rowStarts = new Int32Array(rows + 1).map((_, row) => row * width);
      return listFiller(rowStarts, (vector, start, end) => copyIn(vector, values.subarray(start, end)));
    }
  }
}

function listFiller(rowStarts: Int32Array, fillItems: Filler): Filler {
  return (vector, start, end) => {
    const entries = new Uint32Array(4 * (end - start));
    for (let row = start; row < end; row++) {
      entries[4 * (row - start)] = rowStarts[row] - rowStarts[start];
      entries[4 * (row - start) + 2] = rowStarts[row + 1] - rowStarts[row];
    }
    copyIn(vector, entries);
    duckdb().list_vector_reserve(vector, rowStarts[end] - rowStarts[start]);
    duckdb().list_vector_set_size(vector, rowStarts[end] - rowStarts[start]);
    fillItems(duckdb().list_vector_get_child(vector), rowStarts[start], rowStarts[end]);
  };
}

/**
 * Each entry becomes DuckDB's 16-byte string once a chunk, and its other rows get a copy of those bytes. A short one
 * holds its own text; a long one must point into memory that DuckDB owns, so DuckDB makes it.
 */
function textFiller({ codes, entries: { offsets, bytes } }: TextColumn): Filler {
  const firstRows = new Int32Array(offsets.length).fill(-1);
  return (vector, start, end) => {
    let hasLong = false;
    let hasNull = false;
    for (let row = start; row < end; row++) {
      const code = codes[row];
      hasNull ||= code < 0;
      if (code < 0 || firstRows[code] >= start) continue;
      firstRows[code] = row;
      if (offsets[code + 1] - offsets[code] <= INLINE_BYTES) continue;
      duckdb().vector_assign_string_element_len(vector, row - start, bytes.subarray(offsets[code], offsets[code + 1]));
      hasLong = true;
    }
    const strings = new Uint8Array(16 * (end - start));
    const words = new Int32Array(strings.buffer);
    const made = hasLong ? duckdb().vector_get_data(vector, strings.length) : strings;
    for (let row = start, at = 0; row < end; row++, at += 16) {
      const code = codes[row];
      if (code < 0) continue;
      const length = offsets[code + 1] - offsets[code];
      if (firstRows[code] < row) {
        for (let word = 0; word < 4; word++) words[(at >> 2) + word] = words[4 * (firstRows[code] - start) + word];
      } else if (length > INLINE_BYTES) strings.set(made.subarray(at, at + 16), at);
      else {
        words[at >> 2] = length;
        for (let byte = 0; byte < length; byte++) strings[at + 4 + byte] = bytes[offsets[code] + byte];
      }
    }
    copyIn(vector, strings);
    if (hasNull) setValidity(vector, end - start, (row) => codes[start + row] >= 0);
  };
}
