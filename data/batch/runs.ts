// The two steps of a `BatchFiller`: kernels copy chosen rows into runs, and the runs are joined into a batch.
import { TextTakeRecord } from '#kernel-layouts';
import type { Arena } from '../../kernels/wasm/arena.js';
import { bytesOf, copyBytes } from '../../kernels/wasm/copy.js';
import type { QueuedKernels } from '../../kernels/wasm/exports.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import { readRecord, writeRecords } from '../../kernels/wasm/records.js';
import { type Batch, type Column, NUMBER_ARRAYS, type NumberArray, type TextColumn } from './column.js';
import { joinRows } from './join-rows.js';
import { entryCount } from './text.js';

/** Gives the memory for a batch's arrays. It need not be cleared, and must start at a multiple of 8. */
export type Allocate = (bytes: number) => Uint8Array;

/** Some rows of a column of numbers or text, in kernel memory. */
interface Piece {
  /** Numbers, or the codes of text. */
  values: Uint8Array;
  nulls?: Uint8Array;
  /** The entries that the rows use. Codes and ends go on from those of the run before. */
  text?: { ends: Uint8Array; bytes: Uint8Array; entriesSoFar: number; bytesSoFar: number };
}

export interface Run {
  rows: number;
  /** Of its numbers and text, as `rowBytesOf` counts them. */
  bytes: number;
  pieces: Map<string, Piece>;
  /** The columns of lists and vectors, if there are any. */
  others?: Batch;
}

/** `batch` and `rows` are in kernel memory, and the run is put in `arena`. */
export function takeRun(batch: Batch, rows: Int32Array, before: Run | undefined, machine: Machine, arena: Arena): Run {
  const run: Run = { rows: rows.length, bytes: 0, pieces: new Map() };
  const others = new Map<string, Column>();
  const calls: ((kernels: QueuedKernels) => void)[] = [];
  const takeValues = ({ byteOffset, BYTES_PER_ELEMENT: width }: NumberArray): Uint8Array => {
    const taken = arena.array(Uint8Array, rows.length * width);
    calls.push((kernels) => kernels.takeValues(byteOffset, width, rows.byteOffset, rows.length, taken.byteOffset));
    return taken;
  };
  machine.withArena((scratch) => {
    const texts = new Map<string, Int32Array>();
    for (const [name, column] of batch.columns) {
      if (column.kind === 'number') {
        const values = takeValues(column.values);
        run.pieces.set(name, { values, nulls: column.nulls ? takeValues(column.nulls) : undefined });
        run.bytes += values.length;
      } else if (column.kind === 'text') {
        const values = arena.array(Uint8Array, 4 * rows.length);
        const record = describeText(column, values, before?.pieces.get(name), scratch);
        calls.push((kernels) => kernels.takeTexts(record.byteOffset, rows.byteOffset, rows.length));
        run.pieces.set(name, { values });
        texts.set(name, record);
      } else others.set(name, column);
    }
    machine.parallel((kernels) => {
      for (const call of calls) call(kernels);
    });
    for (const [name, record] of texts) {
      const taken = readRecord(new Uint32Array(record.buffer, record.byteOffset, record.length), TextTakeRecord);
      const keep = (address: number, bytes: number): Uint8Array =>
        arena.copy(new Uint8Array(machine.buffer, address, bytes));
      (run.pieces.get(name) as Piece).text = {
        ends: keep(taken.takenEnds, 4 * taken.entryCount),
        bytes: keep(taken.takenBytes, taken.byteCount),
        entriesSoFar: taken.entriesBefore + taken.entryCount,
        bytesSoFar: taken.bytesBefore + taken.byteCount,
      };
      run.bytes += 4 * rows.length + taken.rowBytes;
    }
  });
  if (others.size > 0) run.others = joinRows([{ batch: { rows: batch.rows, columns: others }, rows }]);
  return run;
}

function describeText(
  { codes, entries }: TextColumn,
  taken: Uint8Array,
  before: Piece | undefined,
  arena: Arena,
): Int32Array {
  const count = entryCount(entries);
  return writeRecords(arena, TextTakeRecord, [
    {
      codes: codes.byteOffset,
      offsets: entries.offsets.byteOffset,
      bytes: entries.bytes.byteOffset,
      entries: count,
      renumbered: arena.array(Int32Array, count).byteOffset,
      entriesBefore: before?.text?.entriesSoFar ?? 0,
      bytesBefore: before?.text?.bytesSoFar ?? 0,
      takenCodes: taken.byteOffset,
      takenEnds: arena.array(Int32Array, count).byteOffset,
      takenBytes: arena.array(Uint8Array, entries.bytes.length).byteOffset,
      entryCount: 0,
      byteCount: 0,
      rowBytes: 0,
    },
  ]);
}

const FIRST_OFFSET = new Uint8Array(4);
const NO_BYTES = new Uint8Array();

/** The parts of each of a column's arrays: values and nulls, or codes, offsets and bytes. */
function arraysOf(runs: Run[], name: string): Uint8Array[][] {
  const pieces = runs.map((run) => run.pieces.get(name) as Piece);
  const values = pieces.map((piece) => piece.values);
  if (pieces[0].text) {
    const ends = pieces.map(({ text }) => text?.ends ?? NO_BYTES);
    return [values, [FIRST_OFFSET, ...ends], pieces.map(({ text }) => text?.bytes ?? NO_BYTES)];
  }
  if (!pieces.some(({ nulls }) => nulls && bytesOf(nulls).includes(1))) return [values];
  return [values, pieces.map(({ nulls }, at) => nulls ?? new Uint8Array(runs[at].rows))];
}

/** The rows of all the runs, in columns of the same names and kinds as `like`. */
export function joinRuns(runs: Run[], like: Batch['columns'], allocate: Allocate): Map<string, Column> {
  const arrays = new Map([...runs[0].pieces.keys()].map((name) => [name, arraysOf(runs, name)]));
  const sizeOf = (parts: Uint8Array[]): number => parts.reduce((bytes, { length }) => bytes + length, 0);
  const padded = (bytes: number): number => 8 * Math.ceil(bytes / 8);
  const memory = bytesOf(allocate([...arrays.values()].flat().reduce((all, parts) => all + padded(sizeOf(parts)), 0)));
  let filled = 0;
  function join<T>(
    type: { new (buffer: ArrayBuffer, start: number, length: number): T; BYTES_PER_ELEMENT: number },
    parts: Uint8Array[],
  ): T {
    const start = filled;
    for (const part of parts) {
      copyBytes(part, memory, filled);
      filled += part.length;
    }
    const length = (filled - start) / type.BYTES_PER_ELEMENT;
    filled = padded(filled);
    return new type(memory.buffer as ArrayBuffer, memory.byteOffset + start, length);
  }
  const others = joinOthers(runs.flatMap((run) => run.others ?? []));
  const columns = new Map<string, Column>();
  for (const [name, column] of like) {
    const [values, second, third] = arrays.get(name) ?? [];
    if (column.kind === 'number') {
      const joined = join<NumberArray>(NUMBER_ARRAYS[column.type], values);
      columns.set(name, { ...column, values: joined, nulls: second ? join(Uint8Array, second) : null });
    } else if (column.kind === 'text') {
      const entries = { offsets: join(Int32Array, second), bytes: join(Uint8Array, third) };
      columns.set(name, { kind: 'text', codes: join(Int32Array, values), entries });
    } else columns.set(name, others?.columns.get(name) as Column);
  }
  return columns;
}

function joinOthers(batches: Batch[]): Batch | undefined {
  if (batches.length <= 1) return batches[0];
  return joinRows(batches.map((batch) => ({ batch, rows: new Int32Array(batch.rows).map((_, row) => row) })));
}
