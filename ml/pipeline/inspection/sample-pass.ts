import type { Batch, Column } from '../../../data/batch/column.js';
import { joinRows } from '../../../data/batch/join-rows.js';
import { rowBytesOf } from '../../../data/batch/row-bytes.js';
import { takeRows } from '../../../data/batch/take.js';
import { spaced } from '../../drift/sample.js';
import type { Pass, Passes, Side } from '../../passes/pass.js';

/** Few enough that a report adds little to the time of a run. */
const SAMPLE = { pages: 4, rows: 16_384, bytes: 2 ** 22 };
const ROWS_MEASURED = 64;

/** A batch as plain data. */
interface SampledRows {
  rows: number;
  columns: [string, Column][];
}

export const samplePass: Pass<{ side: Side; columns: string[]; pages: number[] }, SampledRows[]> = {
  name: 'inspection.sample',
  async run({ side, columns, pages }, shard, add) {
    const own = shard.pages(side).filter(({ index }) => pages.includes(index));
    for await (const { index, batch: page } of shard.read(side, columns, own)) {
      const batch = { ...page, columns: new Map(columns.map((name) => [name, page.columns.get(name) as Column])) };
      const sizes = rowBytesOf(takeRows(batch, spaced(batch.rows, ROWS_MEASURED)));
      const rowBytes = sizes.reduce((sum, size) => sum + size / sizes.length, 1);
      const rows = spaced(batch.rows, Math.max(1, Math.min(SAMPLE.rows, SAMPLE.bytes / rowBytes) / pages.length));
      add(index, [{ rows: rows.length, columns: [...joinRows([{ batch, rows }]).columns] }]);
    }
  },
  merge: (left, right) => left.concat(right),
};

/** Evenly spaced rows of a few evenly spaced pages, before any stage. */
export async function sampleRows(passes: Passes, side: Side, pageCount: number, columns: string[]): Promise<Batch> {
  const parts = await passes.ask(samplePass, { side, columns, pages: [...spaced(pageCount, SAMPLE.pages)] });
  return joinRows(
    parts.map(({ rows, columns }) => ({ batch: { rows, columns: new Map(columns) }, rows: spaced(rows, rows) })),
  );
}
