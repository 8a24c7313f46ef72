import type { DuckDBConnection } from '@duckdb/node-api';
import type { Batch, Column } from '../../data/batch/column.js';
import type { Field } from '../../data/batch/field.js';
import { freeEarlierBatches } from '../../data/batch/garbage.js';
import { joinRows } from '../../data/batch/join-rows.js';
import { runsFor } from '../../data/batch/row-bytes.js';
import type { Environment } from '../../data/environment.js';
import { readBatches } from '../../data/sql/duckdb/read-batches.js';
import { noCounts } from '../../ml/drift/drift.js';
import type { Notes } from '../../ml/features/notes.js';
import type { ColumnSchema } from '../../spec/columns.js';
import { type ColumnRead, columnReads, selectReads } from './column-reads.js';
import type { PartitionReport, ReadyModel } from './plan.js';

/** One partition's rows, and the models to run on them. */
export interface PartitionRows {
  connection: DuckDBConnection;
  sql: string;
  columns: readonly ColumnSchema[];
  models: ReadyModel[];
}

/** One model's output for one partition. */
export interface OutputPart {
  output: string;
  fields: Field[];
  /** Keeps the file that `produce` writes, unless it fails. */
  keep(produce: (path: string) => Promise<void>): Promise<void>;
}

function readsOf({ scorer, timeZone }: ReadyModel, columns: PartitionRows['columns']): ColumnRead[] {
  return columnReads(
    scorer.inputs.map(({ name }) => name),
    timeZone,
    columns,
  );
}

/** Reads only the columns that the models need. */
export function modelInputs(
  { connection, sql, columns, models }: PartitionRows,
  env: Environment,
): AsyncIterable<Batch> {
  const reads = models.flatMap((model) => readsOf(model, columns));
  return readBatches(connection, selectReads(reads, sql), env.machine, env.signal);
}

/** Cuts batches whose scores would be large, as with many classes or explained columns. */
async function* splitLargeBatches(
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  outputs: number,
): AsyncGenerator<Batch> {
  for await (const batch of batches) {
    const runs = runsFor(batch.rows, outputs);
    if (runs) for (const rows of runs) yield joinRows([{ batch, rows }]);
    else yield batch;
  }
}

/** Gives `take` each model's scores for each batch in turn. */
export async function scoreBatches(
  { columns, models }: Pick<PartitionRows, 'columns' | 'models'>,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  { signal, memoryBytes }: Environment,
  take: (model: number, scores: Batch, read: Batch) => Promise<void> | void,
): Promise<PartitionReport> {
  const reads = models.map((model) => readsOf(model, columns));
  const report = { rows: 0, notes: models.map((): Notes => []), bins: models.map(({ profile }) => noCounts(profile)) };
  const outputs = Math.max(...models.map(({ scorer }) => scorer.outputs.length));
  for await (const read of splitLargeBatches(batches, outputs)) {
    signal.throwIfAborted();
    freeEarlierBatches(read, memoryBytes / 2);
    const { rows } = read;
    for (const [at, { scorer }] of models.entries()) {
      const own = reads[at].map(({ name, as }): [string, Column] => [name, read.columns.get(as) as Column]);
      const batch = { rows, columns: new Map(own) };
      const scores = await scorer.score(batch, report.notes[at]);
      freeEarlierBatches(scores, memoryBytes / 2);
      await take(at, scores, read);
      scorer.countForDrift(batch, report.bins[at]);
    }
    report.rows += rows;
  }
  return report;
}
