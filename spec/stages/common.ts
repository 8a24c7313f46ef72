import { z } from 'zod';

const columnName = z.string().min(1);

export const inputCol = columnName.describe('The column to read.');
export const outputCol = columnName.describe('The column to make.');
export const inputCols = z.array(columnName).min(1).describe('The columns to read.');

/** For stages that take one column, or several that are each treated alone. Check with `checkColumnPairs`. */
export const columnPairs = {
  inputCol: inputCol.optional(),
  outputCol: outputCol.optional(),
  inputCols: inputCols.optional().describe('Several columns to read, in place of `inputCol`.'),
  outputCols: z.array(columnName).min(1).optional().describe('One column to make for each of `inputCols`.'),
};

export interface ColumnPairs {
  inputCol?: string;
  outputCol?: string;
  inputCols?: string[];
  outputCols?: string[];
}

export function checkColumnPairs(stage: ColumnPairs, context: z.RefinementCtx): void {
  const refuse = (key: string, message: string): void => context.addIssue({ code: 'custom', path: [key], message });
  if (stage.inputCols === undefined) {
    if (stage.inputCol === undefined) refuse('inputCol', 'give inputCol and outputCol, or inputCols and outputCols');
    else if (stage.outputCols) refuse('outputCols', 'outputCols goes with inputCols; with inputCol, give outputCol');
    else if (stage.outputCol === undefined) refuse('outputCol', 'give outputCol, the name of the column to make');
  } else if (stage.inputCol !== undefined || stage.outputCol !== undefined) {
    refuse('inputCols', 'inputCols and outputCols take the place of inputCol and outputCol; give one pair');
  } else if (stage.outputCols?.length !== stage.inputCols.length) {
    refuse('outputCols', `give one name in outputCols for each of the ${stage.inputCols.length} in inputCols`);
  }
}

export function inputsOf({
  type,
  inputCol,
  inputCols,
  featuresCol,
  labelCol,
}: ColumnPairs & { type: string; featuresCol?: string; labelCol?: string }): string[] {
  if (type === 'ChiSqSelector' && featuresCol !== undefined)
    return labelCol === undefined ? [featuresCol] : [featuresCol, labelCol];
  const inputs = inputCols ?? (inputCol === undefined ? [] : [inputCol]);
  return type === 'TargetEncoder' && labelCol !== undefined ? [...inputs, labelCol] : inputs;
}

export function outputsOf({ outputCol, outputCols }: ColumnPairs & { type: string }): string[] {
  return outputCols ?? (outputCol === undefined ? [] : [outputCol]);
}

export function pairsOf(stage: ColumnPairs): { inputCol: string; outputCol: string }[] {
  const outputs = stage.outputCols ?? [stage.outputCol as string];
  return (stage.inputCols ?? [stage.inputCol as string]).map((name, i) => ({ inputCol: name, outputCol: outputs[i] }));
}

export const invalidPolicy = z.enum(['error', 'skip', 'keep']);

/** Distinct values of one column, or words of one vocabulary. */
export const MOST_CATEGORIES = 1_000_000;
/** The width of a vector, and so the largest `numFeatures`. */
export const MOST_SLOTS = 2 ** 25;
/** Slots that a stage may turn from sparse to dense, at 8 bytes a row each. */
export const MOST_DENSE_SLOTS = 4096;

export const numFeatures = z
  .int()
  .min(1)
  .max(MOST_SLOTS)
  .default(2 ** 18)
  .describe('The number of slots to hash into.');

/** A number that may be infinite. Infinities are kept as text, since JSON has none; `Number` reads either. */
export const boundless = z.preprocess(
  (value) => (typeof value === 'number' && Math.abs(value) === Number.POSITIVE_INFINITY ? String(value) : value),
  z.union([z.number(), z.literal(['-Infinity', 'Infinity'])], {
    error: 'expected a number, "-Infinity" or "Infinity"',
  }),
);

/** For a setting that has one form beside `inputCol` and another, with a value for each, beside `inputCols`. */
export function checkPerColumn(
  stage: ColumnPairs,
  key: string,
  values: unknown[] | undefined,
  context: z.RefinementCtx,
): void {
  if (values === undefined || values.length === stage.inputCols?.length) return;
  context.addIssue({ code: 'custom', path: [key], message: `${key} goes with inputCols, and has one entry for each` });
}
