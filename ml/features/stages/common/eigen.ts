// Eigenvectors of a symmetric matrix: Householder reflections make it tridiagonal, and the implicit QL method makes that
// diagonal. Only arithmetic and square roots are used, which round the same on every machine.
import { dot } from '../../../../kernels/vectors.js';
import { triangleStart } from '../../../../kernels/wasm/pca.js';

interface Tridiagonal {
  diagonal: Float64Array;
  /** `beside[i]` is the cell between rows i and i + 1. */
  beside: Float64Array;
}

/** The rotations of one QL step, of rows `last` and `last + 1` first and then upwards: a cosine and a sine for each. */
interface QlStep {
  last: number;
  rotations: Float64Array;
}

/** The method needs about two steps for each eigenvalue. */
const MOST_STEPS_PER_VALUE = 60;
/** In a matrix whose largest cell is 1, a length below this counts as 0. Its square is still a normal double. */
const NEGLIGIBLE = 1e-100;

/**
 * The `k` largest eigenvalues in descending order, and their unit eigenvectors. The largest entry of each vector is
 * positive, as in scikit-learn. `triangle` is the lower triangle of a finite matrix of `size` rows.
 */
export function largestEigenpairs(
  triangle: Float64Array,
  size: number,
  k: number,
): { values: number[]; vectors: Float64Array[] } {
  let scale = 0;
  for (let cell = 0; cell < triangle.length; cell++) scale = Math.max(scale, Math.abs(triangle[cell]));
  const matrix = triangle.map((value) => value / (scale || 1));
  const tridiagonal = tridiagonalize(matrix, size);
  const steps = diagonalize(tridiagonal);
  const { diagonal } = tridiagonal;
  const order = [...diagonal.keys()].sort((a, b) => diagonal[b] - diagonal[a]).slice(0, k);
  // Undoing the rotations and reflections on k unit vectors is far less work than accumulating all the eigenvectors.
  const vectors = order.map((place) => {
    const vector = new Float64Array(size);
    vector[place] = 1;
    for (let at = steps.length - 1; at >= 0; at--) undoStep(steps[at], vector);
    for (let row = 2; row < size; row++) reflect(matrix, row, vector);
    const largest = vector.reduce((most, value) => (Math.abs(value) > Math.abs(most) ? value : most));
    return largest < 0 ? vector.map((value) => -value) : vector;
  });
  return { values: order.map((place) => diagonal[place] * scale), vectors };
}

/** Leaves in each row i >= 2 of `matrix`, left of the diagonal, the u of its reflection I - u u'. */
function tridiagonalize(matrix: Float64Array, size: number): Tridiagonal {
  const [diagonal, beside, work] = [0, 1, 2].map(() => new Float64Array(size));
  for (let row = size - 1; row >= 0; row--) {
    const u = matrix.subarray(triangleStart(row), triangleStart(row) + row);
    diagonal[row] = matrix[triangleStart(row) + row];
    if (row === 1) beside[0] = u[0];
    if (row < 2) continue;
    const length = Math.sqrt(dot(u, u));
    if (length < NEGLIGIBLE) {
      u.fill(0);
      continue;
    }
    beside[row - 1] = u[row - 1] > 0 ? -length : length;
    const norm = Math.sqrt(length * (length + Math.abs(u[row - 1])));
    u[row - 1] -= beside[row - 1];
    for (let at = 0; at < row; at++) u[at] /= norm;
    reflectBothSides(matrix, u, work);
  }
  return { diagonal, beside };
}

/** Replaces the leading block A of `matrix` by (I - u u') A (I - u u') = A - u w' - w u', with w = Au - (u'Au / 2) u. */
function reflectBothSides(matrix: Float64Array, u: Float64Array, w: Float64Array): void {
  const size = u.length;
  for (let i = 0, start = 0; i < size; start += ++i) {
    const ui = u[i];
    let sum = matrix[start + i] * ui;
    for (let j = 0; j < i; j++) {
      sum += matrix[start + j] * u[j];
      w[j] += matrix[start + j] * ui;
    }
    w[i] = sum;
  }
  const half = dot(u, w) / 2;
  for (let i = 0; i < size; i++) w[i] -= half * u[i];
  for (let i = 0, start = 0; i < size; start += ++i) {
    const ui = u[i];
    const wi = w[i];
    for (let j = 0; j <= i; j++) matrix[start + j] -= ui * w[j] + wi * u[j];
  }
}

function reflect(matrix: Float64Array, row: number, vector: Float64Array): void {
  const u = matrix.subarray(triangleStart(row), triangleStart(row) + row);
  const along = dot(u, vector);
  for (let at = 0; at < row; at++) vector[at] -= along * u[at];
}

/** Leaves the eigenvalues in `diagonal`, and returns the rotations that it applied. */
function diagonalize(matrix: Tridiagonal): QlStep[] {
  const { diagonal, beside } = matrix;
  const steps: QlStep[] = [];
  for (let first = 0; first < diagonal.length; first++) {
    for (let step = 0; ; step++) {
      let end = first;
      while (end < diagonal.length - 1 && Math.abs(beside[end]) > tolerance(diagonal[end], diagonal[end + 1])) end++;
      if (end === first) break;
      if (step === MOST_STEPS_PER_VALUE) throw new Error('The eigenvalues did not converge.');
      steps.push(qlStep(matrix, first, end));
    }
  }
  return steps;
}

/** A cell beside the diagonal counts as 0 when it is below the rounding of its neighbours, or far below that of 1. */
function tolerance(above: number, below: number): number {
  return Number.EPSILON * (Math.abs(above) + Math.abs(below) + Number.EPSILON);
}

/** One implicit QL step with Wilkinson's shift, on the rows `first` to `end`, both included. */
function qlStep({ diagonal, beside }: Tridiagonal, first: number, end: number): QlStep {
  const rotations = new Float64Array(2 * (end - first));
  const ratio = (diagonal[first + 1] - diagonal[first]) / (2 * beside[first]);
  const shift = diagonal[first] - beside[first] / (ratio + (ratio < 0 ? -1 : 1) * Math.sqrt(ratio * ratio + 1));
  let pivot = diagonal[end] - shift;
  let cosine = 1;
  let sine = 1;
  let moved = 0;
  for (let i = end - 1, at = 0; i >= first; i--) {
    const bulge = sine * beside[i];
    const kept = cosine * beside[i];
    const length = Math.sqrt(bulge * bulge + pivot * pivot);
    beside[i + 1] = length;
    cosine = length < NEGLIGIBLE ? 1 : pivot / length;
    sine = length < NEGLIGIBLE ? 0 : bulge / length;
    const below = diagonal[i + 1] - moved;
    const mixed = (diagonal[i] - below) * sine + 2 * cosine * kept;
    moved = sine * mixed;
    diagonal[i + 1] = below + moved;
    pivot = cosine * mixed - kept;
    rotations[at++] = cosine;
    rotations[at++] = sine;
  }
  diagonal[first] -= moved;
  beside[first] = pivot;
  beside[end] = 0;
  return { last: end - 1, rotations };
}

function undoStep({ last, rotations }: QlStep, vector: Float64Array): void {
  for (let at = rotations.length - 2, i = last - at / 2; at >= 0; at -= 2, i++) {
    const above = vector[i];
    vector[i] = rotations[at] * above + rotations[at + 1] * vector[i + 1];
    vector[i + 1] = rotations[at] * vector[i + 1] - rotations[at + 1] * above;
  }
}
