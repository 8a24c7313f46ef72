import type { RowSampling } from '../../../../kernels/linear/device.js';
import type { LinearSpec } from '../../../../spec/models/linear.js';
import type { ObjectiveAtPoint } from './objective.js';

export interface SolverState {
  /** Where the next pass measures. Once there is an outcome, the solution. */
  point: Float64Array;
  iterations: number;
  /** The objective at the start and after each iteration. */
  values: number[];
  outcome?: 'converged' | 'outOfIterations' | 'stalled';
}

/** Minimizes an objective that is evaluated once in each pass. All of its state is in `State`. */
export interface Solver<State extends SolverState> {
  start(): State;
  probe(state: State): RowSampling;
  /** `measure` is undefined when the selected rows had no weight. */
  advance(state: State, measure: ObjectiveAtPoint | undefined): void | Promise<void>;
  dispose?(): void;
}

/** The settings of a model that its solver reads. */
export type SolverSettings = Pick<LinearSpec, 'solver' | 'maxIter' | 'tol'>;
