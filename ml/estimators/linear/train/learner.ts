import { vectorSize } from '../../../../data/batch/field.js';
import { openLinearDevice } from '../../../../kernels/dispatch/linear-device.js';
import type { SlotPlacement } from '../../../../kernels/linear/device.js';
import { square } from '../../../../kernels/pow.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { LinearSpec } from '../../../../spec/models/linear.js';
import { plural } from '../../../../spec/text/wording.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes, Shared } from '../../../passes/pass.js';
import type { LinearHead } from '../model/head.js';
import { checkSummary } from './check-summary.js';
import { chooseSolver } from './choose-solver.js';
import { finiteTerms, largestCoefficients } from './coefficients.js';
import { type BestPoint, denoised } from './denoise.js';
import { Lbfgs } from './lbfgs.js';
import { linearLoss } from './loss.js';
import { Newton } from './newton.js';
import { Objective } from './objective.js';
import { type LinearPagesRequest, lossPass, summaryPass } from './passes.js';
import { Sgd } from './sgd.js';
import type { Solver, SolverState } from './solver.js';
import type { LinearSummary } from './summary.js';

export interface LinearState {
  /** Set by the first pass. */
  fit?: { survey: LinearSummary; places: Shared<SlotPlacement>; solver: SolverState; anchor?: BestPoint };
}

/** A mean log loss below this means that the classes are perfectly separated. */
const SEPARATED_LOSS = 1e-6;

/** The first pass summarizes the rows. Each later pass evaluates the objective at the solver's next point. */
export function linearLearner(spec: LinearSpec, problem: Problem): Learner<LinearState, Fit<LinearHead>> {
  if (spec.type === 'LogisticRegression' && spec.family === 'binomial' && problem.classCount > 2) {
    throw new EmberlineError(
      'BAD_LABEL',
      `model.family is "binomial", but the label has ${problem.classCount} classes. Set it to "auto" or "multinomial".`,
    );
  }
  const order: LinearPagesRequest = {
    recipe: problem.recipe,
    withKeys: spec.solver === 'sgd' && spec.miniBatchFraction < 1,
  };
  let optimizer: Optimizer | undefined;
  return {
    start: () => ({}),
    async step(state, passes) {
      if (!state.fit) {
        const survey = await passes.ask(summaryPass, { ...order, classCount: problem.classCount });
        checkSummary(survey, problem.features);
        optimizer = await optimizerFor(spec, problem, survey, passes);
        const places = passes.share(`linear places of ${problem.recipe.key}`, optimizer.objective.devicePlaces());
        state.fit = { survey, places, solver: optimizer.solver.start() };
        return undefined;
      }
      optimizer ??= await optimizerFor(spec, problem, state.fit.survey, passes);
      const { objective, solver, link } = optimizer;
      const { places, solver: progress } = state.fit;
      const coefficients = objective.coefficientsAt(progress.point);
      const request = { ...order, ...solver.probe(progress), link, coefficients, places };
      const measure = objective.measure(progress.point, await passes.ask(lossPass, request));
      await solver.advance(progress, denoised(state.fit, objective, progress.point, request, measure));
      const losses = progress.values.map((value) => value * square(objective.labelScale));
      const detail = losses.length > 0 ? `loss ${losses[losses.length - 1].toPrecision(7)}` : undefined;
      passes.reporter.progress({ task: 'train', done: progress.iterations, unit: 'iterations', detail });
      if (!progress.outcome) return undefined;
      const head: LinearHead = { type: 'linear', link, ...finiteTerms(objective.termsAt(progress.point)) };
      const warning = warningOf(spec, progress);
      if (warning) passes.reporter.warn(warning);
      const largest = largestCoefficients(head, state.fit.survey, problem.features);
      return { head, lossCurve: { train: losses, validation: [] }, coefficients: largest };
    },
    dispose: () => optimizer?.solver.dispose?.(),
  };
}

interface Optimizer {
  link: LinearHead['link'];
  objective: Objective;
  solver: Solver<SolverState>;
}

async function optimizerFor(
  spec: LinearSpec,
  problem: Problem,
  survey: LinearSummary,
  { machine }: Passes,
): Promise<Optimizer> {
  const loss = linearLoss(spec, survey, vectorSize(problem.features));
  const { link } = loss;
  const objective = new Objective(loss, survey, vectorSize(problem.features));
  const choice = chooseSolver(spec, survey, objective);
  if (choice.name === 'sgd') return { link, objective, solver: new Sgd(objective, spec) };
  if (choice.name === 'l-bfgs')
    return { link, objective, solver: new Lbfgs(objective, spec, await openLinearDevice(machine), choice.corrections) };
  return { link, objective, solver: new Newton(objective, spec, machine, choice.sampleRows) };
}

function warningOf(spec: LinearSpec, { outcome, iterations, values }: SolverState): string | undefined {
  if (spec.type === 'LogisticRegression' && spec.regParam === 0 && values[values.length - 1] < SEPARATED_LOSS) {
    return (
      'The features separate the training classes perfectly, so the coefficients have no best size and the ' +
      'probabilities are all but 0 or 1. Set model.regParam above 0, and check that no feature gives away the label.'
    );
  }
  if (outcome === 'converged') return undefined;
  const stopped = `${spec.type} stopped after ${plural(iterations, 'iteration')} without converging`;
  if (outcome === 'stalled') return `${stopped}: no step lowered the loss. Raise model.regParam or model.tol.`;
  return `${stopped}. Raise model.maxIter${spec.solver === 'sgd' ? ', or set model.solver to "auto"' : ' or model.regParam'}.`;
}
