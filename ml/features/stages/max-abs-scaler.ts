import { z } from 'zod';
import type { SpecOf } from '../../../spec/stages/index.js';
import { finiteDoubles, oneToOne } from '../saved.js';
import { requireFinite } from '../slots.js';
import type { Binding, FitScope, Scope } from '../stage.js';
import { bindRescaling, type Rescaling } from './common/rescale.js';

export const schema = z.strictObject({
  type: z.literal('MaxAbsScaler'),
  ...oneToOne,
  maxAbs: finiteDoubles,
  /** Spark 2 divides by the magnitude. Later releases, and models trained here, multiply by its reciprocal. */
  arithmetic: z.literal('spark2').optional(),
});
type MaxAbsScaler = z.infer<typeof schema>;

export function rescalingOf(stage: MaxAbsScaler): Rescaling {
  const sizes = stage.maxAbs.map((size) => size || 1);
  if (stage.arithmetic === 'spark2') return { divisors: sizes, factors: sizes.map(() => 1) };
  return { factors: sizes.map((size) => 1 / size) };
}

export function bind(stage: MaxAbsScaler, scope: Scope): Binding {
  return bindRescaling(stage, scope, rescalingOf(stage));
}

export function fit(spec: SpecOf<'MaxAbsScaler'>, scope: FitScope): MaxAbsScaler[] | undefined {
  const input = scope.field(spec.inputCol, 'vector');
  const extremes = scope.tally('slotExtremes', input, {});
  if (!extremes) return undefined;
  const maxAbs = extremes.highs.map((high, slot) => Math.max(0, high, -extremes.lows[slot]));
  requireFinite(input, spec.type, maxAbs);
  return [{ ...spec, maxAbs }];
}
