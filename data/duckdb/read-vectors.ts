import duckdb, { type Vector } from '@duckdb/node-bindings';
import type { Machine } from '../../kernels/wasm/machine.js';
import { SPARSE_VECTOR_TYPE } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import { quoted } from '../../spec/wording.js';
import { markNulls } from '../batch/bitmap.js';
import {
  type Column,
  NUMBER_ARRAYS,
  type Nulls,
  type NumberColumn,
  type NumberType,
  type TextColumn,
} from '../batch/column.js';
import { denseVectors, type Lists, sparseVectors, tokensColumn } from '../batch/lists.js';
import { toDoubles } from '../batch/numbers.js';
import { gather } from '../batch/take.js';
import { DENSE_VECTOR_TYPE, TOKENS_TYPE } from './fields.js';

/** Rows `start` to `end` of a vector. Its chunk must stay reachable while it is read: the collector frees it. */
export interface VectorSlice {
  vector: Vector;
  start: number;
  end: number;
}

const STRING_BYTES = 16;
const LIST_ENTRY_BYTES = 16;
const MOST_TEXT_BYTES = 2 ** 31 - 64;

/** `type` is one that `batchTypeOf` gives. */
export function readColumn(name: string, type: string, slices: VectorSlice[], machine: Machine): Column {
  switch (type) {
    case 'VARCHAR':
      return readText(name, slices, machine);
    case TOKENS_TYPE: {
      const { items, order, ...lists } = readLists(slices);
      const text = readText(name, items, machine);
      return tokensColumn({ ...lists, items: { ...text, codes: gather(text.codes, order) } });
    }
    case DENSE_VECTOR_TYPE:
      return denseVectors(name, readNumberLists('DOUBLE', slices));
    case SPARSE_VECTOR_TYPE: {
      const member = (index: number): VectorSlice[] =>
        slices.map((slice) => ({ ...slice, vector: duckdb.struct_vector_get_child(slice.vector, index) }));
      const sizes = toDoubles(readNumbers('INTEGER', member(0)));
      return sparseVectors(name, sizes, readNumberLists('INTEGER', member(1)), readNumberLists('DOUBLE', member(2)));
    }
    default:
      return readNumbers(type as NumberType, slices);
  }
}

function rowCount(slices: VectorSlice[]): number {
  return slices.reduce((rows, { start, end }) => rows + end - start, 0);
}

function copyData(slices: VectorSlice[], itemBytes: number, target: ArrayBufferView): void {
  const bytes = new Uint8Array(target.buffer, target.byteOffset, target.byteLength);
  let at = 0;
  for (const { vector, start, end } of slices) {
    if (end > start) bytes.set(duckdb.vector_get_data(vector, end * itemBytes).subarray(start * itemBytes), at);
    at += (end - start) * itemBytes;
  }
}

function readNulls(slices: VectorSlice[]): Nulls {
  let nulls: Nulls = null;
  let found = false;
  let at = 0;
  for (const { vector, start, end } of slices) {
    const validity: Uint8Array | null = end > start ? duckdb.vector_get_validity(vector, Math.ceil(end / 8)) : null;
    if (validity) {
      nulls ??= new Uint8Array(rowCount(slices));
      found = markNulls(validity, start, end - start, nulls, at) || found;
    }
    at += end - start;
  }
  return found ? nulls : null;
}

function readNumbers(type: NumberType, slices: VectorSlice[]): NumberColumn {
  const values = new NUMBER_ARRAYS[type](rowCount(slices));
  copyData(slices, values.BYTES_PER_ELEMENT, values);
  return { kind: 'number', type, values, nulls: readNulls(slices) };
}

function readText(name: string, slices: VectorSlice[], machine: Machine): TextColumn {
  const { kernels } = machine;
  const count = rowCount(slices);
  return machine.withArena((arena) => {
    const strings = arena.array(Uint8Array, count * STRING_BYTES);
    copyData(slices, STRING_BYTES, strings);
    const nulls = readNulls(slices);
    if (nulls) kernels.markNullStrings(strings.byteOffset, arena.copy(nulls).byteOffset, count);
    const textBytes = kernels.measureStrings(strings.byteOffset, count);
    if (textBytes > MOST_TEXT_BYTES) {
      throw new EmberlineError(
        'LIMIT',
        `The column ${quoted(name)} has more than 2 GB of text in ${count} rows. Shorten it in SQL, or leave it out.`,
      );
    }

    const work = arena.array(Uint32Array, count * 4);
    // The bindings read pointers only from a buffer that is not shared.
    const runs = work.slice(0, 4 * kernels.planStringRuns(strings.byteOffset, count, work.byteOffset));
    let joinedBytes = 0;
    for (let run = 0; run < runs.length; run += 4) joinedBytes += runs[run + 2];
    const joined = arena.array(Uint8Array, joinedBytes);
    for (let run = 0, at = 0; run < runs.length; at += runs[run + 2], run += 4) {
      joined.set(duckdb.get_data_from_pointer(runs.buffer, run * 4, runs[run + 2]), at);
    }

    const slots = arena.zeros(Int32Array, 2 ** Math.ceil(Math.log2(Math.max(2, 2 * count))));
    const codes = arena.array(Int32Array, count);
    const offsets = arena.array(Int32Array, count + 1);
    const bytes = arena.array(Uint8Array, textBytes);
    const entries = kernels.internStrings(
      strings.byteOffset,
      count,
      joined.byteOffset,
      slots.byteOffset,
      slots.length - 1,
      work.byteOffset,
      codes.byteOffset,
      offsets.byteOffset,
      bytes.byteOffset,
    );
    return {
      kind: 'text',
      codes: codes.slice(),
      entries: { offsets: offsets.slice(0, entries + 1), bytes: bytes.slice(0, offsets[entries]) },
    };
  });
}

/** `items` are whole child vectors, and `order` lists the place among them of each item of each row. */
function readLists(slices: VectorSlice[]): Lists<VectorSlice[]> & { order: Int32Array } {
  const rows = rowCount(slices);
  const entries = new Uint32Array(rows * 4);
  copyData(slices, LIST_ENTRY_BYTES, entries);
  const nulls = readNulls(slices);
  const rowStarts = new Int32Array(rows + 1);
  for (let row = 0; row < rows; row++) rowStarts[row + 1] = rowStarts[row] + (nulls?.[row] ? 0 : entries[4 * row + 2]);
  const order = new Int32Array(rowStarts[rows]);
  const items: VectorSlice[] = [];
  let row = 0;
  let before = 0;
  for (const { vector, start, end } of slices) {
    for (const last = row + end - start; row < last; row++) {
      const shift = before + entries[4 * row] - rowStarts[row];
      for (let item = rowStarts[row]; item < rowStarts[row + 1]; item++) order[item] = item + shift;
    }
    const size = duckdb.list_vector_get_size(vector);
    items.push({ vector: duckdb.list_vector_get_child(vector), start: 0, end: size });
    before += size;
  }
  return { rowStarts, items, order, nulls };
}

function readNumberLists(type: NumberType, slices: VectorSlice[]): Lists<Float64Array> {
  const { items, order, ...lists } = readLists(slices);
  return { ...lists, items: gather(toDoubles(readNumbers(type, items)), order) };
}
