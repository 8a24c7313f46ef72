import type { DuckDBConnection } from '@duckdb/node-api';
import type { Column } from '../../data/batch/column.js';
import { requireNamed } from '../../data/batch/field.js';
import { BatchTable, sqlTypeOfField } from '../../data/duckdb/append-batch.js';
import { sqlName, sqlText } from '../../data/duckdb/quote.js';
import { readBatches } from '../../data/duckdb/read-batches.js';
import { siblingOf } from '../../data/duckdb/session.js';
import type { Environment } from '../../data/environment.js';
import { loadTable, withPartition } from '../../data/etl/table.js';
import { stagePart } from '../../data/output/folder.js';
import { writePart } from '../../data/output/write-part.js';
import type { Notes } from '../../ml/features/notes.js';
import type { ColumnSchema } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import { filePartUri, type PartitionReport, type ReadyModel, readyModels, reportUri, type ScorePlan } from './plan.js';

const scoresTable = (output: number): string => `__emberline_scores_${output}`;

/**
 * The partition's query runs twice: for the columns that the models read, and then for all of them beside the scores.
 * So the input's values never leave DuckDB, whatever their types, and that is faster than keeping them in between.
 */
export async function scorePartition(plan: ScorePlan, index: number, env: Environment): Promise<void> {
  const { storage, machine, signal } = env;
  const table = await loadTable(plan.table, env);
  const models = await readyModels(
    plan.work,
    plan.outputs.map(({ model }) => model.uri),
    env,
  );
  const report = await withPartition(table, index, env, async (connection, sql) => {
    const scored = await fillScores(connection, sql, table.columns, models, env);
    const input = `SELECT ${table.columns.map(({ name }) => sqlName(name)).join(', ')} FROM (${sql})`;
    for (const [at, { uri: output, names, target }] of plan.outputs.entries()) {
      const scores = models[at].scorer.outputs.map((field, place) => ({
        name: names[place],
        type: sqlTypeOfField(field),
      }));
      const joined = `SELECT * FROM (${input}) POSITIONAL JOIN ${scoresTable(at)}`;
      const format = 'format' in target ? target.format : 'parquet';
      const settings = { format, first: index === 0, escapeFormulas: plan.escapeFormulas, output, machine, signal };
      const produce = async (path: string): Promise<void> => {
        const rows = await writePart(connection, joined, [...table.columns, ...scores], path, settings);
        if (rows === scored.rows) return;
        throw new EmberlineError(
          'BAD_FILE',
          'The input changed while it was being scored. Run again once it is complete.',
        );
      };
      if ('folder' in target) await stagePart(storage, target, index, produce);
      else await storage.writeFrom(filePartUri(plan, at, index), produce);
    }
    return scored;
  });
  await storage.write(reportUri(plan, index), JSON.stringify(report));
}

/** Leaves a table of scores for each model, row for row with the query. */
async function fillScores(
  connection: DuckDBConnection,
  sql: string,
  columns: readonly ColumnSchema[],
  models: ReadyModel[],
  { machine, signal }: Environment,
): Promise<PartitionReport> {
  const reads = models.map(({ scorer, timeZone }) =>
    scorer.inputs.map(({ name }) => {
      const column = requireNamed(columns, name, 'The model');
      if (!/^TIMESTAMP(TZ| WITH TIME ZONE)$/.test(column.type))
        return { name, as: column.name, sql: sqlName(column.name) };
      // A model reads an instant on the clock that it was trained on.
      return {
        name,
        as: `${column.name} in ${timeZone}`,
        sql: `timezone(${sqlText(timeZone)}, ${sqlName(column.name)})`,
      };
    }),
  );
  const items = new Set(reads.flat().map((read) => `${read.sql} AS ${sqlName(read.as)}`));
  const query = `SELECT ${[...items].join(', ') || 'true'} FROM (${sql})`;

  // An appender writes through its connection, which the query keeps busy.
  const writer = await siblingOf(connection);
  try {
    const tables: BatchTable[] = [];
    for (const [at, { scorer }] of models.entries()) {
      const fields = scorer.outputs.map((field, place) => ({ ...field, name: `__emberline_score_${place}` }));
      tables.push(await BatchTable.create(writer, scoresTable(at), fields));
    }
    const report = { rows: 0, notes: models.map((): Notes => []) };
    for await (const { rows, columns: read } of readBatches(connection, query, machine, signal)) {
      for (const [at, { scorer }] of models.entries()) {
        const own = reads[at].map(({ name, as }): [string, Column] => [name, read.get(as) as Column]);
        const scores = await scorer.score({ rows, columns: new Map(own) }, report.notes[at]);
        tables[at].append(rows, [...scores.columns.values()]);
      }
      report.rows += rows;
    }
    for (const filled of tables) filled.close();
    return report;
  } finally {
    writer.closeSync();
  }
}
