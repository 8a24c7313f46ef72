import { type RowSampling, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { dot, plusScaled } from '../../../../kernels/vectors.js';
import type { Objective, ObjectiveAtPoint } from './objective.js';

/** The lowest point so far of a fit that has had sums in single precision. */
export interface BestPoint {
  point: Float64Array;
  value: number;
  gradient: Float64Array;
}

function noiseIn(value: number): number {
  return 1e-6 * value + 2e-7 * Math.sqrt(value) + 1e-13;
}

/**
 * Near the optimum, steps change the objective by less than single precision can show, so line searches would fail.
 * The gradients at a step's two ends still tell the change. Where that agrees with the measured value to within its
 * noise, it takes its place.
 */
export function denoised(
  state: { anchor?: BestPoint },
  objective: Objective,
  point: Float64Array,
  probe: RowSampling,
  measure: ObjectiveAtPoint | undefined,
  isNoisy = measure?.isFloat32,
): ObjectiveAtPoint | undefined {
  const { anchor } = state;
  const isOfAllRows = probe.tileRows === TILE_ROWS && !probe.batch;
  if (!measure || !isOfAllRows || !(anchor || isNoisy)) return measure;
  let { value } = measure;
  if (anchor) {
    const step = plusScaled(point, -1, anchor.point);
    const lassoChange = objective.l1PenaltyAt(point) - objective.l1PenaltyAt(anchor.point);
    const estimate = anchor.value + (dot(anchor.gradient, step) + dot(measure.gradient, step)) / 2 + lassoChange;
    if (Math.abs(estimate - value) <= noiseIn(value)) value = Math.max(0, estimate);
  }
  if (!anchor || value <= anchor.value) state.anchor = { point: point.slice(), value, gradient: measure.gradient };
  return { ...measure, value };
}
