import type { Arena } from '../../kernels/wasm/arena.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import { batchBytes } from './cache.js';
import { type Batch, type Column, PAGE_ROWS } from './column.js';
import { PAGE_BYTES, rowBytesOf } from './row-bytes.js';
import { type Allocate, joinRuns, type Run, takeRun } from './runs.js';

const ownMemory: Allocate = (bytes) => Buffer.allocUnsafeSlow(bytes);

/** The same batch, with its numbers and text where the kernels can read them. */
export function inKernelMemory({ rows, columns }: Batch, arena: Arena): Batch {
  const reach = (column: Column): Column => {
    if (column.kind === 'number')
      return { ...column, values: arena.reach(column.values), nulls: column.nulls && arena.reach(column.nulls) };
    if (column.kind !== 'text') return column;
    const { offsets, bytes } = column.entries;
    const entries = { offsets: arena.reach(offsets), bytes: arena.reach(bytes) };
    return { kind: 'text', codes: arena.reach(column.codes), entries };
  };
  return { rows, columns: new Map([...columns].map(([name, column]) => [name, reach(column)])) };
}

/**
 * Gathers chosen rows into batches of PAGE_ROWS rows. A batch ends sooner with the row that brings it to `mostBytes`,
 * as `rowBytesOf` counts them, so the cuts do not depend on how the rows arrive.
 */
export class BatchFiller {
  private readonly arena: Arena;
  private runs: Run[] = [];
  private like: Batch['columns'] = new Map();
  private rows = 0;
  private bytes = 0;

  constructor(
    private readonly machine: Machine,
    private readonly mostBytes: number,
    private readonly allocate: Allocate = ownMemory,
  ) {
    this.arena = machine.arena();
  }

  /** Copies the rows, and yields each batch that they fill. `batch` and `rows` must be in kernel memory. */
  *add(batch: Batch, rows: Int32Array): Generator<Batch> {
    this.like = batch.columns;
    let sizes: Float64Array | undefined;
    const isFlat = [...batch.columns.values()].every(({ kind }) => kind === 'number' || kind === 'text');
    const rowBytes = batchBytes(batch) / batch.rows;
    const take = (chosen: Int32Array): Run => takeRun(batch, chosen, this.runs.at(-1), this.machine, this.arena);
    for (let at = 0; at < rows.length; ) {
      let chosen = rows.subarray(at, at + PAGE_ROWS - this.rows);
      // Rows are seldom long enough to end a batch, so they are measured one by one only if they do.
      const mayFit = isFlat && this.bytes + chosen.length * rowBytes < this.mostBytes;
      let run = mayFit ? take(chosen) : undefined;
      if (!run || this.bytes + run.bytes >= this.mostBytes) {
        sizes ??= rowBytesOf(batch);
        let [count, bytes] = [0, 0];
        while (count < chosen.length && this.bytes + bytes < this.mostBytes) bytes += sizes[chosen[count++]];
        chosen = chosen.subarray(0, count);
        run = { ...take(chosen), bytes };
      }
      this.runs.push(run);
      this.rows += run.rows;
      this.bytes += run.bytes;
      at += run.rows;
      if (this.rows === PAGE_ROWS || this.bytes >= this.mostBytes) yield* this.flush();
    }
  }

  /** Yields the rows that wait, if any do. */
  *flush(): Generator<Batch> {
    if (this.rows === 0) return;
    const batch = { rows: this.rows, columns: joinRuns(this.runs, this.like, this.allocate) };
    this.dispose();
    yield batch;
  }

  dispose(): void {
    this.arena.free();
    [this.runs, this.rows, this.bytes] = [[], 0, 0];
  }
}

export function allRows(count: number, arena: Arena): Int32Array {
  const rows = arena.array(Int32Array, count);
  for (let row = 0; row < count; row++) rows[row] = row;
  return rows;
}

/** The same rows in full batches, whose numbers and text are in the memory that `allocate` gives. */
export async function* inFullBatches(
  batches: AsyncIterable<Batch>,
  machine: Machine,
  allocate?: Allocate,
): AsyncGenerator<Batch> {
  const filler = new BatchFiller(machine, PAGE_BYTES / 2, allocate);
  const arena = machine.arena();
  try {
    for await (const batch of batches) {
      yield* filler.add(inKernelMemory(batch, arena), allRows(batch.rows, arena));
      arena.free();
    }
    yield* filler.flush();
  } finally {
    arena.free();
    filler.dispose();
  }
}
