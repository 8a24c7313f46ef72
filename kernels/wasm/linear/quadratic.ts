import type { Machine } from '../machine.js';

// Minimising a quadratic, given its Hessian as a symmetric square matrix. This needs doubles, so no other device does it.

/** The Cholesky factor of `matrix` plus `ridge` on its diagonal, or undefined if that is nearly singular. */
export function factorOf(machine: Machine, matrix: Float64Array, ridge: number): Float64Array | undefined {
  const size = Math.round(Math.sqrt(matrix.length));
  return machine.withArena((arena) => {
    const factor = arena.copy(matrix);
    for (let row = 0; row < size; row++) {
      if (!(machine.kernels.linearFactorRow(factor.byteOffset, size, row, ridge) > ridge / 2)) return undefined;
    }
    return factor.slice();
  });
}

export function solveWith(machine: Machine, factor: Float64Array, vector: Float64Array): Float64Array {
  return solveEachWith(machine, factor, [vector])[0];
}

export function solveEachWith(machine: Machine, factor: Float64Array, vectors: Float64Array[]): Float64Array[] {
  return machine.withArena((arena) => {
    const { byteOffset } = arena.copy(factor);
    return vectors.map((vector) => {
      const solution = arena.copy(vector);
      machine.kernels.linearSolve(byteOffset, vector.length, solution.byteOffset);
      return solution.slice();
    });
  });
}

export interface LassoProblem {
  matrix: Float64Array;
  /** The penalty on each coordinate's magnitude. */
  l1: Float64Array;
  point: Float64Array;
  /** Of the quadratic alone, at `point`. */
  gradient: Float64Array;
}

/** Coordinate descent until a sweep's gain is negligible. Returns the point reached and its gradient. */
export function descend(
  machine: Machine,
  lasso: LassoProblem,
  mostSweeps: number,
): LassoProblem & { settled: boolean } {
  return machine.withArena((arena) => {
    const [matrix, l1, point, gradient] = [lasso.matrix, lasso.l1, lasso.point, lasso.gradient].map((values) =>
      arena.copy(values),
    );
    let settled = false;
    for (let sweep = 0, total = 0; sweep < mostSweeps && !settled; sweep++) {
      const addresses = [l1.byteOffset, point.byteOffset, gradient.byteOffset] as const;
      const gain = machine.kernels.linearSweep(matrix.byteOffset, point.length, ...addresses);
      total += gain;
      settled = gain <= 1e-9 * total || gain < 1e-28;
    }
    return { ...lasso, point: point.slice(), gradient: gradient.slice(), settled };
  });
}
