import { z } from 'zod';

/** How one input column was spread in the training rows. The last share is of the missing values. */
const columnProfileSchema = z.union([
  /** A share for each range: up to and including each edge, then above the last. */
  z.strictObject({
    column: z.string(),
    edges: z.array(z.number()),
    shares: z.array(z.number()),
    /** For a date or time, whose first range is before the training rows and whose last is after them. */
    isTime: z.literal(true).optional(),
  }),
  /** A share for each of the commonest values, then one for all others. */
  z.strictObject({ column: z.string(), values: z.array(z.string()), shares: z.array(z.number()) }),
]);

export const profileSchema = z.strictObject({
  /** How many rows it was taken from. */
  rows: z.int().min(1),
  columns: z.array(
    columnProfileSchema.refine(
      (column) => column.shares.length === ('edges' in column ? column.edges : column.values).length + 2,
      'has shares that do not match its bins',
    ),
  ),
});

export type ColumnProfile = z.infer<typeof columnProfileSchema>;
export type Profile = z.infer<typeof profileSchema>;
