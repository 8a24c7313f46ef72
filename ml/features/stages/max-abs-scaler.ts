import { z } from 'zod';
import type { SpecOf } from '../../../spec/stages.js';
import { finiteDoubles, oneToOne } from '../saved.js';
import { requireFinite } from '../slots.js';
import type { Binding, FitScope, Scope } from '../stage.js';
import { bindRescaling } from '../values/rescale.js';

export const schema = z.strictObject({ type: z.literal('MaxAbsScaler'), ...oneToOne, maxAbs: finiteDoubles });
type Fitted = z.infer<typeof schema>;

export function bind(stage: Fitted, scope: Scope): Binding {
  return bindRescaling(stage, scope, { factors: stage.maxAbs.map((size) => (size === 0 ? 1 : 1 / size)) });
}

export function fit(spec: SpecOf<'MaxAbsScaler'>, scope: FitScope): Fitted[] | undefined {
  const input = scope.field(spec.inputCol, 'vector');
  const extremes = scope.tally('slotExtremes', input, {});
  if (!extremes) return undefined;
  const maxAbs = extremes.highs.map((high, slot) => Math.max(0, high, -extremes.lows[slot]));
  requireFinite(input, spec.type, maxAbs);
  return [{ ...spec, maxAbs }];
}
