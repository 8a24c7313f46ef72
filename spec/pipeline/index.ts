import { z } from 'zod';
import { labelColOf, MODEL_TYPES, modelSchema } from '../models/index.js';
import { metricProblem } from '../models/tasks.js';
import { stageSchema } from '../stages/index.js';
import { MODEL_NAME } from '../text/names.js';
import { decisionProblems, decisionSchema } from './decision.js';
import { etlSettings, splitSchema } from './etl.js';
import { evaluateSchema } from './evaluate.js';
import { mlflowSchema } from './mlflow.js';
import { outputSchema } from './outputs.js';
import { plotSchema } from './plots.js';
import { namedMetrics, promoteSchema } from './promote.js';
import { scoreSchema } from './score.js';
import { scoresLastTable } from './scored-table.js';
import { tuneSchema } from './tune.js';
import { searchProblems } from './tune-space.js';

/** What a fit takes, with or without files. */
export const fitSettings = {
  features: z
    .array(stageSchema)
    .min(1)
    .optional()
    .describe(
      'Stages that are fitted on the training rows and saved in the model. Without them, every column is used.',
    ),
  model: modelSchema.describe('What to train.'),
  decision: decisionSchema
    .optional()
    .describe(
      'Calibration and a threshold for a classifier, or intervals for a regressor. They are saved in the model.',
    ),
};

export const fitSchema = z.strictObject({
  ...fitSettings,
  dialect: etlSettings.dialect,
  timeZone: etlSettings.timeZone,
});

export const pipelineSchema = z
  .strictObject({
    $schema: z.string().optional().describe('For editors: the path of pipeline.schema.json. A run ignores it.'),
    name: z
      .string()
      .regex(
        MODEL_NAME,
        'may hold only letters, digits, ".", "_" and "-", at most 100, and starts with a letter or digit.',
      )
      .describe("The model's name in the store. Default: the file's name."),
    ...etlSettings,
    outputs: z.array(outputSchema).min(1).optional().describe('Tables to write, in this order, before any training.'),
    plots: z.array(plotSchema).max(50).optional().describe("Plots for the run's report, and for `explore`."),
    split: splitSchema.optional().describe('Which rows to hold out for the metrics. Without it, all rows train.'),
    features: fitSettings.features,
    model: modelSchema.optional().describe('What to train. Without it, the pipeline only writes tables or scores.'),
    decision: fitSettings.decision,
    tune: tuneSchema.optional().describe('Searches for the best settings by cross-validation, and trains with them.'),
    promote: promoteSchema.optional().describe('Moves an alias to the new model, if it is good enough.'),
    evaluate: evaluateSchema.optional().describe('Measures a saved model on newly labelled rows.'),
    score: scoreSchema.optional().describe('A table to score, and where to write the scores.'),
    mlflow: mlflowSchema.optional().describe('Logs the run and its model to an MLflow tracking server.'),
  })
  .superRefine((pipeline, context) => {
    const refuse = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
    if (Object.keys(pipeline.sources).length === 0) refuse(['sources'], 'is empty. Name at least one table to read.');
    if (pipeline.model && pipeline.promote && !pipeline.split) {
      refuse(['promote'], 'needs test rows to judge the model on. Add `split`.');
    }
    if (pipeline.score?.testCol !== undefined && !(pipeline.model && pipeline.split && scoresLastTable(pipeline))) {
      refuse(['score', 'testCol'], 'needs a `split`, and `score` to be of the table that the model trains on.');
    }
    const { tune, features, model } = pipeline;
    if (model && pipeline.split?.stratify === true && labelColOf(model) === undefined) {
      refuse(['split', 'stratify'], `is true, but a ${model.type} has no label. Name a column, or remove it.`);
    }
    // What depends on the label's values is checked once they are counted, which is also before training.
    if (model && model.type !== 'auto' && context.issues.length === 0) {
      for (const { setting, metric } of namedMetrics(pipeline)) {
        const problem = metricProblem(metric, MODEL_TYPES[model.type].task);
        if (problem) refuse(setting.split('.'), problem);
      }
      const problems = pipeline.decision ? decisionProblems(pipeline.decision, MODEL_TYPES[model.type].task) : [];
      for (const { path, message } of problems) refuse([...path], message);
    }
    // A search is tried against the model and stages, so those must be sound first.
    if (tune && model && context.issues.length === 0) {
      for (const { path, message } of searchProblems(tune, { features, model })) refuse(['tune', ...path], message);
    }
    if (pipeline.model && pipeline.evaluate) {
      refuse(
        ['evaluate'],
        'measures a saved model, and this pipeline trains one. Put it in a pipeline of its own, or use `split`.',
      );
    }
    if (pipeline.model) return;
    for (const key of ['features', 'split', 'decision', 'tune', 'promote'] as const) {
      if (pipeline[key]) refuse([key], 'has no use without a model to train. Add `model`, or remove it.');
    }
    if (pipeline.score && !pipeline.score.models) {
      refuse(['score'], 'has no model to score with. Add `model` to train one, or `score.models` to name saved ones.');
    }
  });

/** A pipeline as it is written. */
export type PipelineInput = Omit<z.input<typeof pipelineSchema>, 'name'> & { name?: string };

/** A pipeline with every default filled in. */
export type Pipeline = z.output<typeof pipelineSchema>;

export type FitInput = z.input<typeof fitSchema>;
export type FitSpec = z.output<typeof fitSchema>;
