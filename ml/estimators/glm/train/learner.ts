import { type SlotPlacement, SUM, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { square } from '../../../../kernels/pow.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { distributionOf, type GlmSpec } from '../../../../spec/models/glm.js';
import type { FitStatistics } from '../../../../spec/run/statistics.js';
import { formatCount, plural, quoted, quotedList } from '../../../../spec/text/wording.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes, Shared } from '../../../passes/pass.js';
import { checkSummary } from '../../linear/train/check-summary.js';
import { chooseSolver, MOST_NEWTON } from '../../linear/train/choose-solver.js';
import { finiteTerms, largestCoefficients } from '../../linear/train/coefficients.js';
import { type BestPoint, denoised } from '../../linear/train/denoise.js';
import { Newton, type NewtonState } from '../../linear/train/newton.js';
import { curvatureOf, newtonStep } from '../../linear/train/newton-step.js';
import type { ObjectiveAtPoint } from '../../linear/train/objective.js';
import { lossPass } from '../../linear/train/passes.js';
import type { GlmHead } from '../model/head.js';
import { type Estimate, GlmProblem } from './problem.js';
import { advanceStart, beginStart, type Start, type StartState, type Sum } from './start.js';
import { statisticsOf } from './statistics.js';
import { checkLabels, type GlmSummary, glmSummaryPass } from './summary-pass.js';

/** Each member is filled in turn, so the first that is absent says what comes next. */
interface GlmState {
  rows?: { summary: GlmSummary; places: Shared<SlotPlacement>; search: StartState };
  start?: Start;
  newton?: NewtonState;
  anchor?: BestPoint;
  /** Where the next full Hessian is summed, and the estimate before that one. */
  end?: { estimate: Estimate; earlier?: Estimate };
}

/** A fit that runs out of iterations has converged if the last one gained less than this share of `tol`. */
const LAST_GAIN = 1e-2;

/** The fit is Fisher's scoring, which is what iteratively reweighted least squares computes. */
export function glmLearner(spec: GlmSpec, { recipe, features }: Problem): Learner<GlmState, Fit<GlmHead>> {
  const pages = { recipe, withKeys: false, onCpu: true };
  const distribution = distributionOf(spec);
  let problem: GlmProblem | undefined;

  async function summarize(passes: Passes): Promise<GlmState['rows']> {
    const summary = await passes.ask(glmSummaryPass, { ...pages, distribution });
    const label = `the label ${quoted(spec.labelCol)}`;
    checkLabels(summary, distribution, label);
    checkSummary(summary, features);
    if (summary.features.slots.length > MOST_NEWTON) throw tooWide(summary);
    problem = new GlmProblem(spec, summary, features);
    const search = beginStart(problem, label, passes.machine);
    const places = passes.share(`glm places of ${recipe.key}`, problem.objectiveAt(search.coefficients).devicePlaces());
    return { summary, places, search };
  }

  return {
    start: () => ({}),
    async step(state, passes) {
      if (!state.rows) {
        state.rows = await summarize(passes);
        return undefined;
      }
      const { summary, places, search } = state.rows;
      problem ??= new GlmProblem(spec, summary, features);
      const sum: Sum = (request) => passes.ask(lossPass, { ...pages, ...request, link: 'glm', places });
      if (!state.start) state.start = await advanceStart(search, problem, sum, passes.machine);
      else if (!state.end) await iterate(state, state.start, problem, sum, passes);
      else return finish(state as Required<GlmState>, problem, sum, passes);
      return undefined;
    },
  };
}

async function iterate(state: GlmState, start: Start, problem: GlmProblem, sum: Sum, passes: Passes): Promise<void> {
  const { spec, summary, lossParameters } = problem;
  const objective = problem.objectiveFrom(start, start.labelDeviation);
  // Spark's `tol` bounds the last step, and the solver's bounds the gain, which is about the square of the step.
  const settings = { solver: 'newton', maxIter: spec.maxIter, tol: 100 * square(spec.tol) } as const;
  const choice = chooseSolver(settings, summary, objective);
  const sampleRows = choice.name === 'newton' && start.isNullModel ? choice.sampleRows : TILE_ROWS;
  const solver = new Newton(objective, settings, passes.machine, sampleRows);
  state.newton ??= solver.start();
  const { newton } = state;
  const probe = solver.probe(newton);
  const sums = await sum({ ...probe, coefficients: objective.coefficientsAt(newton.point), lossParameters });
  // A deviance is a small difference of large terms, so its last digits are noise.
  solver.advance(newton, denoised(state, objective, newton.point, probe, objective.measure(newton.point, sums), true));
  passes.reporter.progress({ task: 'train', done: newton.iterations, unit: 'iterations' });
  if (!newton.outcome) return;
  const from = (point: Float64Array): Estimate => ({ ...start, coefficients: objective.asStart(point) });
  state.end = { estimate: from(newton.point), earlier: newton.search && from(newton.search.origin) };
  newton.curvature = undefined;
}

/**
 * Sums the whole Hessian for the standard errors. A penalty that follows the working weights has moved since the
 * start, so such a fit goes on with Spark's own steps until it stands still.
 */
async function finish(
  { start, newton, end }: Required<GlmState>,
  problem: GlmProblem,
  sum: Sum,
  { machine, reporter }: Passes,
): Promise<Fit<GlmHead> | undefined> {
  const { spec, summary, features, weight, lossParameters } = problem;
  const before = problem.objectiveFrom(end.estimate);
  const coefficients = before.coefficientsAt(before.start());
  const sums = await sum({ tileRows: TILE_ROWS, hessianRows: TILE_ROWS, coefficients, lossParameters });
  if (!Number.isFinite(sums[SUM.loss] + sums[SUM.curvature])) {
    // The last step was taken unchecked, and it left the means that the family can have.
    Object.assign(end, { estimate: end.earlier ?? start, earlier: undefined });
    newton.outcome = 'stalled';
    return undefined;
  }
  const estimate = { ...end.estimate, curvature: sums[SUM.curvature] / weight };
  const objective = problem.objectiveFrom(estimate, start.labelDeviation);
  const point = objective.start();
  const { hessian, gradient } = objective.measure(point, sums) as Required<ObjectiveAtPoint>;
  const [previous, last] = newton.values.slice(-2);
  let hasConverged =
    newton.outcome === 'converged' || (newton.outcome !== 'stalled' && previous - last <= LAST_GAIN * spec.tol * last);
  if (spec.regParam > 0 && hasConverged) {
    const { target } = newtonStep(machine, curvatureOf(machine, hessian, undefined), undefined, point, gradient);
    const reach = Math.max(spec.tol, 1e-10) / Math.sqrt(estimate.curvature);
    hasConverged = target.every((value, at) => Math.abs(value - point[at]) <= reach);
    if (!hasConverged && newton.iterations < spec.maxIter) {
      newton.iterations++;
      Object.assign(end, { estimate: { ...estimate, coefficients: objective.asStart(target) }, earlier: estimate });
      return undefined;
    }
  }
  const terms = finiteTerms(objective.termsAt(point));
  const nullLoss = start.isNullModel ? start.loss : Number.NaN;
  const statistics = statisticsOf(problem, { objective, sums, hessian, terms }, nullLoss, machine);
  if (!hasConverged) reporter.warn(notConverged(newton));
  warnOfUndetermined(statistics, reporter.warn.bind(reporter));
  return {
    head: { type: 'glm', ...problem.distribution, ...terms },
    lossCurve: { train: newton.values.map((value) => value * square(objective.labelScale)), validation: [] },
    coefficients: largestCoefficients(terms, summary, features),
    statistics,
  };
}

function notConverged({ outcome, iterations }: NewtonState): string {
  const stopped = `GeneralizedLinearRegression stopped after ${plural(iterations, 'iteration')} without converging`;
  return outcome === 'stalled'
    ? `${stopped}: the best fit seems to lie at the edge of the means that the family can have. Try the log link.`
    : `${stopped}, so its standard errors may be wrong. Raise model.maxIter, or set model.regParam above 0.`;
}

function warnOfUndetermined({ terms, dispersion }: FitStatistics, warn: (message: string) => void): void {
  const names = terms.filter(({ standardError }) => standardError === null).map(({ feature }) => feature);
  if (dispersion === null || names.length === 0) return;
  warn(
    `The training rows do not determine the coefficients of ${quotedList(names)}, so those have no standard errors. ` +
      "Either some features are combinations of others, or a category's labels are all 0 or all 1. " +
      'Leave out or merge such features, or set model.regParam above 0.',
  );
}

function tooWide({ features }: GlmSummary): EmberlineError {
  return new EmberlineError(
    'LIMIT',
    `GeneralizedLinearRegression takes at most ${formatCount(MOST_NEWTON)} features, and the training rows have ` +
      `${formatCount(features.slots.length)}. Use fewer columns or categories.`,
  );
}
