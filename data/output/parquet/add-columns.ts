import { EmberlineError } from '../../../spec/errors.js';
import type { Batch } from '../../batch/column.js';
import type { ScoreColumn } from './column-chunk.js';
import { rowsOf, type Source, type Splice } from './splice.js';

export function inputChanged(): EmberlineError {
  return new EmberlineError('BAD_FILE', 'The input changed while it was being scored. Run again once it is complete.');
}

function slice(column: ScoreColumn, start: number, end: number): ScoreColumn {
  if (column.kind === 'text') return { ...column, codes: column.codes.subarray(start, end) };
  return { ...column, values: column.values.subarray(start, end), nulls: column.nulls?.subarray(start, end) ?? null };
}

/** Takes the added columns of a source's rows in order, and writes each row group as soon as it has them all. */
export class ColumnAdder {
  private group = 0;
  private waiting: ScoreColumn[][] = [];
  private waitingRows = 0;

  constructor(
    private readonly source: Source,
    private readonly splice: Splice,
  ) {}

  async add({ rows, columns }: Batch): Promise<void> {
    for (let start = 0; start < rows; ) {
      const group = this.source.groups[this.group];
      if (!group) throw inputChanged();
      const end = Math.min(rows, start + rowsOf(group) - this.waitingRows);
      this.waiting = [...columns.values()].map((column, at) => [
        ...(this.waiting[at] ?? []),
        slice(column as ScoreColumn, start, end),
      ]);
      this.waitingRows += end - start;
      start = end;
      if (this.waitingRows < rowsOf(group)) return;
      await this.splice.add(this.source, group, this.waiting);
      this.group++;
      this.waiting = [];
      this.waitingRows = 0;
    }
  }

  finish(): void {
    if (this.group < this.source.groups.length) throw inputChanged();
  }
}
