import { z } from 'zod';

export const predictionCol = z.string().min(1).optional().describe('The name of the scores. Default: `prediction`.');

/** Settings that every model has. */
export const featureColumns = {
  featuresCol: z.string().default('features').describe('The vector that the `features` stages make.'),
  weightCol: z.string().optional().describe('A column of row weights, each 0 or more.'),
  excludeCols: z.array(z.string()).default([]).describe('Columns to leave out when there are no `features`.'),
  predictionCol,
};

/** Settings of every model that learns from a label. */
export const modelColumns = {
  labelCol: z.string().default('label').describe('The column to predict.'),
  ...featureColumns,
  textFeatures: z
    .boolean()
    .optional()
    .describe('When there are no `features`: whether a column of free text is split into words, which are counted.'),
};

/** Settings that every classifier has. */
export const classifierSettings = {
  positiveLabel: z
    .union([z.string(), z.number(), z.boolean(), z.strictObject({ infer: z.literal(true) })])
    .optional()
    .describe(
      'The class to find, which curves, by-label metrics and thresholds are about. Default: the second of two. ' +
        '`{ infer: true }` goes by their names, or else takes the rarer.',
    ),
  classWeight: z
    .union([z.literal('balanced'), z.record(z.string(), z.number().min(0))])
    .optional()
    .describe('A weight for each label value, or `balanced` to give every class the same total weight.'),
  thresholds: z
    .array(z.number().min(0))
    .optional()
    .describe('One for each class. The class with the largest probability over its threshold is predicted.'),
  probabilityCol: z
    .string()
    .optional()
    .describe('Scoring adds `<this>_<label>` for each class, or none if it is empty. Default: `probability`.'),
  rawPredictionCol: z
    .string()
    .optional()
    .describe('Scoring also adds `<this>_<label>` for each class, with its score before that becomes a probability.'),
};

const NO_EFFECT = "Spark's setting. It changes nothing here.";

/** Declares a setting that only tunes how Spark spreads its work, so that a pipeline which has it ports as it is. */
export const sparkOnly = <Schema extends z.ZodType>(schema: Schema) => schema.optional().describe(NO_EFFECT);

export const aggregationDepth = sparkOnly(z.int().min(2));
export const maxBlockSizeInMB = sparkOnly(z.number().min(0));
