import { closeSync, openSync, rmSync, writevSync } from 'node:fs';
import { explainFileError } from '../../storage/file-errors.js';
import { scratchPath } from '../../storage/scratch.js';
import { pathSql } from '../path-sql.js';
import { bool, i32, i64, list, pushThrift, pushVarint, struct, type Thrift, text } from './thrift.js';

const [INT32, INT64, FLOAT, DOUBLE, BYTE_ARRAY] = [1, 2, 4, 5, 6];
const [OPTIONAL, REPEATED] = [i32(1), i32(2)];
const LIST = i32(3);

const timestamp = (utc: boolean, unit: number): Record<number, Thrift> => ({
  1: i32(INT64),
  10: struct({ 8: struct({ 1: bool(utc), 2: struct({ [unit]: struct({}) }) }) }),
});

/** The fields of Parquet's SchemaElement for each SQL type: 1 is the physical type, 6 and 10 say what it means. */
const ELEMENTS = {
  INTEGER: { 1: i32(INT32) },
  UINTEGER: { 1: i32(INT32), 6: i32(13) },
  BIGINT: { 1: i32(INT64) },
  UBIGINT: { 1: i32(INT64), 6: i32(14) },
  FLOAT: { 1: i32(FLOAT) },
  DOUBLE: { 1: i32(DOUBLE) },
  VARCHAR: { 1: i32(BYTE_ARRAY), 6: i32(0) },
  BLOB: { 1: i32(BYTE_ARRAY) },
  DATE: { 1: i32(INT32), 6: i32(6) },
  TIMESTAMP: timestamp(false, 2),
  TIMESTAMP_NS: timestamp(false, 3),
  'TIMESTAMP WITH TIME ZONE': timestamp(true, 2),
} satisfies Record<string, Record<number, Thrift>>;

export type StagingType = keyof typeof ELEMENTS;

export interface StagingColumn {
  type: StagingType;
  /** Each row is a list of that type, and is never null. */
  list?: boolean;
}

/** The pages of one column in a row group, headers included. */
export interface ColumnChunk {
  parts: Uint8Array[];
  values: number;
}

/** The header of a version 1 data page whose body has `bytes`, PLAIN with RLE levels. Written by hand: there are many. */
export function pageHeader(values: number, bytes: number): number[] {
  const out = [0x15, 0, 0x15];
  pushVarint(out, bytes * 2);
  out.push(0x15);
  pushVarint(out, bytes * 2);
  out.push(0x2c, 0x15);
  pushVarint(out, values * 2);
  out.push(0x15, 0, 0x15, 6, 0x15, 6, 0, 0);
  return out;
}

/** What stands before a bitmap of `count` levels, or, when they are all 1, in place of it. */
export function levelsPrefix(count: number, allOnes: boolean): number[] {
  const run: number[] = [];
  const bitmapBytes = allOnes ? 0 : Math.ceil(count / 8);
  pushVarint(run, allOnes ? count * 2 : bitmapBytes * 2 + 1);
  if (allOnes) run.push(1);
  const size = run.length + bitmapBytes;
  return [size & 255, (size >> 8) & 255, (size >> 16) & 255, size >>> 24, ...run];
}

/** One page. `levels` are its bitmaps: which values are there and, before that in a list, which continue a row. */
export function pageOf(count: number, levels: (Uint8Array | null)[], values: ArrayBufferView): ColumnChunk {
  const body = levels.flatMap((bitmap) => [
    Uint8Array.from(levelsPrefix(count, bitmap === null)),
    ...(bitmap ? [bitmap.subarray(0, Math.ceil(count / 8))] : []),
  ]);
  body.push(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  const bytes = body.reduce((sum, part) => sum + part.length, 0);
  return { parts: [Uint8Array.from(pageHeader(count, bytes)), ...body], values: count };
}

/**
 * A scratch file of plain, uncompressed Parquet with the columns c0, c1 and so on. It is the quickest way to hand
 * DuckDB whole columns: its Node binding takes neither Arrow nor strings in bulk.
 */
export class StagingFile {
  readonly path = scratchPath('.parquet');
  private handle: number | undefined;
  private readonly groups: Thrift[] = [];
  private position = 0;
  private rows = 0;

  constructor(private readonly columns: StagingColumn[]) {}

  addRowGroup(rows: number, chunks: ColumnChunk[]): void {
    if (rows === 0) return;
    if (this.position === 0) this.write([Buffer.from('PAR1')]);
    let offset = this.position;
    const described = chunks.map(({ parts, values }, index) => {
      const { type, list: isList } = this.columns[index];
      const bytes = parts.reduce((sum, part) => sum + part.length, 0);
      const path = [`c${index}`, ...(isList ? ['list', 'element'] : [])].map(text);
      const sizes = { 5: i64(values), 6: i64(bytes), 7: i64(bytes), 9: i64(offset) };
      const metadata = struct({ 1: ELEMENTS[type][1], 2: list([i32(0), i32(3)]), 3: list(path), 4: i32(0), ...sizes });
      offset += bytes;
      return struct({ 2: i64(0), 3: metadata });
    });
    this.groups.push(struct({ 1: list(described), 2: i64(offset - this.position), 3: i64(rows) }));
    this.rows += rows;
    this.write(chunks.flatMap((chunk) => chunk.parts));
  }

  finish(): void {
    if (this.position === 0) this.write([Buffer.from('PAR1')]);
    const elements = this.columns.flatMap(({ type, list: isList }, index) => {
      const name = text(`c${index}`);
      if (!isList) return struct({ ...ELEMENTS[type], 3: OPTIONAL, 4: name });
      return [
        struct({ 3: i32(0), 4: name, 5: i32(1), 6: LIST }),
        struct({ 3: REPEATED, 4: text('list'), 5: i32(1) }),
        struct({ ...ELEMENTS[type], 3: i32(0), 4: text('element') }),
      ];
    });
    const schema = list([struct({ 4: text('staged'), 5: i32(this.columns.length) }), ...elements]);
    const footer: number[] = [];
    pushThrift(footer, struct({ 1: i32(1), 2: schema, 3: i64(this.rows), 4: list(this.groups) }));
    const tail = Buffer.from('....PAR1');
    tail.writeUInt32LE(footer.length);
    this.write([Uint8Array.from(footer), tail]);
    this.close();
  }

  remove(): void {
    this.close();
    rmSync(this.path, { force: true });
  }

  private close(): void {
    if (this.handle !== undefined) closeSync(this.handle);
    this.handle = undefined;
  }

  private write(parts: Uint8Array[]): void {
    try {
      this.handle ??= openSync(this.path, 'w');
      for (let left = parts.filter((part) => part.length > 0); left.length > 0; ) {
        let written = writevSync(this.handle, left);
        this.position += written;
        let done = 0;
        for (; done < left.length && written >= left[done].length; done++) written -= left[done].length;
        left = left.slice(done);
        if (written > 0) left[0] = left[0].subarray(written);
      }
    } catch (error) {
      throw explainFileError(error, this.path);
    }
  }
}

/** Has `fill` write a staging file, and gives the SQL that reads it. Nothing is left behind if it fails. */
export async function withStagingFile(
  columns: StagingColumn[],
  fill: (file: StagingFile) => Promise<void>,
): Promise<{ from: string; release(): Promise<void> }> {
  const file = new StagingFile(columns);
  try {
    await fill(file);
    file.finish();
  } catch (error) {
    file.remove();
    throw error;
  }
  return { from: `read_parquet(${pathSql(file.path)}, hive_partitioning = false)`, release: async () => file.remove() };
}
