import { DateOrder, FieldTaskRecord } from '#kernel-layouts';
import { writeRecords } from '../../../../kernels/wasm/records.js';
import { TIMESTAMPTZ } from '../../../sql/duckdb/types.js';
import type { FieldRead } from '../../common/profile.js';
import { levelsPrefix } from '../../parquet/encoding.js';
import { pageHeader, type StagingColumn, type StagingType } from '../../parquet/staging-file.js';
import { PAGE, PAGE_GAP, PAGE_SLOTS, Target } from '../values/layout.js';
import { eachBlock, fieldText, type RowBlock, type SplitText } from './windows.js';

const TARGET_OF_TYPE = new Map([
  ['BIGINT', Target.Integer],
  ['DOUBLE', Target.Double],
  ['BOOLEAN', Target.Boolean],
  ['DATE', Target.Date],
  ['TIMESTAMP', Target.Timestamp],
  [TIMESTAMPTZ, Target.Instant],
]);

/** A block's fields as the bodies of pages. */
export interface ConvertedBlock {
  block: RowBlock;
  pages: Uint32Array;
  misfits: Int32Array;
}

function targetOf({ type, decimal, nullWords }: FieldRead): Target {
  return TARGET_OF_TYPE.get(type) ?? (decimal ? Target.Digits : nullWords ? Target.TextOrNull : Target.Text);
}

export function stagingColumns(reads: FieldRead[]): StagingColumn[] {
  return reads.flatMap(({ type, checkOnly }) =>
    checkOnly ? [] : { type: type === 'BOOLEAN' ? 'INTEGER' : (type as StagingType) },
  );
}

/** SQL for each read, over the staging file's columns. */
export function stagedValues(reads: FieldRead[]): string[] {
  let column = 0;
  return reads.map(({ type, checkOnly }) => {
    if (checkOnly) return `NULL::${type}`;
    return type === 'BOOLEAN' ? `(c${column++} <> 0)` : `c${column++}`;
  });
}

export function convert(window: SplitText, reads: FieldRead[]): ConvertedBlock[] {
  const { arena, blocks } = window;
  const tasks = reads.map((read) => ({
    field: read.field,
    target: targetOf(read),
    decimalMark: (read.decimal ?? '.').charCodeAt(0),
    order: DateOrder[read.dateOrder ?? 'Unknown'],
    placeholders: read.placeholders ?? false,
  }));
  const jobs = writeRecords(arena, FieldTaskRecord, tasks);
  const converted = blocks.map((block) => ({
    block,
    pages: arena.array(Uint32Array, reads.length * PAGE_SLOTS),
    misfits: arena.array(Int32Array, block.wellFormed),
    out: arena.array(Uint8Array, block.bytes + reads.length * (PAGE_GAP + 1 + block.wellFormed * 9)),
  }));
  eachBlock(window, (kernels, { address }, index) => {
    const { out, misfits, pages } = converted[index];
    kernels.convertFields(
      window.address,
      address,
      jobs.byteOffset,
      reads.length,
      out.byteOffset,
      misfits.byteOffset,
      pages.byteOffset,
    );
  });
  return converted;
}

/**
 * For the few numbers that the kernel cannot round with certainty, it writes a NaN whose payload is the row. They are
 * parsed here.
 */
export function parseDeferred(window: SplitText, { block, pages }: ConvertedBlock, read: FieldRead, job: number): void {
  const page = job * PAGE_SLOTS;
  if (pages[page + PAGE.deferred] === 0) return;
  const values = pages[page + PAGE.start] + Math.ceil(block.wellFormed / 8);
  const view = new DataView(window.machine.buffer, values, pages[page + PAGE.end] - values);
  for (let at = 0; at < view.byteLength; at += 8) {
    if (!Number.isNaN(view.getFloat64(at, true))) continue;
    const written = fieldText(window, block, view.getUint32(at, true), read.field);
    const digits = written.replace(/^[^\d.,]+|\D+$/g, '');
    const sign = view.getInt8(at + 7) < 0 ? -1 : 1;
    const plain = read.decimal === ',' ? digits.replaceAll('.', '').replace(',', '.') : digits;
    view.setFloat64(at, sign * Number(plain.replace(/[^-\d.eE]/g, '')), true);
  }
}

/** Writes a page's header into the gap that the kernel left before it. */
export function finishPage(window: SplitText, converted: ConvertedBlock, read: FieldRead, job: number): Uint8Array {
  const { block, pages } = converted;
  const page = job * PAGE_SLOTS;
  const { buffer } = window.machine;
  const [rows, end] = [block.wellFormed, pages[page + PAGE.end]];
  const values = pages[page + PAGE.start] + Math.ceil(rows / 8);
  parseDeferred(window, converted, read, job);
  const full = pages[page + PAGE.nulls] === 0;
  const body = full ? values : pages[page + PAGE.start];
  const levels = levelsPrefix(rows, full);
  const prefix = pageHeader(rows, levels.length + end - body).concat(levels);
  const whole = new Uint8Array(buffer, body - prefix.length, prefix.length + end - body);
  whole.set(prefix);
  return whole;
}
