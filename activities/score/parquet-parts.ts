import { rm } from 'node:fs/promises';
import type { Batch } from '../../data/batch/column.js';
import { type Field, findNamed } from '../../data/batch/field.js';
import { batchTypeOf, fieldOf } from '../../data/duckdb/fields.js';
import type { Environment } from '../../data/environment.js';
import { ColumnAdder } from '../../data/output/parquet/add-columns.js';
import { type ColumnChunk, columnChunk, type FlatColumn } from '../../data/output/parquet/column-chunk.js';
import { NO_COLUMNS, Splice, withSource } from '../../data/output/parquet/splice.js';
import type { Struct } from '../../data/output/parquet/thrift.js';
import { explainWriteError, writePart } from '../../data/output/write-part.js';
import { scratchPath } from '../../data/storage/scratch.js';
import type { PartitionReport } from './plan.js';
import { type Part, type Rows, scoreBatches } from './score-batches.js';

export function writeParquet(rows: Rows, parts: Part[], env: Environment): Promise<PartitionReport> {
  const fields = plainFields(rows);
  return fields ? writeDirectly(rows, fields, parts, env) : writeSpliced(rows, parts, env);
}

/** The input's fields, if a batch holds each just as it is. Text that no model reads is quicker left in DuckDB. */
function plainFields({ columns, models }: Rows): Field[] | undefined {
  const read = new Set(models.flatMap(({ scorer }) => scorer.inputs.map(({ name }) => findNamed(columns, name))));
  const arePlain = columns.every((column) =>
    column.type === 'VARCHAR'
      ? read.has(column)
      : fieldOf(column)?.kind === 'number' && batchTypeOf(column.type) === column.type,
  );
  return arePlain ? columns.map((column) => fieldOf(column) as Field) : undefined;
}

/** The query runs once. Each batch is encoded once, and becomes a row group of every part. */
function writeDirectly(rows: Rows, fields: Field[], parts: Part[], env: Environment): Promise<PartitionReport> {
  const encode = (own: Field[], columns: Iterable<unknown>): ColumnChunk[] =>
    [...columns].map((column, at) => columnChunk(own[at], column as FlatColumn));
  return withSplices(parts, fields, NO_COLUMNS, (splices) => {
    let input: ColumnChunk[] = [];
    const take = (model: number, scores: Batch, read: Batch): Promise<void> => {
      if (model === 0)
        input = encode(
          fields,
          fields.map(({ name }) => read.columns.get(name)),
        );
      return splices[model].addOwn(scores.rows, [...input, ...encode(parts[model].fields, scores.columns.values())]);
    };
    return scoreBatches(rows, env, take, rows.columns);
  });
}

/**
 * The query runs twice. DuckDB writes the input's columns, whatever their types, and each model's scores are spliced
 * into a copy as they come.
 */
async function writeSpliced(rows: Rows, parts: Part[], env: Environment): Promise<PartitionReport> {
  const { machine, signal } = env;
  const input = scratchPath('.parquet');
  try {
    const settings = { format: 'parquet', first: true, escapeFormulas: false, output: input, machine, signal } as const;
    await writePart(rows.connection, rows.sql, rows.columns, input, settings);
    return await withSource(input, (source) =>
      withSplices(parts, [], source.footer, async (splices) => {
        const adders = splices.map((splice) => new ColumnAdder(source, splice));
        const report = await scoreBatches(rows, env, (model, scores) => adders[model].add(scores));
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
  [part, ...others]: Part[],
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
