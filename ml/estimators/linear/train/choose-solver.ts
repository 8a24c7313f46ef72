import { MOMENT, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { pow, square } from '../../../../kernels/pow.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { Objective } from './objective.js';
import type { SolverSettings } from './solver.js';
import type { LinearSummary } from './summary.js';

export type SolverChoice =
  { name: 'l-bfgs'; corrections: number } | { name: 'sgd' } | { name: 'newton'; sampleRows: number };

/** The most coefficients, the intercept aside, for which a Hessian is held; and for which `auto` considers one. */
export const MOST_NEWTON = 4096;
const MOST_AUTO_NEWTON = 2048;
/** A sample needs this many rows for each coefficient, and this many that have the rarest slot. */
const ROWS_PER_COEFFICIENT = 300;
const ROWS_OF_RAREST = 100;
/** Below this many multiplications time does not matter, and Newton's method is chosen for its precision. */
const NEGLIGIBLE_WORK = 5e7;
/** About how many passes L-BFGS takes for each Hessian that Newton does. Least squares needs only one. */
const PASSES_PER_HESSIAN = { identity: 50, logistic: 12, softmax: 12, hinge: 12, glm: 12 };
/**
 * The correction pairs that L-BFGS keeps. Spark keeps `least`. More save many passes over correlated features, so
 * `auto` keeps as many as cost a small share of a pass, and no more work than a cache of some megabytes holds.
 */
const CORRECTIONS = { least: 10, most: 100, shareOfPass: 0.05, work: 2 ** 22 };

/** Compares counts of operations, never times or threads, so that the same data gets the same solver everywhere. */
export function chooseSolver(spec: SolverSettings, summary: LinearSummary, objective: Objective): SolverChoice {
  if (spec.solver === 'sgd') return { name: 'sgd' };
  if (spec.solver === 'l-bfgs') return { name: 'l-bfgs', corrections: CORRECTIONS.least };
  const { size, margins, link } = objective;
  const { countedRows: rows, features, classRows } = summary;
  if (spec.solver !== 'auto' && size - 1 > MOST_NEWTON) {
    throw new EmberlineError(
      'LIMIT',
      `model.solver "${spec.solver}" takes at most ${formatCount(MOST_NEWTON)} coefficients, and this model has ` +
        `${formatCount(size - 1)}. Set it to "auto" or "l-bfgs".`,
    );
  }
  let entries = 0;
  let rarest = rows;
  for (let at = 0; at < features.slots.length; at++) {
    const count = features.moments[at * MOMENT.size + MOMENT.count];
    if (at >= features.scalars) entries += count / rows;
    if (count > 0) rarest = Math.min(rarest, count);
  }
  // Work for one row. A scattered cell costs about four times a dense one.
  const dense = features.scalars + 1;
  const gradientWork = margins * (2 * dense + 8 * entries + 30);
  const hessianWork =
    ((margins * (margins + 1)) / 2) * (square(dense) / 2 + dense * entries + 2 * entries * (entries + 6));
  const rarestClass = classRows.reduce((least, count) => (count > 0 ? Math.min(least, count) : least), rows);
  const share = Math.max(
    Math.min(gradientWork / hessianWork, 1 / 16),
    (ROWS_PER_COEFFICIENT * size) / rows,
    (ROWS_OF_RAREST * objective.places) / 4 / rarestClass,
    ROWS_OF_RAREST / rarest,
  );
  const sampleRows = spec.solver === 'normal' || share > 0.5 ? TILE_ROWS : 4 * Math.ceil((share * TILE_ROWS) / 4);
  const newtonWork =
    (rows * hessianWork * sampleRows) / TILE_ROWS + pow(size, 3) / 6 + 5 * summary.pages * square(size);
  const affordable = newtonWork <= PASSES_PER_HESSIAN[link] * rows * gradientWork + NEGLIGIBLE_WORK;
  if (spec.solver !== 'auto' || (affordable && size - 1 <= MOST_AUTO_NEWTON)) return { name: 'newton', sampleRows };
  const corrections = Math.floor(
    Math.min(rows * gradientWork * CORRECTIONS.shareOfPass, CORRECTIONS.work) / (4 * size),
  );
  return { name: 'l-bfgs', corrections: Math.max(CORRECTIONS.least, Math.min(CORRECTIONS.most, corrections)) };
}
