import {
  type CurvatureHistory,
  type LinearDevice,
  type RowSampling,
  TILE_ROWS,
} from '../../../../kernels/linear/device.js';
import { dot, plusScaled } from '../../../../kernels/vectors.js';
import { hasSufficientDecrease, type LineSearch, ROUNDING, shorten } from './line-search.js';
import type { Objective, ObjectiveAtPoint } from './objective.js';
import type { Solver, SolverSettings, SolverState } from './solver.js';

export interface LbfgsState extends SolverState {
  pairs: { step: Float64Array; change: Float64Array }[];
  /** With the gradient at its origin, and the steepest slope there once the L1 term is counted. */
  search?: LineSearch & { gradient: Float64Array; steepest: Float64Array };
}

// As Spark has them.
const VALUE_WINDOW = 20;
const SMALLEST_GRADIENT = 1e-8;
/** `auto` also ends where Newton's method would: when this many iterations gain less than this share of `tol`. */
const LAST_GAINS = { iterations: 4, share: 1e-2 };

/** L-BFGS, and with an L1 term Andrew and Gao's OWL-QN, in which no step takes a coordinate across 0. */
export class Lbfgs implements Solver<LbfgsState> {
  /** The device's copy of the state's pairs. */
  private history: CurvatureHistory | undefined;

  constructor(
    private readonly objective: Objective,
    private readonly spec: SolverSettings,
    private readonly device: LinearDevice,
    private readonly corrections: number,
  ) {}

  start(): LbfgsState {
    return { point: this.objective.start(), iterations: 0, values: [], pairs: [] };
  }

  probe(): RowSampling {
    return { tileRows: TILE_ROWS, hessianRows: 0 };
  }

  async advance(state: LbfgsState, measure: ObjectiveAtPoint | undefined): Promise<void> {
    const { value, gradient } = measure as ObjectiveAtPoint;
    const { search } = state;
    if (search) {
      const step = plusScaled(state.point, -1, search.origin);
      if (!hasSufficientDecrease(search, value, Math.min(0, dot(search.steepest, step)))) {
        if (shorten(search, value)) state.point = this.along(search);
        else await this.restart(state, search);
        return;
      }
      this.remember(state, step, plusScaled(gradient, -1, search.gradient));
      state.iterations++;
    }
    state.values.push(value);
    const steepest = this.pseudoGradientAt(state.point, gradient);
    if (this.hasConverged(state.values, steepest)) state.outcome = 'converged';
    else if (state.iterations >= this.spec.maxIter) state.outcome = 'outOfIterations';
    else await this.startLineSearch(state, { origin: state.point, value, gradient, steepest });
  }

  dispose(): void {
    this.history?.dispose();
    this.history = undefined;
  }

  private hasConverged(values: number[], steepest: Float64Array): boolean {
    const { tol, solver } = this.spec;
    const value = values[values.length - 1];
    if (Math.sqrt(dot(steepest, steepest)) <= Math.max(tol * value, SMALLEST_GRADIENT)) return true;
    const gainsLess = (iterations: number, share: number): boolean =>
      values.length > iterations && values[values.length - 1 - iterations] - value <= Math.max(share, ROUNDING) * value;
    return (
      gainsLess(VALUE_WINDOW, tol) || (solver === 'auto' && gainsLess(LAST_GAINS.iterations, LAST_GAINS.share * tol))
    );
  }

  private async startLineSearch(
    state: LbfgsState,
    from: { origin: Float64Array; steepest: Float64Array } & ObjectiveAtPoint,
  ): Promise<void> {
    const { origin, value, gradient, steepest } = from;
    const direction = await this.historyOf(state).direction(steepest);
    const { l1 } = this.objective;
    // Only a coordinate at 0 must leave it downhill. Holding the others to that too, as the paper does, slows it badly.
    for (let at = 0; l1 && at < l1.length; at++) {
      if (l1[at] > 0 && origin[at] === 0 && direction[at] * steepest[at] >= 0) direction[at] = 0;
    }
    const length = state.pairs.length > 0 ? 1 : Math.min(4, 1 / Math.sqrt(dot(direction, direction)));
    state.search = {
      origin,
      value,
      gradient,
      steepest,
      direction,
      slope: dot(steepest, direction),
      length,
      failures: 0,
    };
    state.point = this.along(state.search);
  }

  /** After a failed line search, drops the history and tries again. If there was no history, the fit ends. */
  private async restart(state: LbfgsState, search: NonNullable<LbfgsState['search']>): Promise<void> {
    state.point = search.origin;
    if (state.pairs.length === 0) {
      state.outcome = 'stalled';
      return;
    }
    state.pairs = [];
    this.dispose();
    await this.startLineSearch(state, search);
  }

  private along({ origin, direction, length }: LineSearch): Float64Array {
    const point = plusScaled(origin, length, direction);
    const { l1 } = this.objective;
    for (let at = 0; l1 && at < l1.length; at++) if (l1[at] > 0 && point[at] * origin[at] < 0) point[at] = 0;
    return point;
  }

  private pseudoGradientAt(point: Float64Array, gradient: Float64Array): Float64Array {
    const { l1 } = this.objective;
    if (!l1) return gradient;
    const steepest = new Float64Array(gradient.length);
    for (let at = 0; at < steepest.length; at++) {
      const slope = gradient[at];
      if (point[at] !== 0) steepest[at] = slope + Math.sign(point[at]) * l1[at];
      else if (Math.abs(slope) > l1[at]) steepest[at] = slope - Math.sign(slope) * l1[at];
    }
    return steepest;
  }

  private remember(state: LbfgsState, step: Float64Array, change: Float64Array): void {
    const { l1 } = this.objective;
    // Coordinates that L1 holds at 0 are no part of the problem being solved, and would shrink every step.
    for (let at = 0; l1 && at < l1.length; at++) if (step[at] === 0) change[at] = 0;
    if (!(dot(step, change) > 1e-12 * dot(change, change))) return;
    this.historyOf(state).push(step, change);
    state.pairs = [...state.pairs.slice(1 - this.corrections), { step, change }];
  }

  private historyOf(state: LbfgsState): CurvatureHistory {
    if (!this.history) {
      this.history = this.device.openHistory(this.objective.size, this.corrections);
      for (const { step, change } of state.pairs) this.history.push(step, change);
    }
    return this.history;
  }
}
