import type { Arena } from '../../../../kernels/wasm/arena.js';
import { bytesOf, copyBytes, copyOut } from '../../../../kernels/wasm/copy.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { LONGEST_ROW_BYTES, rowTooLong } from '../../common/limits.js';
import { CHUNK_MARGIN } from '../../common/range-chunks.js';

/** Kernels read this far past the text. */
const PADDING = 128;
const [LF, CR, END_OF_FILE] = [10, 13, 26];

/** A text's bytes. They may be put in the arena, as `rangeChunks` does. */
export type Chunks = (arena: Arena) => AsyncIterable<Uint8Array>;

/** The end of the last whole line. A CR at the very end may yet be followed by its LF. */
export function endOfLines(bytes: Uint8Array): number {
  let end = bytes.length;
  if (bytes[end - 1] === CR) end--;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

/** `carried`, then `chunk`, then the padding. */
function joined(carried: Uint8Array, chunk: Uint8Array, arena: Arena): Uint8Array {
  const size = carried.length + chunk.length + PADDING;
  const inPlace = chunk.buffer instanceof SharedArrayBuffer && carried.length <= CHUNK_MARGIN;
  const memory = inPlace
    ? new Uint8Array(chunk.buffer, chunk.byteOffset - carried.length, size)
    : arena.array(Uint8Array, size);
  copyBytes(carried, bytesOf(memory), 0);
  if (!inPlace) copyBytes(chunk, bytesOf(memory), carried.length);
  return memory;
}

/** Whole lines in kernel memory. They and the arena are valid until the next run is requested. */
export interface LineRun {
  text: Uint8Array;
  last: boolean;
  arena: Arena;
  /** The caller lowers this if it does not consume all of `text`. The rest comes again with the next lines. */
  taken: number;
}

/** The text, a few megabytes at a time. The caller must keep `place` current, for error messages. */
export async function* lineRuns(
  chunks: Chunks,
  place: { uri: string; firstLine: number },
  machine: Machine,
): AsyncGenerator<LineRun> {
  let carried: Uint8Array = new Uint8Array();
  const [arena, readBuffers] = [machine.arena(), machine.arena()];
  function* runOf(chunk: Uint8Array, last: boolean): Generator<LineRun> {
    const memory = joined(carried, chunk, arena);
    const size = memory.length - PADDING;
    const end = last ? size - Number(memory[size - 1] === END_OF_FILE) : endOfLines(memory.subarray(0, size));
    memory.fill(LF, last ? end : size);
    const run = { text: memory.subarray(0, end), last, arena, taken: end };
    yield run;
    if (size - end > LONGEST_ROW_BYTES + 1 || size - run.taken > 3 * LONGEST_ROW_BYTES) {
      throw rowTooLong(place.uri, place.firstLine);
    }
    carried = copyOut(memory.subarray(run.taken, size));
    arena.free();
  }
  try {
    for await (const chunk of chunks(readBuffers)) yield* runOf(chunk, false);
    if (carried.length > 0) yield* runOf(new Uint8Array(), true);
  } finally {
    arena.free();
    readBuffers.free();
  }
}

/** As `lineRuns`, for a `use` that returns how many bytes it consumed. */
export async function visitLines(
  chunks: Chunks,
  place: { uri: string; firstLine: number },
  machine: Machine,
  use: (text: Uint8Array, last: boolean, arena: Arena) => number,
): Promise<void> {
  for await (const run of lineRuns(chunks, place, machine)) run.taken = use(run.text, run.last, run.arena);
}
