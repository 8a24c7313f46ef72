import { ColumnEncodingRecord, MOST_DICTIONARY_VALUES } from '#kernel-layouts';
import type { Arena } from '../../../../kernels/wasm/arena.js';
import { bytesOf, copyOut } from '../../../../kernels/wasm/copy.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { readRecord, writeRecords } from '../../../../kernels/wasm/records.js';
import type { NumberColumn, TextColumn } from '../../../batch/column.js';
import { entryCount } from '../../../batch/text.js';
import { pushVarint } from '../thrift.js';

/** The kernel clears this many bytes after the last packed value. */
const PACKING_SLACK = 64;

export type FlatColumn = NumberColumn | TextColumn;

/** A column as Parquet has it: which rows have a value, and then only those values. */
export interface EncodedValues {
  rows: number;
  nulls: number;
  /** A bit for each row, unless all have a value. */
  present: Uint8Array | null;
  dictionary?: { size: number; bytes: Uint8Array };
  /** The values in PLAIN encoding, or bit-packed indices into the dictionary. They may be the column's own array. */
  values: Uint8Array[];
  /**
   * The minimum and maximum of whole numbers and dates. Readers use them to skip row groups, and we to tell whether a
   * double would round the values.
   */
  bounds?: { least: Uint8Array; most: Uint8Array };
}

type Encoding = Record<keyof typeof ColumnEncodingRecord.at, number>;

/** Encodes the columns side by side, on all threads. */
export function encodeValues(columns: readonly FlatColumn[], machine: Machine): EncodedValues[] {
  return machine.withArena((arena) => {
    const { byteOffset, length } = writeRecords(
      arena,
      ColumnEncodingRecord,
      columns.map((column) => describeColumn(column, arena)),
    );
    machine.parallel((kernels) => {
      for (const at of columns.keys()) kernels.encodeColumn(byteOffset + at * ColumnEncodingRecord.bytes);
    });
    const records = new Uint32Array(machine.buffer, byteOffset, length);
    return columns.map((column, at) => collect(column, readRecord(records, ColumnEncodingRecord, at), machine));
  });
}

function dictionaryBytes(column: FlatColumn, size: number): number {
  if (column.kind === 'number') return size * column.values.BYTES_PER_ELEMENT;
  const { offsets } = column.entries;
  return 4 * size + offsets[size] - offsets[0];
}

function describeColumn(column: FlatColumn, arena: Arena): Encoding {
  const reserve = (bytes: number): number => arena.array(Uint8Array, bytes).byteOffset;
  const isText = column.kind === 'text';
  const values = isText ? column.codes : column.values;
  const rows = values.length;
  const dictionarySize = isText ? entryCount(column.entries) : 0;
  return {
    rows,
    values: arena.reach(values).byteOffset,
    width: values.BYTES_PER_ELEMENT,
    isWhole: Number(!isText && !['BOOLEAN', 'FLOAT', 'DOUBLE'].includes(column.type)),
    nulls: !isText && column.nulls ? arena.reach(column.nulls).byteOffset : 0,
    offsets: isText ? arena.reach(column.entries.offsets).byteOffset : 0,
    bytes: isText ? arena.reach(column.entries.bytes).byteOffset : 0,
    dictionarySize,
    codes: isText ? 0 : reserve(4 * rows),
    count: 0,
    present: reserve(Math.ceil(rows / 8)),
    kept: isText || column.nulls ? reserve(values.byteLength) : 0,
    dictionary: reserve(dictionaryBytes(column, isText ? dictionarySize : Math.min(rows, MOST_DICTIONARY_VALUES))),
    packed: reserve((isText ? 4 : 2) * rows + PACKING_SLACK),
    bitWidth: 0,
    bounds: reserve(16),
  };
}

function collect(column: FlatColumn, encoding: Encoding, machine: Machine): EncodedValues {
  const { rows, count, width, bitWidth, dictionarySize: size } = encoding;
  const bytesAt = (address: number, length: number): Uint8Array =>
    copyOut(new Uint8Array(machine.buffer, address, length));
  const encoded: EncodedValues = {
    rows,
    nulls: rows - count,
    present: count < rows ? bytesAt(encoding.present, Math.ceil(rows / 8)) : null,
    values: [],
  };
  if (count === 0) return encoded;
  if (encoding.isWhole)
    encoded.bounds = { least: bytesAt(encoding.bounds, width), most: bytesAt(encoding.bounds + 8, width) };
  const groups = Math.ceil(count / 8);
  if (size > 0) {
    encoded.dictionary = { size, bytes: bytesAt(encoding.dictionary, dictionaryBytes(column, size)) };
    // The width in bits, and the header of one bit-packed run.
    const head = [bitWidth];
    pushVarint(head, 2 * groups + 1);
    encoded.values.push(Uint8Array.from(head));
  }
  if (bitWidth > 0) encoded.values.push(bytesAt(encoding.packed, groups * bitWidth));
  else if (count < rows) encoded.values.push(bytesAt(encoding.kept, count * width));
  else encoded.values.push(bytesOf((column as NumberColumn).values));
  return encoded;
}
