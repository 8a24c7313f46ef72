import { z } from 'zod';

const name = z.string().optional();

/** The settings that name the columns which scoring adds, as a saved model keeps them. */
export const outputColsSchema = z.strictObject({
  predictionCol: z.string().min(1).optional(),
  probabilityCol: name,
  rawPredictionCol: name,
  linkPredictionCol: name,
});

export type OutputCols = z.output<typeof outputColsSchema>;

/** Undefined if the model's settings name none. */
export function outputColsOf(settings: object): OutputCols | undefined {
  const given = Object.entries(settings).filter(([key, value]) => key in outputColsSchema.shape && value !== undefined);
  return given.length > 0 ? Object.fromEntries(given) : undefined;
}
