import { z } from 'zod';
import { oneToOne, slotList } from '../saved.js';
import type { Binding, Scope } from '../stage.js';
import { bind as bindSlicer } from './vector-slicer.js';

/** Only a model that Spark fitted has one. */
export const schema = z.strictObject({ type: z.literal('ChiSqSelector'), ...oneToOne, selectedFeatures: slotList });

/** The slots keep their order in the input, however they are listed. */
export function bind({ selectedFeatures, ...stage }: z.infer<typeof schema>, scope: Scope): Binding {
  return bindSlicer({ ...stage, indices: selectedFeatures.toSorted((a, b) => a - b) }, scope);
}
