import { z } from 'zod';
import { NUMBER_ARRAYS, type NumberType } from '../../../data/batch/column.js';
import type { Field } from '../../../data/batch/field.js';
import { type OutputCols, outputColsSchema } from '../../../spec/models/output-columns.js';
import { TASKS, type TaskName } from '../../../spec/models/tasks.js';
import { type SourceReading, sourceReadingSchema } from '../../../spec/pipeline/reading.js';
import type { Importance } from '../../../spec/run/result.js';
import { type Classes, classesSchema, shownClasses } from '../../core/classes.js';
import { type DecisionRule, positiveOf } from '../../core/decision.js';
import type { LossParameters } from '../../core/examples.js';
import type { Head } from '../../core/head.js';
import type { MetricOptions } from '../../core/task.js';
import { type Profile, profileSchema } from '../../drift/profile.js';
import { hasProbabilities, headSchema, type KnownHead } from '../../estimators/heads.js';
import { type FittedStage, fittedStageSchema } from '../../features/stage-table.js';
import { savedDecisionSchema } from './decision-schema.js';

const MOST_INPUT_SLOTS = 2 ** 28;

/** All of a model, as plain data. */
export interface SavedModel extends DecisionRule {
  /** The kind of model, by Spark's name for its learner. */
  type: string;
  /** Absent in a classifier or regressor from Spark, and in format version 1: see `taskOf`. */
  task?: TaskName;
  /** The columns that it was trained on. Scoring needs only those that the features are made from. */
  input: Field[];
  /** The time zone in which timestamps are split into dates and hours. */
  timeZone: string;
  /** How the training data was read. A model from Spark, from a table in memory or of format version 1 has none. */
  reading?: SourceReading[];
  stages: FittedStage[];
  featuresCol: string;
  /** Absent where the task has no label. */
  labelCol?: string;
  /** Only a classifier has them. */
  classes?: Classes;
  /** A further column of scores, with a text for each class: Spark's IndexToString of the prediction. */
  labelled?: { outputCol: string; labels: string[] };
  outputCols?: OutputCols;
  head: KnownHead;
  /** Where the head minimised a loss that has a parameter. */
  loss?: LossParameters;
  /** Largest first. */
  importances?: Importance[];
  /** What drift is measured from. */
  profile?: Profile;
}

export function taskOf({ task, classes }: Pick<SavedModel, 'task' | 'classes'>): TaskName {
  return task ?? (classes ? 'classification' : 'regression');
}

export function metricOptionsOf(
  model: DecisionRule & Pick<SavedModel, 'classes' | 'loss'> & { head: Head },
): MetricOptions {
  const { classes, loss, decision } = model;
  const positive = positiveOf(model, classes?.values.length);
  return {
    ...loss,
    classes: classes && shownClasses(classes),
    positive,
    costs: decision?.goal?.costs,
    ...(!hasProbabilities(model) && { lacksProbabilities: true }),
  };
}

function isDecisionSound({ classes, positive, decision = {}, head }: SavedModel): boolean {
  const count = classes?.values.length ?? 0;
  const { calibrators, threshold, interval } = decision;
  return (
    (positive === undefined || positive < count) &&
    (!calibrators || (count > 0 && calibrators.length === (count === 2 ? 1 : count))) &&
    (threshold === undefined || positiveOf({ positive }, count) !== undefined) &&
    (!interval || (count === 0 && interval.spread.featureCount === head.featureCount + 1))
  );
}

const names = z.array(z.string());
const fieldBase = { name: z.string(), sources: names.optional() };
const slotGroup = z.strictObject({
  name: z.string(),
  sources: names,
  width: z.int().min(0).max(MOST_INPUT_SLOTS),
  categories: names.optional(),
  levels: names.optional(),
});
const numberType = z.enum(Object.keys(NUMBER_ARRAYS) as NumberType[]);

const fieldSchema: z.ZodType<Field> = z.discriminatedUnion('kind', [
  z.strictObject({ ...fieldBase, kind: z.literal('number'), type: numberType, levels: names.optional() }),
  z.strictObject({ ...fieldBase, kind: z.literal('text') }),
  z.strictObject({ ...fieldBase, kind: z.literal('tokens') }),
  z.strictObject({ ...fieldBase, kind: z.literal('vector'), groups: z.array(slotGroup) }),
]);

export const savedModelSchema: z.ZodType<SavedModel> = z
  .strictObject({
    type: z.string(),
    task: z.enum(Object.keys(TASKS) as TaskName[]).optional(),
    input: z.array(fieldSchema),
    timeZone: z.string(),
    reading: z.array(sourceReadingSchema).optional(),
    stages: z.array(fittedStageSchema),
    featuresCol: z.string(),
    labelCol: z.string().optional(),
    classes: classesSchema.optional(),
    threshold: z.number().min(0).max(1).optional(),
    thresholds: z.array(z.number().min(0)).optional(),
    labelled: z.strictObject({ outputCol: z.string(), labels: names }).optional(),
    positive: z.int().min(0).optional(),
    decision: savedDecisionSchema.optional(),
    outputCols: outputColsSchema.optional(),
    head: headSchema,
    loss: z
      .strictObject({ quantile: z.number().gt(0).lt(1).optional(), huberDelta: z.number().positive().optional() })
      .optional(),
    profile: profileSchema.optional(),
    importances: z.array(z.strictObject({ feature: z.string(), importance: z.number() })).optional(),
  })
  .refine(({ classes, threshold, thresholds }) => {
    const classCount = classes?.values.length ?? 0;
    return (threshold === undefined || classCount === 2) && (!thresholds || thresholds.length === classCount);
  }, 'has thresholds that do not match its classes')
  .refine(isDecisionSound, 'has a decision that does not match its classes or its head')
  .refine(
    ({ classes, labelled }) => !labelled || labelled.labels.length === classes?.values.length,
    'has labels that do not match its classes',
  );
