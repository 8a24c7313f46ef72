import { z } from 'zod';
import type { SpecOf } from '../../../spec/stages/index.js';
import { finiteDoubles, oneToOne } from '../saved.js';
import { requireFinite } from '../slots.js';
import type { Binding, FitScope, Scope } from '../stage.js';
import { bindRescaling, type Rescaling } from './common/rescale.js';

export const schema = z
  .strictObject({
    type: z.literal('StandardScaler'),
    ...oneToOne,
    mean: finiteDoubles,
    std: finiteDoubles,
    withMean: z.boolean(),
    withStd: z.boolean(),
  })
  .refine(({ mean, std }) => mean.length === std.length, 'mean and std must be equally long');
type StandardScaler = z.infer<typeof schema>;

export function rescalingOf(stage: StandardScaler): Rescaling {
  return {
    factors: stage.std.map((std) => (!stage.withStd ? 1 : std === 0 ? 0 : 1 / std)),
    shifts: stage.withMean ? stage.mean : undefined,
    whyDense: 'Set withMean to false in the StandardScaler.',
  };
}

export function bind(stage: StandardScaler, scope: Scope): Binding {
  return bindRescaling(stage, scope, rescalingOf(stage));
}

export function fit(spec: SpecOf<'StandardScaler'>, scope: FitScope): StandardScaler[] | undefined {
  const input = scope.field(spec.inputCol, 'vector');
  const moments = scope.tally('slotMoments', input, {});
  if (!moments) return undefined;
  const { counts, means, squares } = moments;
  const std = squares.map((sum, slot) => (counts[slot] > 1 ? Math.sqrt(sum / (counts[slot] - 1)) : 0));
  requireFinite(input, spec.type, means, std);
  return [{ ...spec, mean: means, std }];
}
