import { z } from 'zod';
import { dialectSchema } from './dialect.js';
import { paramsSchema } from './params.js';
import { sourceSchema } from './source.js';

const seed = z.int().default(0).describe('Another seed draws other rows.');

export const sampleSchema = z
  .strictObject({
    fraction: z.number().gt(0).max(100).describe('The share of rows to keep. Above 1 only with replacement.'),
    withReplacement: z.boolean().default(false).describe('Lets a row be drawn more than once.'),
    seed,
  })
  .refine((sample) => sample.withReplacement || sample.fraction <= 1, {
    path: ['fraction'],
    message: 'A fraction is at most 1 (0.1 keeps a tenth), unless withReplacement is true.',
  });
export type SampleSpec = z.infer<typeof sampleSchema>;

const sample = sampleSchema.optional().describe('Keeps a seeded sample of the rows.');

export const etlSourceSchema = sourceSchema
  .safeExtend({ sample })
  .refine(({ version, asOf }) => version === undefined || asOf === undefined, {
    path: ['asOf'],
    message: 'version and asOf each choose a version of the table. Remove one.',
  });
export type EtlSourceSpec = z.infer<typeof etlSourceSchema>;

export const stepSchema = z.strictObject({
  name: z.string().min(1).describe('The table that later steps can read.'),
  sql: z.string().min(1).describe('One SELECT over the sources and earlier steps.'),
  dialect: dialectSchema.optional().describe("Whose SQL this step is written in. Default: the pipeline's dialect."),
  sample,
  repeatable: z
    .boolean()
    .default(true)
    .describe(
      'With false, the part of this step that cannot be partitioned uses every thread, and its float sums and ' +
        'ties may differ from run to run.',
    ),
});
export type EtlStepSpec = z.infer<typeof stepSchema>;

export const splitSchema = z
  .strictObject({
    test: z.number().gt(0).lt(1).optional().describe('The share of rows to hold out for testing.'),
    seed,
    key: z
      .union([z.string(), z.array(z.string()).min(1)])
      .optional()
      .describe('A column, or several. Rows that agree in them go to the same side.'),
    stratify: z
      .union([z.boolean(), z.string()])
      .default(false)
      .describe('Holds out the same share of each value of the label (true) or of the column named.'),
    testWhere: z.string().min(1).optional().describe('A SQL condition. Rows for which it is true are held out.'),
    refit: z
      .boolean()
      .optional()
      .describe(
        'Whether to train again on all the rows once the metrics are taken, and save that model. Default: false.',
      ),
  })
  .superRefine((split, context) => {
    const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
    if (split.testWhere === undefined) {
      if (split.test === undefined) refuse('test', 'A split needs test (a share, such as 0.2) or testWhere.');
      if (split.key !== undefined && split.stratify !== false) {
        refuse('stratify', 'A split cannot both keep each key together and balance classes. Remove key or stratify.');
      }
      return;
    }
    for (const key of ['test', 'key', 'stratify'] as const) {
      if (split[key]) refuse(key, `testWhere decides the split by itself. Remove ${key} or testWhere.`);
    }
  });
export type SplitSpec = z.infer<typeof splitSchema>;

function isTimeZone(timeZone: string): boolean {
  // Intl takes tens of milliseconds to start, which the default need not pay.
  if (timeZone === 'UTC') return true;
  try {
    new Intl.DateTimeFormat('en-US', { timeZone });
    return /^[a-z]/i.test(timeZone);
  } catch {
    return false;
  }
}

/** The keys of a pipeline file that say what its tables are. */
export const etlSettings = {
  params: paramsSchema
    .optional()
    .describe('Named values: `$name` in SQL and `{name}` in a path. `--set params.name=value` changes one.'),
  sources: z.record(z.string(), etlSourceSchema).describe('The input tables, by name.'),
  etl: z.array(stepSchema).default([]).describe('SQL steps. Each is a table for those after it.'),
  dialect: dialectSchema
    .default('duckdb')
    .describe('Whose SQL the etl steps, split.testWhere and SQLTransformer stages are written in.'),
  timeZone: z
    .string()
    .refine(isTimeZone, 'This is not a time zone. Use a name such as UTC or America/New_York.')
    .default('UTC')
    .describe("The zone of the pipeline's wall clock, and of the run's date."),
};

/** The day, as 2016-06-30, on which an ISO 8601 time falls in a zone. */
export function dateOf(time: string, timeZone: string): string {
  if (timeZone === 'UTC') return new Date(time).toISOString().slice(0, 10);
  const format = new Intl.DateTimeFormat('en-US', { timeZone, year: 'numeric', month: '2-digit', day: '2-digit' });
  const parts = format.formatToParts(new Date(time));
  return ['year', 'month', 'day'].map((type) => parts.find((part) => part.type === type)?.value).join('-');
}

/** A path with the run's date in place of each `{date}`. */
export function expandDate(path: string, time: string, timeZone: string): string {
  return path.includes('{date}') ? path.replaceAll('{date}', dateOf(time, timeZone)) : path;
}
