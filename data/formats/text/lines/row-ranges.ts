import type { Coding, RowRange, SourceFile } from '../../common/profile.js';
import { isSeekable } from './decoded.js';

const MB = 2 ** 20;

/** Joins runs of rows into ranges. Their size depends only on the file, so every machine makes the same partitions. */
export class RowRangeBuilder {
  private readonly pieces: RowRange[] = [];
  private readonly size: number;
  private rows = 0;

  /** A file of 10 MB already gives two threads work, and a large one has ranges of 64 MB. */
  constructor(file: SourceFile, coding: Coding) {
    const fileBytes = (coding.copy ?? file).bytes;
    const count = Math.max(Math.min(4, 2 * Math.round(fileBytes / (20 * MB))), Math.ceil(fileBytes / (64 * MB)), 1);
    this.size = isSeekable(coding) ? fileBytes / count : Number.POSITIVE_INFINITY;
  }

  add(start: number, end: number, firstLine: number, rows: number): void {
    const last = this.pieces.at(-1);
    if (last && (rows === 0 || last.end - last.start < this.size)) Object.assign(last, { end, rows: last.rows + rows });
    else if (rows > 0) this.pieces.push({ start, end, firstRow: this.rows, rows, firstLine });
    this.rows += rows;
  }

  finish(): RowRange[] {
    return this.pieces;
  }
}
