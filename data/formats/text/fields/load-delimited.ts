import { isUtf8 } from 'node:buffer';
import { formatCount, plural } from '../../../../spec/text/wording.js';
import type { Environment } from '../../../environment.js';
import type { LoadedRows } from '../../common/format.js';
import type { Coding, Dialect, FieldRead, RejectedRow, SourcePartition } from '../../common/profile.js';
import { rejectRow } from '../../common/rejected-rows.js';
import { type StagingChunk, stagingChunk, withStagingFile } from '../../parquet/staging-file.js';
import { decodedChunks } from '../lines/decoded.js';
import { NOT_UTF8 } from '../lines/lines.js';
import { RECORD_SLOTS, STRAY_QUOTE, UNCLOSED_QUOTE } from '../values/layout.js';
import { type ConvertedBlock, convert, finishPage, stagedValues, stagingColumns } from './convert.js';
import { faultOf, fieldText, type RowBlock, recordOf, type SplitText, splitWindows } from './windows.js';

const ORDER_WORDS = { DMY: ' with the day first', MDY: ' with the month first', YMD: ' with the year first' };

function misfitReason({ type, decimal, dateOrder }: FieldRead, value: string): string {
  if (type === 'BOOLEAN') return 'is neither true nor false';
  if (!decimal && !dateOrder && /^\d\d?\W\d\d?\W\d/.test(value)) {
    return 'is not written like the dates above it (if it is right, set "dateFormat")';
  }
  if (!decimal)
    return `is not a ${type === 'DATE' ? 'date' : 'date and time'}${dateOrder ? ORDER_WORDS[dateOrder] : ''}`;
  if (/\d/.test(value) && /\p{Sc}/u.test(value))
    return 'is not a plain number (to read amounts of money, set "currency" to true)';
  if (type === 'BIGINT') return /^[-+]?\d+$/.test(value) ? 'is too large for a BIGINT' : 'is not a whole number';
  return /^[-+\d.,]+$/.test(value)
    ? `is not a number with a decimal ${decimal === '.' ? 'point' : 'comma'}`
    : 'is not a number';
}

function faultReason(fault: number, { width }: Dialect): string {
  const mend = '(if quotes are ordinary text in this file, set "quote" to "")';
  if (fault === STRAY_QUOTE) return `a quoted field has text after its closing quote ${mend}`;
  if (fault === UNCLOSED_QUOTE) return `a quote is opened and never closed ${mend}`;
  return `the row has ${plural(fault, 'field')}, where the table has ${formatCount(width)}`;
}

/** DuckDB checks all the text that it is given, even in rows that it then drops. */
function emptyInvalidRows(window: SplitText): void {
  for (const block of window.blocks) {
    const slots = block.fields.length / block.wellFormed;
    for (let row = 0, kept = 0; row < block.rows; row++) {
      if (faultOf(block, row) !== 0) continue;
      if (!isUtf8(recordOf(window, block, row).bytes)) block.fields.fill(0, kept * slots, (kept + 1) * slots);
      kept++;
    }
  }
}

/** Converts one partition, window by window, and keeps count of its rows. */
export class PartitionConverter {
  readonly rejected: RejectedRow[] = [];
  /** Counts from the partition's first row. */
  private place = 0;

  constructor(
    private readonly partition: SourcePartition,
    private readonly reads: FieldRead[],
  ) {}

  /** The converted blocks, and the index of each of their rows. A rejected row has -1. */
  convert(window: SplitText): { converted: ConvertedBlock[]; places: Int32Array } {
    const checkText = !isUtf8(window.text);
    if (checkText) emptyInvalidRows(window);
    const converted = convert(window, this.reads);
    const rows = converted.reduce((sum, { block }) => sum + block.wellFormed, 0);
    const places = window.arena.array(Int32Array, rows);
    let at = 0;
    for (const one of converted) {
      this.fillPlaces(window, one, places.subarray(at, at + one.block.wellFormed), checkText);
      at += one.block.wellFormed;
    }
    return { converted, places };
  }

  /** The converted columns, followed by the column of row indices. */
  rowGroupOf(window: SplitText): [rows: number, chunks: StagingChunk[]] {
    const { converted, places } = this.convert(window);
    const rows = places.length;
    const filled = converted.filter(({ block }) => block.wellFormed > 0);
    const chunks = this.reads.flatMap((read, job) =>
      read.checkOnly ? [] : { parts: filled.map((one) => finishPage(window, one, read, job)), values: rows },
    );
    return [rows, [...chunks, stagingChunk(rows, [null], places)]];
  }

  private fillPlaces(
    window: SplitText,
    { block, misfits }: ConvertedBlock,
    places: Int32Array,
    checkText: boolean,
  ): void {
    for (let row = 0, kept = 0; row < block.rows; row++, this.place++) {
      if (!checkText) {
        const sound = window.machine.kernels.numberSoundRows(
          block.records.byteOffset + 4 * RECORD_SLOTS * row,
          block.rows - row,
          misfits.byteOffset + 4 * kept,
          this.place,
          places.byteOffset + 4 * kept,
        );
        row += sound;
        kept += sound;
        this.place += sound;
        if (row === block.rows) return;
      }
      const fault = faultOf(block, row);
      if (fault !== 0) this.reject(window, block, row, faultReason(fault, this.partition.dialect as Dialect));
      else if (checkText && !isUtf8(recordOf(window, block, row).bytes)) {
        this.reject(window, block, row, NOT_UTF8);
        places[kept++] = -1;
      } else if (misfits[kept] !== 0) {
        const read = this.reads[misfits[kept] - 1];
        const value = fieldText(window, block, kept, read.field);
        this.reject(window, block, row, misfitReason(read, value), read.name, value);
        places[kept++] = -1;
      } else places[kept++] = this.place;
    }
  }

  private reject(
    window: SplitText,
    block: RowBlock,
    row: number,
    reason: string,
    column?: string,
    value?: string,
  ): void {
    const { line, bytes } = recordOf(window, block, row);
    this.rejected.push(rejectRow(this.partition, this.place, { line, column, value, reason, text: bytes.toString() }));
  }
}

export function partitionWindows(partition: SourcePartition, env: Environment): AsyncIterable<SplitText> {
  const { file, start, end, firstLine = 1, nullValues, currency } = partition;
  const scan = { uri: file.uri, dialect: partition.dialect as Dialect, nullValues, currency, offset: start, firstLine };
  return splitWindows((arena) => decodedChunks(file, partition.coding as Coding, env, start, end, arena), scan, env);
}

async function locate(
  partition: SourcePartition,
  places: number[],
  env: Environment,
): Promise<{ line: number; text: string }[]> {
  const found: { line: number; text: string }[] = [];
  let first = partition.firstRow;
  for await (const window of partitionWindows(partition, env)) {
    for (const block of window.blocks) {
      while (places[found.length] < first + block.rows) {
        const { line, bytes } = recordOf(window, block, places[found.length] - first);
        found.push({ line, text: bytes.toString() });
      }
      first += block.rows;
    }
  }
  return found;
}

export async function loadDelimited(
  partition: SourcePartition,
  reads: FieldRead[],
  env: Environment,
): Promise<LoadedRows> {
  const converter = new PartitionConverter(partition, reads);
  const staged = await withStagingFile([...stagingColumns(reads), { type: 'INTEGER' }], async (file) => {
    for await (const window of partitionWindows(partition, env)) file.addRowGroup(...converter.rowGroupOf(window));
  });
  const place = `c${stagingColumns(reads).length}`;
  return {
    ...staged,
    where: converter.rejected.length > 0 ? `${place} >= 0` : undefined,
    values: stagedValues(reads),
    place: `(${place}::BIGINT + ${partition.firstRow})`,
    rejected: converter.rejected,
    locate: (places) => locate(partition, places, env),
  };
}
