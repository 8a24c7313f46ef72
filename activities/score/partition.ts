import type { Batch } from '../../data/batch/column.js';
import { inFullBatches } from '../../data/batch/filler.js';
import type { Environment } from '../../data/environment.js';
import { withDirectRows } from '../../data/etl/direct-rows.js';
import { takeHeldRows } from '../../data/etl/held-rows.js';
import { loadTable, type Table, withPartition } from '../../data/etl/table.js';
import { inputChanged } from '../../data/formats/parquet/write/add-columns.js';
import { nameList } from '../../data/sql/analysis/bind.js';
import { BatchTable, sqlTypeOfField } from '../../data/sql/duckdb/append-batch.js';
import { siblingOf } from '../../data/sql/duckdb/session.js';
import { writeBatches, writeParquet } from './parquet-parts.js';
import { formatOf, type PartitionReport, readyModels, reportUri, type ScorePlan, type WrittenFile } from './plan.js';
import { modelInputs, type OutputPart, type PartitionRows, scoreBatches } from './score-batches.js';
import { keepPart, type Task, writeRows } from './write-rows.js';

/** Writes each output's files for one partition, and then the partition's report. */
export async function scorePartition(plan: ScorePlan, index: number, env: Environment): Promise<void> {
  const table = await loadTable(plan.table, env);
  const models = await readyModels(plan, env);
  const parts = models.map(({ scorer }, output): OutputPart => {
    const { uri, names } = plan.outputs[output];
    return {
      output: uri,
      fields: scorer.outputs.map((field, place) => ({ ...field, name: names[place] })),
      keep: (produce) => keepPart({ plan, output, index }, produce, env),
    };
  });
  const { columns } = table;
  const isPlainParquet =
    models.length > 0 && plan.outputs.every((output) => formatOf(output) === 'parquet' && !output.layout);
  const write = (batches: AsyncIterable<Batch> | Batch[]): Promise<PartitionReport> =>
    writeBatches({ columns, models }, batches, parts, env);
  const report =
    (isPlainParquet && (await withoutSql(table, index, env, write))) ||
    (await withPartition(table, index, env, async (connection, keyed): Promise<PartitionReport> => {
      const rows = { connection, sql: `SELECT ${nameList(columns)} FROM (${keyed})`, columns, models };
      if (isPlainParquet) return writeParquet(rows, parts, env);
      if (models.length > 0) return writeJoined(rows, parts, { plan, index }, env);
      const written = await writeRows({ plan, output: 0, index }, rows, env);
      return { rows: written.rows, notes: [], bins: [], files: [written.files] };
    }));
  const accelerator = models[0]?.accelerator;
  for (const warning of accelerator?.warnings ?? []) env.reporter.warn(warning);
  await env.storage.write(reportUri(plan, index), JSON.stringify({ ...report, usedGpu: accelerator?.hasWorked }));
}

/** Gives `write` the rows that training kept, or else those of a file that needs no SQL. Undefined if there are neither. */
async function withoutSql(
  { plan, columns }: Table,
  index: number,
  env: Environment,
  write: (batches: AsyncIterable<Batch> | Batch[]) => Promise<PartitionReport>,
): Promise<PartitionReport | undefined> {
  const held = takeHeldRows(plan, index, env);
  if (held) return write(held);
  const arena = env.machine.arena();
  // A batch is written before the next is made, so all can use the same memory.
  const allocate = (bytes: number): Uint8Array => {
    arena.free();
    return arena.array(Uint8Array, bytes);
  };
  const names = columns.map(({ name }) => name);
  return withDirectRows(plan, index, names, env, (rows) => write(inFullBatches(rows, env.machine, allocate))).finally(
    () => arena.free(),
  );
}

/** The scores wait in tables, and the query runs again for DuckDB to write them beside the input's columns. */
async function writeJoined(
  rows: PartitionRows,
  parts: OutputPart[],
  task: Omit<Task, 'output'>,
  env: Environment,
): Promise<PartitionReport> {
  const { connection, sql, columns } = rows;
  // An appender writes through its connection, which the query keeps busy.
  const writer = await siblingOf(connection);
  try {
    const tables: BatchTable[] = [];
    for (const [at, { fields }] of parts.entries())
      tables.push(await BatchTable.create(writer, `__emberline_scores_${at}`, fields));
    const report = await scoreBatches(rows, modelInputs(rows, env), env, (model, scores) =>
      tables[model].append(scores.rows, [...scores.columns.values()]),
    );
    const files: WrittenFile[][] = [];
    for (const [output, { fields }] of parts.entries()) {
      tables[output].close();
      const joined = `SELECT * FROM (${sql}) POSITIONAL JOIN __emberline_scores_${output}`;
      const all = [...columns, ...fields.map((field) => ({ name: field.name, type: sqlTypeOfField(field) }))];
      const written = await writeRows({ ...task, output }, { connection, sql: joined, columns: all }, env);
      if (written.rows !== report.rows) throw inputChanged();
      files.push(written.files);
      await writer.run(`DROP TABLE __emberline_scores_${output}`);
    }
    return { ...report, files };
  } finally {
    writer.closeSync();
  }
}
