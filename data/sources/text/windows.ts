import type { Arena } from '../../../kernels/wasm/arena.js';
import type { QueuedKernels } from '../../../kernels/wasm/exports.js';
import type { Machine } from '../../../kernels/wasm/machine.js';
import type { Environment } from '../../environment.js';
import { LONGEST_ROW_BYTES, rowTooLong } from '../limits.js';
import type { Dialect } from '../profile.js';
import { BLOCK, BLOCK_SLOTS, FIELD_LENGTH, RECORD, RECORD_SLOTS, TOO_LONG } from './layout.js';
import { powersOfFive } from './powers-of-five.js';

/** A block's text, fields and values all stay in a core's cache. */
const BLOCK_BYTES = 2 ** 17;
const SLACK = 128;
const [LF, CR, END_OF_FILE] = [10, 13, 26];

/** Some rows, split into fields. */
export interface Block {
  address: number;
  bytes: number;
  /** Of its start, in the file's text. */
  offset: number;
  firstLine: number;
  lines: number;
  /** RECORD_SLOTS for each row. */
  records: Uint32Array;
  rows: number;
  /** The rows with the right count of fields. Only these are in `fields`. */
  wellFormed: number;
  fields: Uint32Array;
}

/** Whole rows in kernel memory, valid during one call of a visitor. */
export interface Window {
  address: number;
  text: Uint8Array;
  firstLine: number;
  blocks: Block[];
  arena: Arena;
  machine: Machine;
}

export interface Scan {
  uri: string;
  dialect: Dialect;
  nullValues?: string[];
  /** Where the chunks start in the file's text. */
  offset: number;
  firstLine: number;
}

export function textAt({ machine }: Window, start: number, end: number): Buffer {
  return Buffer.from(machine.buffer, start, end - start);
}

export function recordOf(window: Window, block: Block, row: number): { line: number; fault: number; bytes: Buffer } {
  const slot = (index: number): number => block.records[row * RECORD_SLOTS + index];
  return {
    line: block.firstLine + slot(RECORD.line),
    fault: slot(RECORD.fault) | 0,
    bytes: textAt(window, slot(RECORD.start), slot(RECORD.end)),
  };
}

export function faultOf(block: Block, row: number): number {
  return block.records[row * RECORD_SLOTS + RECORD.fault] | 0;
}

/** `row` counts only the well-formed rows. */
export function fieldText(window: Window, block: Block, row: number, field: number): string {
  const at = row * (block.fields.length / block.wellFormed) + field * 2;
  return textAt(window, block.fields[at], block.fields[at] + (block.fields[at + 1] & FIELD_LENGTH)).toString();
}

/** Runs a kernel on each block: on all threads, unless the text is so short that they need not be started. */
export function eachBlock<T>(
  { machine, blocks }: { machine: Machine; blocks: T[] },
  call: (kernels: QueuedKernels, block: T, index: number) => void,
): void {
  const callAll = (kernels: QueuedKernels): void => {
    for (const [index, block] of blocks.entries()) call(kernels, block, index);
  };
  if (blocks.length < 8) callAll(machine.kernels);
  else machine.parallel(callAll);
}

function describeWindow(arena: Arena, text: Uint8Array, last: boolean, { dialect, nullValues = [] }: Scan): number {
  const header = arena.copy(Buffer.from(dialect.headerLine));
  const listed = nullValues.map((value) => Buffer.from(value.trim())).filter((value) => value.length > 0);
  const list = [...listed, Buffer.alloc(0)].flatMap((value) => [Buffer.from([value.length, value.length >> 8]), value]);
  const quote = dialect.quote === '' ? 256 : dialect.quote.charCodeAt(0);
  return arena.copy(
    Uint32Array.of(
      text.byteOffset + text.length,
      Number(last),
      dialect.delimiter.charCodeAt(0),
      quote,
      dialect.backslash ? 92 : quote,
      dialect.width,
      header.byteOffset,
      header.length,
      LONGEST_ROW_BYTES,
      Number(dialect.quotesAll),
      listed.length > 0 ? arena.copy(Buffer.concat(list)).byteOffset : 0,
      arena.copy(powersOfFive()).byteOffset,
    ),
  ).byteOffset;
}

/** The first line start at or after `from`. */
function lineStart(text: Uint8Array, from: number): number {
  let at = from;
  while (at < text.length && text[at - 1] !== LF && (text[at - 1] !== CR || text[at] === LF)) at++;
  return at;
}

/**
 * Splits blocks on all threads, each from a line start. That is a guess, since the line end before it may be inside
 * quotes; where the block before ends elsewhere, the guess was wrong and the block is split again from there.
 */
function splitWindow(machine: Machine, arena: Arena, text: Uint8Array, last: boolean, scan: Scan): Window {
  const address = describeWindow(arena, text, last, scan);
  const { width } = scan.dialect;
  const blockBytes = Math.max(BLOCK_BYTES, width * 1024);
  const slots: Uint32Array[] = [];
  for (let start = 0; start < text.length; ) {
    const nominal = Math.min(start + blockBytes, text.length);
    const stop = lineStart(text, nominal);
    const block = arena.array(Uint32Array, BLOCK_SLOTS);
    // No row starts between `nominal` and `stop`, a field takes at least a byte, and a row that is not empty two.
    const fields = arena.array(Uint32Array, (nominal - start + 2 * width) * 2);
    const records = arena.array(Uint32Array, (((nominal - start) >> 1) + 2) * RECORD_SLOTS);
    block.set([text.byteOffset + start, text.byteOffset + stop, fields.byteOffset, records.byteOffset]);
    slots.push(block);
    start = stop;
  }
  eachBlock({ machine, blocks: slots }, (kernels, block) => kernels.splitRows(address, block.byteOffset));

  const blocks: Block[] = [];
  let next = text.byteOffset;
  let firstLine = scan.firstLine;
  for (const block of slots) {
    if (block[BLOCK.start] !== next) {
      block[BLOCK.start] = next;
      machine.kernels.splitRows(address, block.byteOffset);
    }
    const [rows, wellFormed] = [block[BLOCK.recordCount], block[BLOCK.wellFormed]];
    blocks.push({
      address: block.byteOffset,
      bytes: block[BLOCK.next] - next,
      offset: scan.offset + next - text.byteOffset,
      firstLine,
      lines: block[BLOCK.lines],
      records: new Uint32Array(machine.buffer, block[BLOCK.records], rows * RECORD_SLOTS),
      rows,
      wellFormed,
      fields: new Uint32Array(machine.buffer, block[BLOCK.fields], wellFormed * width * 2),
    });
    next = block[BLOCK.next];
    firstLine += block[BLOCK.lines];
    if (next < block[BLOCK.stop]) break;
  }
  Object.assign(scan, { offset: scan.offset + next - text.byteOffset, firstLine });
  const whole = text.subarray(0, next - text.byteOffset);
  return { address, text: whole, firstLine: blocks[0]?.firstLine ?? firstLine, blocks, arena, machine };
}

/** The end of the last whole line. A CR at the very end may yet be followed by its LF. */
export function endOfLines(bytes: Uint8Array): number {
  let end = bytes.length;
  if (bytes[end - 1] === CR) end--;
  while (end > 0 && bytes[end - 1] !== LF && bytes[end - 1] !== CR) end--;
  return end;
}

function refuseLongRows(window: Window, uri: string): void {
  for (const block of window.blocks.filter(({ bytes }) => bytes > LONGEST_ROW_BYTES)) {
    for (let row = 0; row < block.rows; row++) {
      if (faultOf(block, row) === TOO_LONG) throw rowTooLong(uri, recordOf(window, block, row).line);
    }
  }
}

/** Hands `visit` the rows of delimited text, a few megabytes at a time. */
export async function visitWindows(
  chunks: AsyncIterable<Uint8Array>,
  given: Scan,
  { machine }: Pick<Environment, 'machine'>,
  visit: (window: Window) => void,
): Promise<void> {
  const scan = { ...given };
  let carried: Uint8Array = new Uint8Array();
  const take = (chunk: Uint8Array, last: boolean): void =>
    machine.withArena((arena) => {
      const size = carried.length + chunk.length;
      const memory = arena.array(Uint8Array, size + SLACK);
      memory.set(carried);
      // `set` and `copy` write shared memory a byte at a time, where `fill` is a memcpy.
      if (chunk.length > 0) Buffer.from(memory.buffer, memory.byteOffset + carried.length, chunk.length).fill(chunk);
      const end = last ? size - Number(memory[size - 1] === END_OF_FILE) : endOfLines(memory.subarray(0, size));
      memory.fill(LF, last ? end : size);
      const window = splitWindow(machine, arena, memory.subarray(0, end), last, scan);
      refuseLongRows(window, scan.uri);
      if (size - end > LONGEST_ROW_BYTES + 1 || size - window.text.length > 3 * LONGEST_ROW_BYTES) {
        throw rowTooLong(scan.uri, scan.firstLine);
      }
      if (window.text.length > 0) visit(window);
      carried = memory.slice(window.text.length, size);
    });
  for await (const chunk of chunks) take(chunk, false);
  if (carried.length > 0) take(new Uint8Array(), true);
}
