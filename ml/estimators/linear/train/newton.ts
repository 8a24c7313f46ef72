import { type RowSampling, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { dot, plusScaled } from '../../../../kernels/vectors.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { hasSufficientDecrease, type LineSearch, ROUNDING, shorten } from './line-search.js';
import { curvatureOf, newtonStep, type PreparedHessian } from './newton-step.js';
import type { Objective, ObjectiveAtPoint } from './objective.js';
import type { Solver, SolverSettings, SolverState } from './solver.js';

export interface NewtonState extends SolverState {
  /** Rows of each tile in the Hessian. */
  sampleRows: number;
  /** How many more passes may look at the sample alone. */
  warmUps: number;
  wantsHessian: boolean;
  curvature?: PreparedHessian;
  search?: LineSearch;
}

const MOST_WARM_UPS = 10;
const MOST_DISTORTION = 1.75;
/** A step whose predicted gain is this share of the value moves far enough to change the Hessian. */
const LONG_STEP = 2e-3;
/** Near the optimum, with a good Hessian each step's predicted gain is below this share of the previous one. */
const GOOD_RATE = 0.02;
/** The gain left, as a share of `tol` times the value, at which the last step is taken without another pass. */
const LAST_GAIN = 1e-2;

/**
 * Newton's method, which for least squares is the normal equations and a pass to refine them. The gradient is exact
 * and decides where it ends, so the Hessian may come from a sample of rows, or from an earlier point, for as long as
 * steps stay good. With a sample, the first steps use it for the gradient too.
 */
export class Newton implements Solver<NewtonState> {
  constructor(
    private readonly objective: Objective,
    private readonly spec: SolverSettings,
    private readonly machine: Machine,
    private readonly sampleRows: number,
  ) {}

  start(sampleRows = this.sampleRows): NewtonState {
    const warmUps = sampleRows < TILE_ROWS && this.spec.maxIter > 0 ? MOST_WARM_UPS : 0;
    return { point: this.objective.start(), iterations: 0, values: [], sampleRows, warmUps, wantsHessian: true };
  }

  probe({ sampleRows, warmUps, wantsHessian }: NewtonState): RowSampling {
    return { tileRows: warmUps > 0 ? sampleRows : TILE_ROWS, hessianRows: wantsHessian ? sampleRows : 0 };
  }

  advance(state: NewtonState, measure: ObjectiveAtPoint | undefined): void {
    const { search } = state;
    if (!measure || this.isSampleTooSmall(state, measure)) this.startOnLargerSample(state);
    else if (!search || hasSufficientDecrease(search, measure.value, search.slope * search.length))
      this.accept(state, measure);
    else this.backtrack(state, search, measure.value);
  }

  private isSampleTooSmall(state: NewtonState, { value, hessian }: ObjectiveAtPoint): boolean {
    if (state.sampleRows === TILE_ROWS || state.search) return false;
    // With a curvature and no search, this is the first look at all the rows after warming up.
    if (state.curvature) return !(value <= 1.01 * this.objective.valueAtStart());
    return !hessian || !(this.objective.distortionOf(hessian) <= MOST_DISTORTION);
  }

  private startOnLargerSample(state: NewtonState): void {
    const fresh = this.start(Math.min(TILE_ROWS, state.sampleRows * 4));
    Object.assign(state, { search: undefined, curvature: undefined }, fresh);
  }

  private backtrack(state: NewtonState, search: LineSearch, value: number): void {
    const goesOn = shorten(search, value);
    state.point = goesOn ? plusScaled(search.origin, search.length, search.direction) : search.origin;
    state.wantsHessian = true;
    if (state.warmUps === 0 && search.failures === 1) state.sampleRows = Math.min(TILE_ROWS, state.sampleRows * 4);
    if (goesOn) return;
    if (state.sampleRows < TILE_ROWS) this.startOnLargerSample(state);
    else state.outcome = 'stalled';
  }

  private accept(state: NewtonState, { value, gradient, hessian }: ObjectiveAtPoint): void {
    const { objective, spec } = this;
    const { point: origin, search: last } = state;
    if (hessian) state.curvature = curvatureOf(this.machine, hessian, objective.l1);
    const { target, settled } = newtonStep(
      this.machine,
      state.curvature as PreparedHessian,
      objective.l1,
      origin,
      gradient,
    );
    const direction = plusScaled(target, -1, origin);
    const slope = dot(gradient, direction) + objective.l1PenaltyAt(target) - objective.l1PenaltyAt(origin);
    const gain = -slope / 2;
    const curves = objective.link !== 'identity';
    state.point = target;
    state.search = { origin, value, direction, slope, length: 1, failures: 0 };
    state.wantsHessian = curves && gain > LONG_STEP * value;
    if (state.warmUps > 0) {
      state.warmUps = state.wantsHessian ? state.warmUps - 1 : 0;
      // Values on the sample cannot be compared with values on all rows.
      if (state.warmUps === 0) state.search = undefined;
      return;
    }
    if (last) state.iterations++;
    state.values.push(value);
    if (last && slope < GOOD_RATE * last.slope && (curves || state.sampleRows < TILE_ROWS)) {
      state.wantsHessian = true;
      state.sampleRows = Math.min(TILE_ROWS, state.sampleRows * 2);
    }
    // The floor under the value ends a fit whose loss goes to 0, as on separable classes.
    if (settled && gain <= Math.max(LAST_GAIN * spec.tol, ROUNDING) * Math.max(value, 1e-3))
      state.outcome = 'converged';
    else if (state.iterations >= spec.maxIter) Object.assign(state, { point: origin, outcome: 'outOfIterations' });
  }
}
