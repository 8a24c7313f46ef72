import { vectorSize } from '../../../../data/batch/field.js';
import { type SlotPlacement, SUM, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { wasmLinearDevice } from '../../../../kernels/wasm/linear/device.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { SvcSpec } from '../../../../spec/models/svc.js';
import { plural, quoted } from '../../../../spec/text/wording.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes, Shared } from '../../../passes/pass.js';
import { checkSummary } from '../../linear/train/check-summary.js';
import { chooseSolver } from '../../linear/train/choose-solver.js';
import { finiteTerms, largestCoefficients } from '../../linear/train/coefficients.js';
import { Lbfgs } from '../../linear/train/lbfgs.js';
import { sampleFreedom } from '../../linear/train/loss.js';
import { Newton } from '../../linear/train/newton.js';
import { Objective } from '../../linear/train/objective.js';
import { lossPass, summaryPass } from '../../linear/train/passes.js';
import type { Solver, SolverState } from '../../linear/train/solver.js';
import type { LinearSummary } from '../../linear/train/summary.js';
import type { SvcHead } from '../model/head.js';

interface SvcProgress {
  summary: LinearSummary;
  places: Shared<SlotPlacement>;
  smoothing: number;
  /** The solver's state in this round. */
  solver?: SolverState;
  /** The iterations of the earlier rounds, and the true objective at which the last of them ended. */
  iterations: number;
  earlierValue: number;
  /** The point with the lowest true objective, and that objective after each pass that lowered it. */
  best?: Float64Array;
  values: number[];
}

/** Each round divides the smoothing by this. */
const SHARPENING = 4;
const LEAST_SMOOTHING = 1e-9;
/** So that L-BFGS does not spend all its iterations on the first round. */
const MOST_ROUND_SHARE = 1 / 4;

/**
 * The hinge loss has a corner, which stalls methods that use derivatives. So each round solves the problem with the
 * corner rounded, from where the last round ended and with less rounding, until the true objective stops falling.
 */
export function svcLearner(spec: SvcSpec, problem: Problem): Learner<{ fit?: SvcProgress }, Fit<SvcHead>> {
  if (problem.classCount > 2) {
    throw new EmberlineError(
      'BAD_LABEL',
      `LinearSVC is for two classes, but the label ${quoted(spec.labelCol)} has ${problem.classCount}. ` +
        'Use LogisticRegression, or group the classes in an etl step.',
    );
  }
  const pages = { recipe: problem.recipe, withKeys: false, onCpu: true };
  let objective: Objective | undefined;
  let solver: Solver<SolverState> | undefined;
  return {
    start: () => ({}),
    async step(state, passes) {
      if (!state.fit) {
        const summary = await passes.ask(summaryPass, { ...pages, classCount: 2 });
        checkSummary(summary, problem.features);
        objective = objectiveOf(spec, summary, problem);
        const places = passes.share(`svc places of ${problem.recipe.key}`, objective.devicePlaces());
        state.fit = {
          summary,
          places,
          smoothing: 1,
          iterations: 0,
          earlierValue: Number.POSITIVE_INFINITY,
          values: [],
        };
        return undefined;
      }
      const { fit } = state;
      objective ??= objectiveOf(spec, fit.summary, problem);
      solver ??= solverOfRound(spec, fit, objective, passes);
      fit.solver ??= solver.start();
      const round = fit.solver;
      const { point } = round;
      const probe = solver.probe(round);
      const sums = await passes.ask(lossPass, {
        ...pages,
        ...probe,
        link: 'hinge',
        lossParameters: { smoothing: fit.smoothing },
        coefficients: objective.coefficientsAt(point),
        places: fit.places,
      });
      const measure = objective.measure(point, sums);
      // Only a pass over all the rows gives the true objective. The last pass of a round is always one.
      const value = measure && probe.tileRows === TILE_ROWS ? trueValueOf(measure.value, sums) : Number.NaN;
      if (value < (fit.values.at(-1) ?? Number.POSITIVE_INFINITY)) {
        fit.best = point;
        fit.values.push(value);
      }
      await solver.advance(round, measure);
      const iterations = fit.iterations + round.iterations;
      passes.reporter.progress({ task: 'train', done: iterations, unit: 'iterations' });
      if (!round.outcome && value !== 0) return undefined;

      const gain = Math.abs(fit.earlierValue - value) / value;
      const hasConverged =
        value === 0 || (gain <= spec.tol && round.outcome !== 'outOfIterations' && fit.smoothing < 0.1);
      if (!hasConverged && iterations < spec.maxIter && fit.smoothing > LEAST_SMOOTHING) {
        Object.assign(fit, { iterations, earlierValue: value, smoothing: fit.smoothing / SHARPENING });
        // The solver keeps what it has learned of the curvature.
        const restart = { iterations: 0, values: [], outcome: undefined, search: undefined, wantsHessian: true };
        Object.assign(round, restart);
        solver.dispose?.();
        solver = undefined;
        return undefined;
      }
      if (!hasConverged && !(gain <= Math.sqrt(spec.tol))) {
        passes.reporter.warn(
          `LinearSVC stopped after ${plural(iterations, 'iteration')} without converging. Raise model.maxIter or model.regParam.`,
        );
      }
      const terms = finiteTerms(objective.termsAt(fit.best ?? point));
      return {
        head: { type: 'svc', threshold: spec.threshold, ...terms },
        lossCurve: { train: fit.values, validation: [] },
        coefficients: largestCoefficients(terms, fit.summary, problem.features),
      };
    },
    dispose: () => solver?.dispose?.(),
  };
}

/** The objective with the hinge loss in place of its smoothed form. */
function trueValueOf(smoothed: number, sums: Float64Array): number {
  return Math.max(0, smoothed - sums[SUM.loss] / sums[SUM.weight]) + sums[SUM.statistic] / sums[SUM.weight];
}

function objectiveOf(spec: SvcSpec, summary: LinearSummary, { features }: Problem): Objective {
  const loss = {
    link: 'hinge',
    margins: 1,
    fitIntercept: spec.fitIntercept,
    standardization: spec.standardization,
    freedom: sampleFreedom(summary),
    labelScale: 1,
    lasso: 0,
    ridge: spec.regParam,
    curvature: 0.25,
    start: new Float64Array(summary.features.slots.length + 1),
    valueAtStart: Math.log1p(Math.E),
  } as const;
  return new Objective(loss, summary, vectorSize(features));
}

function solverOfRound(
  spec: SvcSpec,
  fit: SvcProgress,
  objective: Objective,
  { machine }: Passes,
): Solver<SolverState> {
  // A round need not come nearer to its own optimum than that is to the true one.
  const tol = Math.max(spec.tol, (fit.smoothing * fit.smoothing) / 10);
  const left = spec.maxIter - fit.iterations;
  const settings = { solver: 'auto', maxIter: left, tol } as const;
  const choice = chooseSolver(settings, fit.summary, objective);
  if (choice.name === 'newton') return new Newton(objective, settings, machine, choice.sampleRows);
  const maxIter = Math.min(left, Math.ceil(spec.maxIter * MOST_ROUND_SHARE));
  const corrections = choice.name === 'l-bfgs' ? choice.corrections : 0;
  return new Lbfgs(
    objective,
    { ...settings, maxIter, tol: Math.max(spec.tol, tol / 100) },
    wasmLinearDevice(machine),
    corrections,
  );
}
