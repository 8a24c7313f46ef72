import { TextWindowRecord } from '#kernel-layouts';
import type { Arena } from '../../../../kernels/wasm/arena.js';
import type { QueuedKernels } from '../../../../kernels/wasm/exports.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { writeRecord } from '../../../../kernels/wasm/records.js';
import type { Environment } from '../../../environment.js';
import { LONGEST_ROW_BYTES, rowTooLong } from '../../common/limits.js';
import type { Dialect } from '../../common/profile.js';
import { type Chunks, lineRuns } from '../lines/whole-lines.js';
import { CURRENCY_SIGNS } from '../values/currencies.js';
import { BLOCK, BLOCK_SLOTS, FIELD_LENGTH, RECORD, RECORD_SLOTS, TOO_LONG } from '../values/layout.js';
import { NullMarkers } from '../values/null-markers.js';
import { powersOfFive } from './powers-of-five.js';

/** A block's text, fields and values all stay in a core's cache. */
const BLOCK_BYTES = 2 ** 17;
const [LF, CR] = [10, 13];

/** Some rows, split into fields. */
export interface RowBlock {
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

/** Whole rows in kernel memory, valid until the next window is requested. */
export interface SplitText {
  address: number;
  text: Uint8Array;
  firstLine: number;
  blocks: RowBlock[];
  arena: Arena;
  machine: Machine;
}

export interface SplitSettings {
  uri: string;
  dialect: Dialect;
  nullValues?: string[];
  currency?: boolean;
  /** Where the chunks start in the file's text. */
  offset: number;
  firstLine: number;
  /** Whether the next window is wanted only for its counts of rows and lines, and each block's last row. */
  onlyCounts?(): boolean;
}

function textAt({ machine }: SplitText, start: number, end: number): Buffer {
  return Buffer.from(machine.buffer, start, end - start);
}

export function recordOf(
  window: SplitText,
  block: RowBlock,
  row: number,
): { line: number; fault: number; bytes: Buffer } {
  const slot = (index: number): number => block.records[row * RECORD_SLOTS + index];
  return {
    line: block.firstLine + slot(RECORD.line),
    fault: slot(RECORD.fault) | 0,
    bytes: textAt(window, slot(RECORD.start), slot(RECORD.end)),
  };
}

export function faultOf(block: RowBlock, row: number): number {
  return block.records[row * RECORD_SLOTS + RECORD.fault] | 0;
}

/** `row` counts only the well-formed rows. */
export function fieldText(window: SplitText, block: RowBlock, row: number, field: number): string {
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

function listKeys(arena: Arena, keys: string[]): Uint32Array {
  const written = keys.map((key) => Buffer.from(JSON.stringify(key)));
  let address = arena.copy(Buffer.concat(written)).byteOffset;
  const list = arena.array(Uint32Array, 2 * keys.length);
  for (const [at, { length }] of written.entries()) {
    list.set([address, length], 2 * at);
    address += length;
  }
  return list;
}

/** The address of a list of texts, each a length and its bytes; 0 when there are none. */
function listTexts(arena: Arena, texts: string[]): number {
  if (texts.length === 0) return 0;
  const entries = [...texts, ''].map((text) => Buffer.from(text));
  const list = entries.flatMap((bytes) => [Buffer.from([bytes.length, bytes.length >> 8]), bytes]);
  return arena.copy(Buffer.concat(list)).byteOffset;
}

function describeWindow(arena: Arena, text: Uint8Array, last: boolean, scan: SplitSettings): number {
  const { dialect, nullValues, currency } = scan;
  const header = dialect.keys ? listKeys(arena, dialect.keys) : arena.copy(Buffer.from(dialect.headerLine));
  const markers = new NullMarkers(nullValues);
  const quote = dialect.quote === '' ? 256 : dialect.quote.charCodeAt(0);
  return writeRecord(arena, TextWindowRecord, {
    end: text.byteOffset + text.length,
    last,
    delimiter: dialect.delimiter.charCodeAt(0),
    quote,
    escape: dialect.backslash ? 92 : quote,
    width: dialect.width,
    header: header.byteOffset,
    headerLength: header.length,
    longestRow: LONGEST_ROW_BYTES,
    quotesAll: dialect.quotesAll,
    nullValues: listTexts(arena, markers.texts),
    powers: arena.copy(powersOfFive()).byteOffset,
    nullNumbers: arena.copy(Float64Array.from(markers.numbers)).byteOffset,
    nullNumberCount: markers.numbers.length,
    nullNumbersAreNegative: !currency && markers.numbers.every((number) => number < 0),
    currencies: listTexts(arena, currency ? CURRENCY_SIGNS : []),
    gap: dialect.gap ?? 0,
  });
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
export function splitWindow(
  machine: Machine,
  arena: Arena,
  text: Uint8Array,
  last: boolean,
  scan: SplitSettings,
): SplitText {
  const address = describeWindow(arena, text, last, scan);
  const { width, keys, gap } = scan.dialect;
  const split = keys ? 'splitObjects' : gap ? 'splitAligned' : scan.onlyCounts?.() ? 'countRows' : 'splitRows';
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
  eachBlock({ machine, blocks: slots }, (kernels, block) => kernels[split](address, block.byteOffset));

  const blocks: RowBlock[] = [];
  let next = text.byteOffset;
  let firstLine = scan.firstLine;
  for (const block of slots) {
    if (block[BLOCK.start] !== next) {
      block[BLOCK.start] = next;
      machine.kernels[split](address, block.byteOffset);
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

function refuseLongRows(window: SplitText, uri: string): void {
  for (const block of window.blocks.filter(({ bytes }) => bytes > LONGEST_ROW_BYTES)) {
    for (let row = 0; row < block.rows; row++) {
      if (faultOf(block, row) === TOO_LONG) throw rowTooLong(uri, recordOf(window, block, row).line);
    }
  }
}

/** The rows of delimited text, a few megabytes at a time. */
export async function* splitWindows(
  chunks: Chunks,
  given: SplitSettings,
  { machine }: Pick<Environment, 'machine'>,
): AsyncGenerator<SplitText> {
  const scan = { ...given };
  for await (const run of lineRuns(chunks, scan, machine)) {
    const window = splitWindow(machine, run.arena, run.text, run.last, scan);
    refuseLongRows(window, scan.uri);
    run.taken = window.text.length;
    if (run.taken > 0) yield window;
  }
}
