import { addProduct, addTo, at, sumLanes } from './layout';

// Vectors are f64, and matrices are square with their rows one after another.

export function linearDot(a: usize, b: usize, size: i32): f64 {
  let sum0 = f64x2.splat(0);
  let sum1 = sum0;
  let sum2 = sum0;
  let sum3 = sum0;
  let offset: usize = 0;
  for (; offset < ((size & ~7) as usize) << 3; offset += 64) {
    sum0 = addProduct(sum0, v128.load(a + offset), v128.load(b + offset));
    sum1 = addProduct(sum1, v128.load(a + offset, 16), v128.load(b + offset, 16));
    sum2 = addProduct(sum2, v128.load(a + offset, 32), v128.load(b + offset, 32));
    sum3 = addProduct(sum3, v128.load(a + offset, 48), v128.load(b + offset, 48));
  }
  let sum = sumLanes(f64x2.add(f64x2.add(sum0, sum1), f64x2.add(sum2, sum3)));
  for (; offset < (size as usize) << 3; offset += 8) sum += load<f64>(a + offset) * load<f64>(b + offset);
  return sum;
}

/** Adds `factor` times `x` to `y`. */
export function linearAddScaled(y: usize, x: usize, factor: f64, size: i32): void {
  const both = f64x2.splat(factor);
  let offset: usize = 0;
  for (; offset < ((size & ~1) as usize) << 3; offset += 16) {
    v128.store(y + offset, addProduct(v128.load(y + offset), both, v128.load(x + offset)));
  }
  if (size & 1) addTo(y + offset, factor * load<f64>(x + offset));
}

/**
 * Turns one row of `matrix`, with `ridge` added to its diagonal, into that row of its Cholesky factor. The rows above
 * must be done. Returns the square of the new diagonal entry, which is not positive if the matrix is not.
 */
export function linearFactorRow(matrix: usize, size: i32, row: i32, ridge: f64): f64 {
  const own = at<f64>(matrix, row * size);
  for (let column = 0; column < row; column++) {
    const above = at<f64>(matrix, column * size);
    const rest = load<f64>(at<f64>(own, column)) - linearDot(own, above, column);
    store<f64>(at<f64>(own, column), rest / load<f64>(at<f64>(above, column)));
  }
  const pivot = load<f64>(at<f64>(own, row)) + ridge - linearDot(own, own, row);
  store<f64>(at<f64>(own, row), sqrt(pivot));
  return pivot;
}

/** Multiplies `vector` by the inverse of the matrix that has this Cholesky `factor`. */
export function linearSolve(factor: usize, size: i32, vector: usize): void {
  for (let row = 0; row < size; row++) {
    const own = at<f64>(factor, row * size);
    const rest = load<f64>(at<f64>(vector, row)) - linearDot(own, vector, row);
    store<f64>(at<f64>(vector, row), rest / load<f64>(at<f64>(own, row)));
  }
  for (let row = size - 1; row >= 0; row--) {
    const own = at<f64>(factor, row * size);
    const value = load<f64>(at<f64>(vector, row)) / load<f64>(at<f64>(own, row));
    store<f64>(at<f64>(vector, row), value);
    linearAddScaled(vector, own, -value, row);
  }
}

/**
 * One sweep of coordinate descent on a quadratic with the Hessian `matrix`, plus `l1` times each magnitude. Moves
 * `point`, and keeps `gradient` that of the quadratic there. Returns a lower bound on what the sweep gained.
 */
export function linearSweep(matrix: usize, size: i32, l1: usize, point: usize, gradient: usize): f64 {
  let gain: f64 = 0;
  for (let index = 0; index < size; index++) {
    const row = at<f64>(matrix, index * size);
    const curvature = load<f64>(at<f64>(row, index));
    const old = load<f64>(at<f64>(point, index));
    const pull = curvature * old - load<f64>(at<f64>(gradient, index));
    const excess = abs(pull) - load<f64>(at<f64>(l1, index));
    const moved = excess > 0 ? copysign(excess, pull) / curvature : 0;
    if (moved == old) continue;
    store<f64>(at<f64>(point, index), moved);
    linearAddScaled(gradient, row, moved - old, size);
    gain += (curvature * (moved - old) * (moved - old)) / 2;
  }
  return gain;
}
