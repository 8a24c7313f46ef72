import { z } from 'zod';
import { OUTPUT_FORMATS, WRITE_MODES } from './output-names.js';

export type OutputFormat = (typeof OUTPUT_FORMATS)[number];
export type WriteMode = (typeof WRITE_MODES)[number];

const columnNames = z.array(z.string().min(1));

/** How a table is written. An entry of `outputs` and `score` share these keys. */
export const writeSettings = {
  format: z
    .enum(OUTPUT_FORMATS)
    .optional()
    .describe("Default: a file's ending, the format of the table that is added to, or else Parquet."),
  mode: z
    .enum(WRITE_MODES)
    .optional()
    .describe(
      'Whether the rows replace all that was written before, are added to it, or replace only the partitions that ' +
        'they fall in. Default: overwrite.',
    ),
  partitionBy: columnNames.optional().describe('Writes a subfolder, such as day=2026-03-14, for each of their values.'),
  columns: columnNames.min(1).optional().describe('The columns to write, in this order. Default: all.'),
  sort: z
    .boolean()
    .optional()
    .describe('False skips the sort after a join, window or grouping, and any last ORDER BY. Default: true.'),
  mergeSchema: z.boolean().optional().describe('Lets the rows add new columns to a Delta table.'),
  overwriteSchema: z.boolean().optional().describe("Lets an overwrite change a Delta table's columns and partitions."),
  escapeFormulas: z
    .boolean()
    .default(true)
    .describe('In CSV output, put an apostrophe before text that a spreadsheet would run as a formula.'),
};

export const outputSchema = z.strictObject({
  from: z
    .string()
    .optional()
    .describe('The source or etl step to write. The default is the last step, or the only source.'),
  out: z
    .string()
    .min(1)
    .describe(
      'One file if it ends in .csv, .parquet, .jsonl or .arrow, and otherwise a folder or a Delta table. `{date}` ' +
        "stands for the run's date.",
    ),
  ...writeSettings,
});

export type OutputSpec = z.infer<typeof outputSchema>;
export type WriteSettings = Partial<Omit<OutputSpec, 'from' | 'out'>>;
