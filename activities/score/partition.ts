import { rm } from 'node:fs/promises';
import type { Field } from '../../data/batch/field.js';
import { BatchTable, sqlTypeOfField } from '../../data/duckdb/append-batch.js';
import { siblingOf } from '../../data/duckdb/session.js';
import type { Environment } from '../../data/environment.js';
import { nameList } from '../../data/etl/sql/bind.js';
import { loadTable, withPartition } from '../../data/etl/table.js';
import { stagePart } from '../../data/output/folder.js';
import { ColumnAdder, inputChanged } from '../../data/output/parquet/add-columns.js';
import { Splice, withSource } from '../../data/output/parquet/splice.js';
import type { FileFormat } from '../../data/output/target.js';
import { explainWriteError, writePart } from '../../data/output/write-part.js';
import { scratchPath } from '../../data/storage/scratch.js';
import { filePartUri, type PartitionReport, readyModels, reportUri, type ScorePlan } from './plan.js';
import { type Rows, scoreBatches } from './score-batches.js';

/** One model's output for one partition. */
interface Part {
  output: string;
  format: FileFormat;
  fields: Field[];
  /** Keeps the file that `produce` writes, unless it fails. */
  keep(produce: (path: string) => Promise<void>): Promise<void>;
}

/**
 * The partition's query runs twice: for the columns that the models read, and for all of them on their way to the file.
 * So the input's values never leave DuckDB, whatever their types, and that is faster than keeping them in between.
 */
export async function scorePartition(plan: ScorePlan, index: number, env: Environment): Promise<void> {
  const { storage } = env;
  const table = await loadTable(plan.table, env);
  const models = await readyModels(
    plan,
    plan.outputs.map(({ model }) => model.uri),
    env,
  );
  const parts = plan.outputs.map(
    ({ uri, names, target }, at): Part => ({
      output: uri,
      format: 'format' in target ? target.format : 'parquet',
      fields: models[at].scorer.outputs.map((field, place) => ({ ...field, name: names[place] })),
      keep: (produce) =>
        'folder' in target
          ? stagePart(storage, target, index, produce)
          : storage.writeFrom(filePartUri(plan, at, index), produce),
    }),
  );
  const report = await withPartition(table, index, env, (connection, keyed) => {
    const rows = {
      connection,
      sql: `SELECT ${nameList(table.columns)} FROM (${keyed})`,
      columns: table.columns,
      models,
    };
    return parts.every(({ format }) => format === 'parquet')
      ? writeSpliced(rows, parts, env)
      : writeJoined(rows, parts, { first: index === 0, escapeFormulas: plan.escapeFormulas }, env);
  });
  await storage.write(reportUri(plan, index), JSON.stringify(report));
}

/** DuckDB writes the input's columns once, and each model's scores are spliced into a copy as they come. */
async function writeSpliced(rows: Rows, parts: Part[], env: Environment): Promise<PartitionReport> {
  const { machine, signal } = env;
  const input = scratchPath('.parquet');
  try {
    const settings = { format: 'parquet', first: true, escapeFormulas: false, output: input, machine, signal } as const;
    await writePart(rows.connection, rows.sql, rows.columns, input, settings);
    return await withSource(input, async (source) => {
      let report: PartitionReport = { rows: 0, notes: [], bins: [] };
      // Every part is open while the rows pass.
      const openFrom = async (adders: ColumnAdder[]): Promise<void> => {
        const part = parts[adders.length];
        if (!part) {
          report = await scoreBatches(rows, env, (model, scores) => adders[model].add(scores));
          for (const adder of adders) adder.finish();
          return;
        }
        await part.keep((path) =>
          Splice.write(path, part.fields, async (splice) => {
            await openFrom([...adders, new ColumnAdder(source, splice)]);
            return source.footer;
          }).catch((error: unknown) => {
            throw explainWriteError(error, part.output);
          }),
        );
      };
      await openFrom([]);
      return report;
    });
  } finally {
    await rm(input, { force: true });
  }
}

/** The scores wait in tables, and DuckDB writes them beside the input's columns. */
async function writeJoined(
  rows: Rows,
  parts: Part[],
  text: { first: boolean; escapeFormulas: boolean },
  env: Environment,
): Promise<PartitionReport> {
  const { connection, sql, columns } = rows;
  const { machine, signal } = env;
  // An appender writes through its connection, which the query keeps busy.
  const writer = await siblingOf(connection);
  try {
    const tables: BatchTable[] = [];
    for (const [at, { fields }] of parts.entries())
      tables.push(await BatchTable.create(writer, `__emberline_scores_${at}`, fields));
    const report = await scoreBatches(rows, env, (model, scores) =>
      tables[model].append(scores.rows, [...scores.columns.values()]),
    );
    for (const [at, { output, format, fields, keep }] of parts.entries()) {
      tables[at].close();
      const joined = `SELECT * FROM (${sql}) POSITIONAL JOIN __emberline_scores_${at}`;
      const all = [...columns, ...fields.map((field) => ({ name: field.name, type: sqlTypeOfField(field) }))];
      await keep(async (path) => {
        const written = await writePart(connection, joined, all, path, { ...text, format, output, machine, signal });
        if (written !== report.rows) throw inputChanged();
      });
      await writer.run(`DROP TABLE __emberline_scores_${at}`);
    }
    return report;
  } finally {
    writer.closeSync();
  }
}
