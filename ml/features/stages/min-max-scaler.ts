import { z } from 'zod';
import type { SpecOf } from '../../../spec/stages/index.js';
import { finiteDoubles, oneToOne } from '../saved.js';
import { requireFinite } from '../slots.js';
import type { Binding, FitScope, Scope } from '../stage.js';
import { bindRescaling, type Rescaling } from './common/rescale.js';

export const schema = z
  .strictObject({
    type: z.literal('MinMaxScaler'),
    ...oneToOne,
    originalMin: finiteDoubles,
    originalMax: finiteDoubles,
    min: z.number(),
    max: z.number(),
    /** Of an imported model. Spark 2 divides by the range first; Spark 3 and later round the middle another way. */
    arithmetic: z.enum(['spark2', 'spark3']).optional(),
  })
  .refine((stage) => stage.originalMin.length === stage.originalMax.length, 'the bounds must be equally long');
type MinMaxScaler = z.infer<typeof schema>;

/** A slot that was constant in training goes to the middle of the range. */
export function rescalingOf(stage: MinMaxScaler): Rescaling {
  const { originalMin, originalMax, min, max } = stage;
  const ranges = originalMax.map((high, slot) => high - originalMin[slot]);
  const divides = stage.arithmetic === 'spark2';
  const factors = ranges.map((range) => (range === 0 ? 0 : divides ? max - min : (max - min) / range));
  const middle = stage.arithmetic === 'spark3' ? (min + max) / 2 : 0.5 * (max - min) + min;
  return {
    factors,
    shifts: originalMin,
    divisors: divides ? ranges.map((range) => range || 1) : undefined,
    offsets: factors.map((factor) => (factor === 0 ? middle : min)),
    whyDense: 'Use a MaxAbsScaler in place of the MinMaxScaler.',
  };
}

export function bind(stage: MinMaxScaler, scope: Scope): Binding {
  return bindRescaling(stage, scope, rescalingOf(stage));
}

export function fit(spec: SpecOf<'MinMaxScaler'>, scope: FitScope): MinMaxScaler[] | undefined {
  const input = scope.field(spec.inputCol, 'vector');
  const extremes = scope.tally('slotExtremes', input, {});
  if (!extremes) return undefined;
  const { lows, highs } = extremes;
  const [originalMin, originalMax] = [lows, highs].map((bounds) =>
    bounds.map((bound, s) => (lows[s] > highs[s] ? 0 : bound)),
  );
  requireFinite(input, spec.type, originalMin, originalMax);
  return [{ ...spec, originalMin, originalMax }];
}
