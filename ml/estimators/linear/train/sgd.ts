import { type RowSampling, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { dot, plusScaled } from '../../../../kernels/vectors.js';
import type { LinearSpec } from '../../../../spec/models/linear.js';
import type { Objective, ObjectiveAtPoint } from './objective.js';
import type { Solver, SolverState } from './solver.js';

export interface SgdState extends SolverState {
  stepSize: number;
  /** The last step, kept so that it can be taken again shorter. */
  last?: { origin: Float64Array; value: number; gradient: Float64Array };
  retries: number;
}

const MOST_RETRIES = 60;

/**
 * Mini-batch gradient descent with the schedule of `spark.mllib`. A step that raises the loss on its own batch is
 * taken again at half the step size, which then stays halved, so no `stepSize` can make the fit diverge.
 */
export class Sgd implements Solver<SgdState> {
  constructor(
    private readonly objective: Objective,
    private readonly spec: LinearSpec,
  ) {}

  start(): SgdState {
    return { point: this.objective.start(), iterations: 0, values: [], stepSize: this.spec.stepSize, retries: 0 };
  }

  probe({ iterations }: SgdState): RowSampling {
    const { seed, miniBatchFraction: fraction } = this.spec;
    const batch = fraction < 1 ? { seed: (Math.imul(seed, 0x9e3779b9) + iterations) >>> 0, fraction } : undefined;
    return { tileRows: TILE_ROWS, hessianRows: 0, batch };
  }

  advance(state: SgdState, measure: ObjectiveAtPoint | undefined): void {
    const { last } = state;
    if (!last) this.takeStep(state, measure);
    else if (measure && !(measure.value <= last.value * (1 + 1e-12))) this.retry(state, last);
    else {
      const step = plusScaled(state.point, -1, last.origin);
      const reach = Math.max(1, Math.sqrt(dot(state.point, state.point)));
      Object.assign(state, { last: undefined, retries: 0, iterations: state.iterations + 1 });
      if (Math.sqrt(dot(step, step)) <= this.spec.tol * reach) state.outcome = 'converged';
      // With all rows in every batch, this measure is also the next step's.
      else if (this.spec.miniBatchFraction === 1) this.takeStep(state, measure);
    }
  }

  private takeStep(state: SgdState, measure: ObjectiveAtPoint | undefined): void {
    if (measure) state.values.push(measure.value);
    if (state.iterations >= this.spec.maxIter) state.outcome = 'outOfIterations';
    else if (!measure) state.iterations++;
    else {
      state.last = { origin: state.point, value: measure.value, gradient: measure.gradient };
      state.point = this.stepFrom(state, state.last);
    }
  }

  private retry(state: SgdState, last: NonNullable<SgdState['last']>): void {
    state.stepSize /= 2;
    state.point = this.stepFrom(state, last);
    if (++state.retries > MOST_RETRIES) Object.assign(state, { point: last.origin, outcome: 'stalled' });
  }

  private stepFrom(state: SgdState, { origin, gradient }: NonNullable<SgdState['last']>): Float64Array {
    const length = state.stepSize / Math.sqrt(state.iterations + 1);
    const point = plusScaled(origin, -length, gradient);
    const { l1 } = this.objective;
    return l1 ? point.map((value, at) => Math.sign(value) * Math.max(0, Math.abs(value) - length * l1[at])) : point;
  }
}
