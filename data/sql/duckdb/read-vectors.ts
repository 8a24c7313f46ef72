import type { Vector } from '@duckdb/node-bindings';
import { bytesOf, copyBytes } from '../../../kernels/wasm/copy.js';
import type { Machine } from '../../../kernels/wasm/machine.js';
import { SPARSE_VECTOR_TYPE } from '../../../spec/columns.js';
import { EmberlineError } from '../../../spec/errors.js';
import { quoted } from '../../../spec/text/wording.js';
import { markNulls } from '../../batch/bitmap.js';
import {
  type Column,
  NUMBER_ARRAYS,
  type Nulls,
  type NumberColumn,
  type NumberType,
  type TextColumn,
} from '../../batch/column.js';
import { internStrings, STRING_BYTES } from '../../batch/intern.js';
import { denseVectors, type Lists, sparseVectors, tokensColumn } from '../../batch/lists.js';
import { toDoubles } from '../../batch/numbers.js';
import { duckdb } from './bindings.js';
import { DENSE_VECTOR_TYPE, TOKENS_TYPE } from './fields.js';

/** Rows `start` to `end` of a vector. Its chunk must stay reachable while it is read: the collector frees it. */
export interface VectorSlice {
  vector: Vector;
  start: number;
  end: number;
}

const LIST_ENTRY_BYTES = 16;
const MOST_TEXT_BYTES = 2 ** 31 - 64;

/** `type` is one that `batchTypeOf` gives. */
export function readColumn(name: string, type: string, slices: VectorSlice[], machine: Machine): Column {
  switch (type) {
    case 'VARCHAR':
      return readText(name, slices, machine);
    case TOKENS_TYPE: {
      const lists = readLists(slices);
      return tokensColumn({ ...lists, items: readText(name, lists.items, machine) });
    }
    case DENSE_VECTOR_TYPE:
      return denseVectors(name, readNumberLists('DOUBLE', slices));
    case SPARSE_VECTOR_TYPE: {
      const member = (index: number): VectorSlice[] => memberSlices(slices, index);
      const sizes = toDoubles(readNumbers('INTEGER', member(0)));
      return sparseVectors(name, sizes, readNumberLists('INTEGER', member(1)), readNumberLists('DOUBLE', member(2)));
    }
    default:
      return readNumbers(type as NumberType, slices);
  }
}

export function memberSlices(structs: VectorSlice[], index: number): VectorSlice[] {
  const members = new Map(structs.map(({ vector }) => [vector, duckdb().struct_vector_get_child(vector, index)]));
  return structs.map((slice) => ({ ...slice, vector: members.get(slice.vector) as Vector }));
}

export function rowCount(slices: VectorSlice[]): number {
  return slices.reduce((rows, { start, end }) => rows + end - start, 0);
}

export function copyData(slices: VectorSlice[], itemBytes: number, target: ArrayBufferView): void {
  const bytes = bytesOf(target);
  let at = 0;
  let copied: { vector?: Vector; data: Uint8Array } = { data: bytes.subarray(0, 0) };
  for (const { vector, start, end } of slices) {
    // The bindings copy a vector from its start, so the runs of one vector share a copy that reaches past them all.
    if (copied.vector !== vector) {
      const last = slices.reduce((most, slice) => (slice.vector === vector ? Math.max(most, slice.end) : most), 0);
      copied = { vector, data: duckdb().vector_get_data(vector, last * itemBytes) };
    }
    const size = (end - start) * itemBytes;
    copyBytes(
      size === copied.data.length ? copied.data : copied.data.subarray(start * itemBytes, end * itemBytes),
      bytes,
      at,
    );
    at += size;
  }
}

export function readNulls(slices: VectorSlice[]): Nulls {
  let nulls: Nulls = null;
  let found = false;
  let at = 0;
  for (const { vector, start, end } of slices) {
    const validity: Uint8Array | null = duckdb().vector_get_validity(vector, Math.ceil(end / 8));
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
    const joined = bytesOf(arena.array(Uint8Array, joinedBytes));
    for (let run = 0, at = 0; run < runs.length; at += runs[run + 2], run += 4) {
      copyBytes(duckdb().get_data_from_pointer(runs.buffer, run * 4, runs[run + 2]), joined, at);
    }
    return internStrings(machine, arena, { strings, joined, textBytes });
  });
}

/** `items` are the runs of the child vectors that the rows use, in order. Mostly there is one for each slice. */
export function readLists(slices: VectorSlice[]): Lists<VectorSlice[]> {
  const rows = rowCount(slices);
  const entries = new Uint32Array(rows * 4);
  copyData(slices, LIST_ENTRY_BYTES, entries);
  const nulls = readNulls(slices);
  const rowStarts = new Int32Array(rows + 1);
  const items: VectorSlice[] = [];
  let row = 0;
  for (const { vector, start, end } of slices) {
    const child = duckdb().list_vector_get_child(vector);
    for (const last = row + end - start; row < last; row++) {
      const first = entries[4 * row];
      const length = nulls?.[row] ? 0 : entries[4 * row + 2];
      rowStarts[row + 1] = rowStarts[row] + length;
      if (length === 0) continue;
      const run = items.at(-1);
      if (run?.vector === child && run.end === first) run.end += length;
      else items.push({ vector: child, start: first, end: first + length });
    }
  }
  return { rowStarts, items, nulls };
}

function readNumberLists(type: NumberType, slices: VectorSlice[]): Lists<Float64Array> {
  const lists = readLists(slices);
  return { ...lists, items: toDoubles(readNumbers(type, lists.items)) };
}
