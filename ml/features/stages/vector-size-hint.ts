import { z } from 'zod';
import type { SpecOf } from '../../../spec/stages.js';
import { slotCount } from '../saved.js';
import { requireSize } from '../slots.js';
import type { Binding, Scope } from '../stage.js';

export const schema = z.strictObject({
  type: z.literal('VectorSizeHint'),
  inputCol: z.string(),
  size: slotCount,
  handleInvalid: z.enum(['error', 'skip', 'optimistic']),
});
type Fitted = z.infer<typeof schema>;

/** A vector column has one size, known before any row is read, so nothing is left to do for each row. */
export function bind({ type, inputCol, size, handleInvalid }: Fitted, scope: Scope): Binding {
  const input = scope.field(inputCol, 'vector');
  if (handleInvalid !== 'optimistic') requireSize(input, size, type);
  return { inputs: [], outputs: [], apply: () => ({ columns: [] }) };
}

export function fit(spec: SpecOf<'VectorSizeHint'>): Fitted[] {
  return [spec];
}
