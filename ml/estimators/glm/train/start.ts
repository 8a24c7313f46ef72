// Finds where a fit starts. That is the null model, which has only the intercept and the offset, unless that model gives
// some row a mean that the family cannot have.

import { GlmFamily, GlmLink } from '#kernel-layouts';
import { MOMENT, SUM, type SumRequest, TILE_ROWS } from '../../../../kernels/linear/device.js';
import { pow } from '../../../../kernels/pow.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { LINK_POWERS, plainFamilyOf } from '../../../../spec/models/glm.js';
import { curvatureOf, newtonStep } from '../../linear/train/newton-step.js';
import type { ObjectiveAtPoint } from '../../linear/train/objective.js';
import { slotSpread } from '../../linear/train/summary.js';
import type { Estimate, GlmProblem } from './problem.js';

export type Sum = (request: Omit<SumRequest, 'link'>) => Promise<Float64Array>;

export interface StartState {
  /** `level` fits the features to a constant margin, and `check` measures the result. */
  stage: 'null' | 'level' | 'check';
  /** The margin that gives the mean label. */
  level: number;
  coefficients: Float64Array;
  passes: number;
  /** The best null model so far. */
  best?: Estimate;
}

export interface Start extends Estimate {
  isNullModel: boolean;
  /** Of the label less the offset. It means something only for least squares. */
  labelDeviation: number;
}

const MOST_NULL_PASSES = 40;

/** The normal quantile, by bisection, since it is needed only once. */
function probit(mean: number, machine: Machine): number {
  let [low, high] = [-40, 40];
  for (let step = 0; step < 64; step++) {
    if (machine.kernels.normalCdf((low + high) / 2) < mean) low = (low + high) / 2;
    else high = (low + high) / 2;
  }
  return low;
}

function marginOf({ distribution: { link, linkPower = 1 } }: GlmProblem, mean: number, machine: Machine): number {
  if (link === 'log') return Math.log(mean);
  if (link === 'logit') return Math.log(mean / (1 - mean));
  if (link === 'probit') return probit(mean, machine);
  if (link === 'cloglog') return Math.log(-Math.log1p(-mean));
  return pow(mean, link === 'power' ? linkPower : LINK_POWERS[link]);
}

export function beginStart(problem: GlmProblem, label: string, machine: Machine): StartState {
  const { summary, spec, distribution, offsetSlot } = problem;
  const mean = summary.label[MOMENT.mean];
  const level = marginOf(problem, mean, machine);
  const family = plainFamilyOf(distribution);
  if (!Number.isFinite(level) || (family !== 'gaussian' && mean <= 0) || (family === 'binomial' && mean >= 1)) {
    throw new EmberlineError(
      'BAD_LABEL',
      `The mean of ${label} in the training rows is ${mean}, which the family "${distribution.family}" with the link ` +
        `"${distribution.link}" cannot predict. Check the filters, or choose another model.family or model.link.`,
    );
  }
  const meanOffset =
    offsetSlot === undefined ? 0 : slotSpread(summary, summary.features.slots.indexOf(offsetSlot)).mean;
  const coefficients = problem.interceptOnly(spec.fitIntercept ? level - meanOffset : 0);
  return { stage: 'null', level, coefficients, passes: 0 };
}

/** Asks for one pass. Gives the start once it is found. */
export async function advanceStart(
  state: StartState,
  problem: GlmProblem,
  sum: Sum,
  machine: Machine,
): Promise<Start | undefined> {
  const objective = problem.objectiveAt(state.coefficients);
  const point = objective.start();
  const rows = { coefficients: objective.coefficientsAt(point), tileRows: TILE_ROWS };
  if (state.stage === 'level') {
    const lossParameters = { family: GlmFamily.level, link: GlmLink.identity, level: state.level };
    const sums = await sum({ ...rows, hessianRows: TILE_ROWS, lossParameters });
    const { hessian, gradient } = objective.measure(point, sums) as Required<ObjectiveAtPoint>;
    const { target } = newtonStep(machine, curvatureOf(machine, hessian, undefined), undefined, point, gradient);
    Object.assign(state, { stage: 'check', coefficients: objective.asStart(target) });
    return undefined;
  }
  const sums = await sum({ ...rows, hessianRows: 0, lossParameters: problem.lossParameters });
  const [loss, curvature, slope] = [SUM.loss, SUM.curvature, SUM.gradient].map((at) => sums[at] / problem.weight);
  const estimate = { coefficients: state.coefficients, loss, curvature };
  const isValid = Number.isFinite(loss + curvature) && curvature > 0;
  const labelDeviation = Math.sqrt(Math.max(0, 2 * loss - slope * slope)) || Math.abs(state.level) || 1;
  if (state.stage === 'check') {
    if (isValid) return { ...estimate, isNullModel: false, labelDeviation };
    throw noStart(problem);
  }

  const { best } = state;
  const isLast = ++state.passes === MOST_NULL_PASSES;
  if (!isValid && !best) state.stage = 'level';
  else if (best && !(isValid && loss <= best.loss * (1 + 1e-9))) {
    if (isLast) return { ...best, isNullModel: true, labelDeviation };
    state.coefficients = problem.interceptOnly((best.coefficients[0] + state.coefficients[0]) / 2);
  } else {
    const step = -slope / curvature;
    const isDone = !problem.spec.fitIntercept || -step * slope <= 1e-12 * Math.max(loss, 1e-12 * curvature);
    if (isDone || isLast) return { ...estimate, isNullModel: true, labelDeviation };
    state.best = estimate;
    // Under the log link, the best intercept has this closed form.
    const exact = problem.distribution.link === 'log' && step > -1 ? Math.log1p(step) : step;
    state.coefficients = problem.interceptOnly(state.coefficients[0] + exact);
  }
  return undefined;
}

function noStart({ distribution: { family, link }, spec }: GlmProblem): EmberlineError {
  const mends = [
    link === 'log' || family === 'binomial'
      ? ''
      : family === 'tweedie'
        ? 'set model.linkPower to 0'
        : 'use the log link',
    spec.fitIntercept ? '' : 'fit an intercept',
    spec.offsetCol === undefined ? '' : 'check that the offset is on the scale of the link',
  ];
  return new EmberlineError(
    'FIT_FAILED',
    `The fit found no coefficients that give every row a mean which the family "${family}" can have under the link ` +
      `"${link}". To mend that, ${mends.filter(Boolean).join(', or ') || 'rescale the label'}.`,
  );
}
