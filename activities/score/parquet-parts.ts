import { rm } from 'node:fs/promises';
import type { Batch, Column } from '../../data/batch/column.js';
import { type Field, findNamed } from '../../data/batch/field.js';
import type { Environment } from '../../data/environment.js';
import { arePlain } from '../../data/etl/held-rows.js';
import type { Struct } from '../../data/formats/parquet/thrift.js';
import { ColumnAdder } from '../../data/formats/parquet/write/add-columns.js';
import { type ColumnChunk, columnChunks } from '../../data/formats/parquet/write/column-chunk.js';
import { NO_COLUMNS, Splice, withParquetFile } from '../../data/formats/parquet/write/splice.js';
import { explainWriteError, writePart } from '../../data/output/write-part.js';
import { fieldOf } from '../../data/sql/duckdb/fields.js';
import { readBatches } from '../../data/sql/duckdb/read-batches.js';
import { addLongBytes } from '../../data/sql/duckdb/row-size.js';
import { scratchPath } from '../../data/storage/scratch.js';
import type { PartitionReport } from './plan.js';
import { modelInputs, type OutputPart, type PartitionRows, scoreBatches } from './score-batches.js';

export function writeParquet(rows: PartitionRows, parts: OutputPart[], env: Environment): Promise<PartitionReport> {
  const { connection, sql, columns, models } = rows;
  const read = new Set(models.flatMap(({ scorer }) => scorer.inputs.map(({ name }) => findNamed(columns, name))));
  return arePlain(columns, (column) => read.has(column))
    ? writeBatches(rows, readBatches(connection, sql, env.machine, env.signal), parts, env)
    : writeSpliced(rows, parts, env);
}

/** For batches that have all the table's columns. Each is encoded once, and becomes a row group of every part. */
export function writeBatches(
  table: Pick<PartitionRows, 'columns' | 'models'>,
  batches: AsyncIterable<Batch> | Iterable<Batch>,
  parts: OutputPart[],
  env: Environment,
): Promise<PartitionReport> {
  const fields = table.columns.map((column) => fieldOf(column) as Field);
  return withSplices(parts, fields, NO_COLUMNS, (splices) => {
    let input: ColumnChunk[] = [];
    return scoreBatches(table, batches, env, async (model, scores, read) => {
      const given = model === 0 ? fields : [];
      const columns = [...given.map(({ name }) => read.columns.get(name) as Column), ...scores.columns.values()];
      const own = await columnChunks([...given, ...parts[model].fields], columns, env.machine);
      if (model === 0) input = own.splice(0, fields.length);
      await splices[model].addOwn(scores.rows, [...input, ...own]);
    });
  });
}

/**
 * The query runs twice. DuckDB writes the input's columns, whatever their types, and each model's scores are spliced
 * into a copy as they come.
 */
async function writeSpliced(rows: PartitionRows, parts: OutputPart[], env: Environment): Promise<PartitionReport> {
  const { machine, signal } = env;
  const input = scratchPath('.parquet');
  try {
    const settings = { format: 'parquet', first: true, escapeFormulas: false, output: input, machine, signal } as const;
    // A row group's scores are held until it has them all, so they count towards its size.
    for (const { fields } of parts) addLongBytes(rows.connection, 8 * fields.length);
    await writePart(rows.connection, rows.sql, rows.columns, input, settings);
    return await withParquetFile(input, (source) =>
      withSplices(parts, [], source.footer, async (splices) => {
        const adders = splices.map((splice) => new ColumnAdder(source, splice, machine));
        const report = await scoreBatches(rows, modelInputs(rows, env), env, (model, scores) =>
          adders[model].add(scores),
        );
        for (const adder of adders) adder.finish();
        return report;
      }),
    );
  } finally {
    await rm(input, { force: true });
  }
}

/** Every part is open while `fill` runs. Each has the columns of `footer`, then `before`, then its own. */
async function withSplices<T>(
  [part, ...others]: OutputPart[],
  before: Field[],
  footer: Struct,
  fill: (splices: Splice[]) => Promise<T>,
): Promise<T> {
  if (!part) return fill([]);
  let result: T | undefined;
  await part.keep((path) =>
    Splice.write(path, [...before, ...part.fields], async (splice) => {
      result = await withSplices(others, before, footer, (splices) => fill([splice, ...splices]));
      return footer;
    }).catch((error: unknown) => {
      throw explainWriteError(error, part.output);
    }),
  );
  return result as T;
}
