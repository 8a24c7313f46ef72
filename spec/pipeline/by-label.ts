import { z } from 'zod';

/** Spark's settings for the metrics whose names end in `ByLabel`. */
export const byLabelSettings = {
  metricLabel: z
    .union([z.string(), z.number(), z.boolean()])
    .optional()
    .describe('The class that `recallByLabel` and the other by-label metrics are about. Default: the positive class.'),
  beta: z
    .number()
    .positive()
    .optional()
    .describe('For `fMeasureByLabel`: how many times as much recall counts as precision. Default: 1.'),
};

export type ByLabelSettings = z.output<z.ZodObject<typeof byLabelSettings>>;
