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

export function pairsOf(stage: ColumnPairs): { inputCol: string; outputCol: string }[] {
  const outputs = stage.outputCols ?? [stage.outputCol as string];
  return (stage.inputCols ?? [stage.inputCol as string]).map((name, i) => ({ inputCol: name, outputCol: outputs[i] }));
}

export const invalidPolicy = z.enum(['error', 'skip', 'keep']);
export type InvalidPolicy = z.infer<typeof invalidPolicy>;

/** Distinct values of one column, or words of one vocabulary. */
export const MOST_CATEGORIES = 1_000_000;
/** The width of a vector, and so the largest `numFeatures`. */
export const MOST_SLOTS = 2 ** 25;
