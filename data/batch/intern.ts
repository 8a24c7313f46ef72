import type { Arena } from '../../kernels/wasm/arena.js';
import { bytesOf, copyBytes, copyOut } from '../../kernels/wasm/copy.js';
import type { QueuedKernels } from '../../kernels/wasm/exports.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { Batch, Column, TextColumn } from './column.js';
import { entryCount } from './text.js';

/** The size of a string in the form that kernels/assembly/intern.ts describes. */
export const STRING_BYTES = 16;
const FEWEST_ENTRIES = 1024;
/** Longer texts are mostly sentences or ids, which do not repeat. */
const LONGEST_MEAN_BYTES = 32;

/**
 * Makes room to find the distinct ones of `strings`, which come to `textBytes` at most. Long ones lie at `joined`.
 * After `run`, `column` gives a column in the arena with an entry for each.
 */
export function prepareInterning(
  arena: Arena,
  strings: Uint8Array,
  joined: number,
  textBytes: number,
): { run(kernels: QueuedKernels): void; column(): TextColumn } {
  const count = strings.length / STRING_BYTES;
  const slots = arena.array(Int32Array, 2 ** Math.ceil(Math.log2(Math.max(2, 2 * count))));
  const keys = arena.array(Uint8Array, strings.length);
  const codes = arena.array(Int32Array, count);
  const offsets = arena.array(Int32Array, count + 1);
  const bytes = arena.array(Uint8Array, textBytes + STRING_BYTES);
  const entries = arena.array(Int32Array, 1);
  return {
    run: (kernels) =>
      kernels.internStrings(
        strings.byteOffset,
        count,
        joined,
        slots.byteOffset,
        slots.length - 1,
        keys.byteOffset,
        codes.byteOffset,
        offsets.byteOffset,
        bytes.byteOffset,
        entries.byteOffset,
      ),
    column: () => ({
      kind: 'text',
      codes,
      entries: { offsets: offsets.subarray(0, entries[0] + 1), bytes: bytes.subarray(0, offsets[entries[0]]) },
    }),
  };
}

/** As `prepareInterning`, at once, for a column that outlives the arena. */
export function internStrings(
  { kernels }: Machine,
  arena: Arena,
  { strings, joined, textBytes }: { strings: Uint8Array; joined: Uint8Array; textBytes: number },
): TextColumn {
  const interning = prepareInterning(arena, strings, joined.byteOffset, textBytes);
  interning.run(kernels);
  const { codes, entries } = interning.column();
  return {
    kind: 'text',
    codes: copyOut(codes),
    entries: { offsets: copyOut(entries.offsets), bytes: copyOut(entries.bytes) },
  };
}

/** Arrow's plain text has an entry for each row. Stages work on each entry, so rows that are equal should share one. */
export function withSharedEntries({ rows, columns }: Batch, machine: Machine): Batch {
  const share = ([name, column]: [string, Column]): [string, Column] => [
    name,
    column.kind === 'text' ? shareEntries(column, machine) : column,
  ];
  return { rows, columns: new Map([...columns].map(share)) };
}

function shareEntries(column: TextColumn, machine: Machine): TextColumn {
  const { offsets, bytes } = column.entries;
  const count = entryCount(column.entries);
  if (count < Math.max(FEWEST_ENTRIES, column.codes.length) || bytes.length > LONGEST_MEAN_BYTES * count) return column;
  const shared = machine.withArena((arena) => {
    const starts = arena.array(Int32Array, offsets.length);
    const joined = arena.array(Uint8Array, bytes.length + STRING_BYTES);
    const strings = arena.array(Uint8Array, count * STRING_BYTES);
    copyBytes(bytesOf(offsets), bytesOf(starts), 0);
    copyBytes(bytes, bytesOf(joined), 0);
    machine.kernels.spansAsStrings(starts.byteOffset, count, joined.byteOffset, strings.byteOffset);
    return internStrings(machine, arena, { strings, joined, textBytes: bytes.length });
  });
  return { ...shared, codes: recode(column.codes, shared.codes) };
}

function recode(codes: Int32Array, codeOfEntry: Int32Array): Int32Array {
  const recoded = new Int32Array(codes.length);
  for (let row = 0; row < codes.length; row++) recoded[row] = codes[row] < 0 ? -1 : codeOfEntry[codes[row]];
  return recoded;
}
