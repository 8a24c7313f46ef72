import { bitmapOf } from '../../batch/bitmap.js';
import type { NumberColumn, TextColumn } from '../../batch/column.js';
import type { Field } from '../../batch/field.js';
import { toDoubles } from '../../batch/numbers.js';
import { gather } from '../../batch/take.js';
import { decodeEntries } from '../../batch/text.js';
import { BINARY, binary, encodeStruct, I32, i32, i64, list, nested, type Struct, struct, varint } from './thrift.js';

// The numbers here, and the field ids of each struct, are those of parquet.thrift.
const PHYSICAL_TYPES: Record<string, number> = { BOOLEAN: 0, INTEGER: 1, BIGINT: 2, FLOAT: 4, DOUBLE: 5, text: 6 };
const [PLAIN, RLE, RLE_DICTIONARY] = [0, 3, 8];
const [DATA_PAGE, DICTIONARY_PAGE] = [0, 2];
const [OPTIONAL, UTF8, UNCOMPRESSED] = [1, 0, 0];

export type ScoreColumn = NumberColumn | TextColumn;

function typeOf(field: Field): string {
  return field.kind === 'number' ? field.type : field.kind;
}

export function schemaElement(field: Field): Struct {
  const element = struct({
    1: i32(PHYSICAL_TYPES[typeOf(field)]),
    3: i32(OPTIONAL),
    4: binary(Buffer.from(field.name)),
  });
  return field.kind === 'text' ? element.set(6, i32(UTF8)) : element;
}

export function byteCount(pieces: Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}

/**
 * One row group's share of a column of scores, with a page for each piece, to be written at `position`. Labels go
 * through a dictionary. Floats stay as they are, since no codec makes them smaller.
 */
export function columnChunk(
  field: Field,
  pieces: ScoreColumn[],
  position: number,
): { bytes: Uint8Array[]; chunk: Struct } {
  const type = typeOf(field);
  const labels =
    type === 'text' || type === 'INTEGER' || type === 'BIGINT' ? new Map<string | number, number>() : undefined;
  const encoding = labels ? RLE_DICTIONARY : PLAIN;
  let rows = 0;
  const pages = pieces.flatMap((piece) => {
    const { count, levels, present } = withoutNulls(piece);
    rows += count;
    const values = labels
      ? packedIndices(indicesOf(present, labels), labels.size)
      : [plainValues(present as NumberColumn)];
    return page(DATA_PAGE, 5, struct({ 1: i32(count), 2: i32(encoding), 3: i32(RLE), 4: i32(RLE) }), [
      ...levels,
      ...values,
    ]);
  });
  const dictionary = labels
    ? page(DICTIONARY_PAGE, 7, struct({ 1: i32(labels.size), 2: i32(PLAIN) }), plainLabels([...labels.keys()], type))
    : [];
  const bytes = [...dictionary, ...pages];
  const metadata = struct({
    1: i32(PHYSICAL_TYPES[type]),
    2: list(I32, [...new Set([PLAIN, RLE, encoding])]),
    3: list(BINARY, [Buffer.from(field.name)]),
    4: i32(UNCOMPRESSED),
    5: i64(rows),
    6: i64(byteCount(bytes)),
    7: i64(byteCount(bytes)),
    9: i64(position + byteCount(dictionary)),
  });
  if (labels) metadata.set(11, i64(position));
  return { bytes, chunk: struct({ 2: i64(0), 3: nested(metadata) }) };
}

function page(type: number, headerId: number, header: Struct, body: Uint8Array[]): Uint8Array[] {
  const size = i32(byteCount(body));
  return [encodeStruct(struct({ 1: i32(type), 2: size, 3: size, [headerId]: nested(header) })), ...body];
}

function bytesOf({ buffer, byteOffset, byteLength }: ArrayBufferView): Uint8Array {
  return new Uint8Array(buffer, byteOffset, byteLength);
}

function withLength(pieces: Uint8Array[]): Uint8Array[] {
  return [bytesOf(Uint32Array.of(byteCount(pieces))), ...pieces];
}

/** Parquet lists which rows have a value, and then only those values. */
function withoutNulls(column: ScoreColumn): { count: number; levels: Uint8Array[]; present: ScoreColumn } {
  const count = column.kind === 'text' ? column.codes.length : column.values.length;
  const nulls =
    column.kind === 'number'
      ? column.nulls
      : column.codes.includes(-1) && Uint8Array.from(column.codes, (code) => Number(code < 0));
  if (!nulls) return { count, levels: withLength([Uint8Array.of(...varint(2 * count), 1)]), present: column };
  const groups = Math.ceil(count / 8);
  const bits = bitmapOf(count, (row) => nulls[row] === 0).subarray(0, groups);
  const rows = new Int32Array(count).map((_, row) => row).filter((row) => nulls[row] === 0);
  const present =
    column.kind === 'text'
      ? { ...column, codes: gather(column.codes, rows) }
      : { ...column, values: gather(column.values, rows), nulls: null };
  return { count, levels: withLength([Uint8Array.from(varint(2 * groups + 1)), bits]), present };
}

function plainValues({ type, values }: NumberColumn): Uint8Array {
  if (type !== 'BOOLEAN') return bytesOf(values);
  return bitmapOf(values.length, (row) => values[row] !== 0).subarray(0, Math.ceil(values.length / 8));
}

/** Adds the labels that are new. A model's whole-number labels are exact as doubles. */
function indicesOf(column: ScoreColumn, labels: Map<string | number, number>): Int32Array {
  const indexOf = (label: string | number): number => labels.get(label) ?? labels.set(label, labels.size).size - 1;
  if (column.kind === 'text') return gather(Int32Array.from(decodeEntries(column.entries), indexOf), column.codes);
  const values = toDoubles(column);
  const indices = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    indices[row] = row > 0 && values[row] === values[row - 1] ? indices[row - 1] : indexOf(values[row]);
  }
  return indices;
}

/** The width in bits, then one bit-packed run. */
function packedIndices(indices: Int32Array, labelCount: number): Uint8Array[] {
  const width = 32 - Math.clz32(Math.max(1, labelCount - 1));
  const groups = Math.ceil(indices.length / 8);
  const packed = new Uint8Array(groups * width);
  for (let row = 0, bit = 0; row < indices.length; row++, bit += width) {
    for (let rest = indices[row] << (bit & 7), at = bit >> 3; rest !== 0; rest >>>= 8) packed[at++] |= rest;
  }
  return [Uint8Array.of(width, ...(groups > 0 ? varint(2 * groups + 1) : [])), packed];
}

function plainLabels(labels: (string | number)[], type: string): Uint8Array[] {
  if (type === 'text') return [Buffer.concat(labels.flatMap((label) => withLength([Buffer.from(label as string)])))];
  return [
    bytesOf(
      type === 'BIGINT' ? BigInt64Array.from(labels, (label) => BigInt(label)) : Int32Array.from(labels as number[]),
    ),
  ];
}
