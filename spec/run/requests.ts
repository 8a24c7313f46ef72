import { z } from 'zod';

export const MOST_SHARDS = 256;
export const RUN_ID = /^(\d{4})(\d\d)(\d\d)-(\d\d)(\d\d)(\d\d)-\d{3}-[0-9a-f]{6}$/;

const common = {
  set: z.array(z.string()).optional().describe('Overrides, each as "a.b=value".'),
  store: z.string().min(1).optional().describe("A folder or URL that every worker can reach. Default: the worker's."),
  date: z
    .string()
    .optional()
    .describe('The day or instant that the run is for. Default: when it was scheduled or started.'),
  runId: z
    .string()
    .regex(RUN_ID, 'must look like 20260314-023000-417-9f3a1c. Leave it out to have one made.')
    .optional()
    .describe("The run's id in the store, which no other run may have. Default: a new one."),
};

/** The argument of the workflow `runPipeline`. */
export const pipelineRequestSchema = z.strictObject({
  pipeline: z
    .custom<string | object>(
      (value) => typeof value === 'string' || (typeof value === 'object' && value !== null),
      'must be a pipeline, or the path of a pipeline file on the workers.',
    )
    .describe('A pipeline, or the path of a pipeline file on the workers.'),
  shards: z
    .int()
    .min(1)
    .max(MOST_SHARDS)
    .optional()
    .describe('Over how many workers to spread the fit. Default: as many as make it faster.'),
  ...common,
});

/** The argument of the workflow `scoreBatch`. */
export const scoreRequestSchema = z.strictObject({
  model: z.string().min(1).describe('A folder or URL, or a name in the store.'),
  input: z.string().min(1).describe('A file, folder, glob or URL.'),
  out: z.string().min(1).describe('A file, or a folder for Parquet parts.'),
  columns: z.array(z.string()).optional().describe('The names of the columns of an input with no header.'),
  explain: z.boolean().optional().describe("Whether to add each input column's contribution to the scores."),
  ...common,
});

export type PipelineRequest = z.output<typeof pipelineRequestSchema>;
export type ScoreBatchRequest = z.output<typeof scoreRequestSchema>;
