import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { Batch } from '../../../batch/column.js';
import { joinRows, type RowSelection } from '../../../batch/join-rows.js';
import { columnChunks } from './column-chunk.js';
import { type ParquetFile, rowsOf, type Splice } from './splice.js';

export function inputChanged(): EmberlineError {
  return new EmberlineError('BAD_FILE', 'The input changed while it was being scored. Run again once it is complete.');
}

function rowsFrom(start: number, end: number): Int32Array {
  const rows = new Int32Array(end - start);
  for (let at = 0; at < rows.length; at++) rows[at] = start + at;
  return rows;
}

/** Takes the added columns of a source's rows in order, and writes each row group as soon as it has them all. */
export class ColumnAdder {
  private group = 0;
  private waiting: RowSelection[] = [];
  private waitingRows = 0;

  constructor(
    private readonly source: ParquetFile,
    private readonly splice: Splice,
    private readonly machine: Machine,
  ) {}

  async add(batch: Batch): Promise<void> {
    for (let start = 0; start < batch.rows; ) {
      const group = this.source.groups[this.group];
      if (!group) throw inputChanged();
      const end = Math.min(batch.rows, start + rowsOf(group) - this.waitingRows);
      this.waiting.push({ batch, rows: rowsFrom(start, end) });
      this.waitingRows += end - start;
      start = end;
      if (this.waitingRows < rowsOf(group)) return;
      const chunks = await columnChunks(this.splice.added, joinRows(this.waiting).columns.values(), this.machine);
      await this.splice.add(this.source, group, chunks);
      this.group++;
      this.waiting = [];
      this.waitingRows = 0;
    }
  }

  finish(): void {
    if (this.group < this.source.groups.length) throw inputChanged();
  }
}
