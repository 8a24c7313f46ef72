import { square } from '../../../../kernels/pow.js';
import { plusScaled } from '../../../../kernels/vectors.js';
import { descend, factorOf, type LassoProblem, solveWith } from '../../../../kernels/wasm/linear/quadratic.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';

/** A Hessian, ready for steps: itself where there is an L1 term, and otherwise its Cholesky factor. */
export type PreparedHessian = Float64Array;

/**
 * Added to the diagonal, as a share of its mean. Features that repeat each other, as full one-hot groups do, make the
 * Hessian singular; with this they share their effect, and the optimum stays where it is.
 */
const RIDGE = 1e-11;
const SWEEPS = 200;
const ROUNDS = 5;
/** Each active-set step that is cut short sets one coordinate to 0. */
const ACTIVE_SET_STEPS = 10;

export function curvatureOf(machine: Machine, hessian: Float64Array, l1: Float64Array | undefined): PreparedHessian {
  if (!l1) return dampedFactor(machine, hessian);
  const ridge = ridgeOf(hessian);
  for (let at = 0; at < hessian.length; at += l1.length + 1) hessian[at] = Math.max(hessian[at], 0) + ridge;
  for (let row = 0; row < l1.length; row++) {
    for (let column = 0; column < row; column++) hessian[column * l1.length + row] = hessian[row * l1.length + column];
  }
  return hessian;
}

function ridgeOf(matrix: Float64Array): number {
  const size = Math.round(Math.sqrt(matrix.length));
  let trace = 0;
  for (let at = 0; at < matrix.length; at += size + 1) trace += matrix[at];
  return RIDGE * Math.max(trace / size, 1e-12);
}

export function dampedFactor(machine: Machine, matrix: Float64Array, leastRidge = ridgeOf(matrix)): Float64Array {
  for (let ridge = leastRidge; ridge < 1e30; ridge *= 100) {
    const factor = factorOf(machine, matrix, ridge);
    if (factor) return factor;
  }
  throw new EmberlineError(
    'FIT_FAILED',
    'The Hessian overflowed. Rescale the features, or set model.solver to "l-bfgs".',
  );
}

/** Minimizes the quadratic about `origin` plus the L1 term. `settled` is false if that did not converge. */
export function newtonStep(
  machine: Machine,
  curvature: PreparedHessian,
  l1: Float64Array | undefined,
  origin: Float64Array,
  gradient: Float64Array,
): { target: Float64Array; settled: boolean } {
  if (!l1) return { target: plusScaled(origin, -1, solveWith(machine, curvature, gradient)), settled: true };
  let lasso = descend(machine, { matrix: curvature, l1, point: origin, gradient }, SWEEPS);
  for (let round = 1; round < ROUNDS && !lasso.settled; round++) {
    let arrived = false;
    for (let jump = 0; jump < ACTIVE_SET_STEPS && !arrived; jump++) arrived = activeSetStep(machine, lasso);
    const signs = lasso.point.map(Math.sign);
    lasso = descend(machine, lasso, SWEEPS);
    lasso.settled ||= arrived && lasso.point.every((value, at) => l1[at] === 0 || Math.sign(value) === signs[at]);
  }
  return { target: lasso.point, settled: lasso.settled };
}

/**
 * Coordinate descent is slow on correlated features. While no sign changes the L1 term is linear, so this solves
 * for the coordinates that are not 0 at once, and goes as far that way as the signs allow. True if that is all the way.
 */
function activeSetStep(machine: Machine, { matrix, l1, point, gradient }: LassoProblem): boolean {
  const size = point.length;
  const free = [...point.keys()].filter((at) => point[at] !== 0 || l1[at] === 0);
  const reduced = new Float64Array(square(free.length));
  free.forEach((row, i) => {
    for (let j = 0; j <= i; j++) reduced[i * free.length + j] = matrix[row * size + free[j]];
  });
  const downhill = Float64Array.from(free, (at) => -gradient[at] - Math.sign(point[at]) * l1[at]);
  const step = solveWith(machine, dampedFactor(machine, reduced), downhill);
  const reach = free.map((at, i) => (l1[at] > 0 && point[at] * step[i] < 0 ? -point[at] / step[i] : 1));
  const length = reach.reduce((least, own) => Math.min(least, own), 1);
  free.forEach((at, i) => {
    const move = length < 1 && reach[i] === length ? -point[at] : length * step[i];
    point[at] += move;
    for (let j = 0; j < size; j++) gradient[j] += move * matrix[at * size + j];
  });
  return length === 1;
}
