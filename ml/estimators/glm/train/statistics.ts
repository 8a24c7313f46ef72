import { logGamma, twoSidedTail } from '../../../../kernels/distributions.js';
import { SUM } from '../../../../kernels/linear/device.js';
import { dot } from '../../../../kernels/vectors.js';
import { solveEachWith } from '../../../../kernels/wasm/linear/quadratic.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { plainFamilyOf } from '../../../../spec/models/glm.js';
import type { FitStatistics, TermStatistics } from '../../../../spec/run/statistics.js';
import type { LinearTerms } from '../../linear/model/head.js';
import { nameOfSlot } from '../../linear/model/slot-name.js';
import { dampedFactor } from '../../linear/train/newton-step.js';
import type { Objective } from '../../linear/train/objective.js';
import type { GlmProblem } from './problem.js';

/** The statistics travel in a run's result, which must fit in one of Temporal's messages. */
const MOST_TERMS = 1000;
const LONGEST_NAME = 100;
/** Where other features make a variance this many times larger, the rows do not determine the coefficient. */
const MOST_INFLATION = 1e8;

/** The last pass of a fit, which summed the Hessian over all the rows. */
export interface FinalPass {
  objective: Objective;
  sums: Float64Array;
  hessian: Float64Array;
  terms: LinearTerms;
}

const orNull = (value: number): number | null => (Number.isFinite(value) ? value : null);

/**
 * For the intercept and each of `places`, the variance that a dispersion of 1 and a total weight of 1 would give, or
 * NaN where it is not determined. `rank` counts the coefficients that are not combinations of earlier ones.
 */
function variancesOf({ objective, hessian }: FinalPass, places: number[], machine: Machine) {
  const { scales, means, size } = objective;
  const free = [...scales.keys()].filter((place) => scales[place] > 0);
  // With a diagonal of ones, one threshold suits every pivot.
  const units = free.map((place) => 1 / Math.sqrt(Math.max(hessian[place * size + place], 1e-300)));
  const matrix = new Float64Array(free.length * free.length);
  for (const [i, row] of free.entries()) {
    for (let j = 0; j <= i; j++) matrix[i * free.length + j] = hessian[row * size + free[j]] * units[i] * units[j];
  }
  const factor = dampedFactor(machine, matrix, 1e-13);
  // Each coefficient as a combination of the solver's coordinates. Those have centred features, which moves the intercept.
  const combinations = places.map((place) =>
    Float64Array.from(free, (own, i) => (own === place ? 1 : place === 0 ? -means[own] : 0) * scales[own] * units[i]),
  );
  const variances = solveEachWith(machine, factor, combinations).map((solution, at) => {
    const variance = dot(solution, combinations[at]);
    return variance <= MOST_INFLATION * dot(combinations[at], combinations[at]) ? variance : Number.NaN;
  });
  const pivots = free.map((_, i) => factor[i * free.length + i]);
  return { variances, rank: pivots.filter((pivot) => pivot * pivot * MOST_INFLATION > 1).length };
}

/** As Spark and R define it. A Tweedie density has no closed form, so it has none. */
function aicOf({ distribution, summary, weight }: GlmProblem, deviance: number, rank: number): number {
  const { countedRows: rows, labels } = summary;
  const family = plainFamilyOf(distribution);
  if (family === 'tweedie') return Number.NaN;
  if (family === 'poisson' || family === 'binomial') return deviance - 2 * labels.likelihood + 2 * rank;
  // The other two also estimate their dispersion.
  const penalty = 2 * (rank + 1);
  if (family === 'gaussian')
    return rows * (Math.log((2 * Math.PI * deviance) / rows) + 1) - labels.likelihood + penalty;
  const shape = weight / deviance;
  const likelihood = weight * (shape * Math.log(shape) - logGamma(shape) - shape - 0.5) - labels.likelihood;
  return penalty - 2 * likelihood;
}

export function statisticsOf(problem: GlmProblem, last: FinalPass, nullLoss: number, machine: Machine): FitStatistics {
  const { distribution, summary, features, weight } = problem;
  const { objective, sums, terms } = last;
  const slotAt = (place: number): number => (place === 0 ? -1 : summary.features.slots[place - 1]);
  const learned = [...objective.scales.keys()].filter((place) => objective.scales[place] > 0);
  const listed = learned.sort((a, b) => slotAt(a) - slotAt(b)).slice(0, MOST_TERMS);
  const { variances, rank } = variancesOf(last, listed, machine);
  const degreesOfFreedom = summary.countedRows - rank;
  const isKnown = distribution.family === 'binomial' || distribution.family === 'poisson';
  const dispersion = isKnown ? 1 : degreesOfFreedom > 0 ? sums[SUM.statistic] / degreesOfFreedom : Number.NaN;
  const nameOf = (slot: number): string => nameOfSlot(features, slot).slice(0, LONGEST_NAME);
  const termAt = (place: number, at: number): TermStatistics => {
    const estimate = place === 0 ? terms.intercepts[0] : (terms.coefficients[terms.slots.indexOf(slotAt(place))] ?? 0);
    const error = Math.sqrt((variances[at] * dispersion) / weight);
    const tValue = orNull(estimate / error);
    return {
      feature: place === 0 ? '(Intercept)' : nameOf(slotAt(place)),
      estimate,
      standardError: orNull(error),
      tValue,
      pValue: tValue === null ? null : twoSidedTail(tValue, isKnown ? Number.POSITIVE_INFINITY : degreesOfFreedom),
    };
  };
  const deviance = Math.max(0, 2 * sums[SUM.loss]);
  const { family, link, variancePower, linkPower } = distribution;
  return {
    family: family === 'tweedie' ? `tweedie(${variancePower})` : family,
    link: link === 'power' ? `power(${linkPower})` : link,
    deviance,
    nullDeviance: orNull(Math.max(0, 2 * nullLoss * weight)),
    degreesOfFreedom,
    dispersion: orNull(dispersion),
    aic: orNull(aicOf(problem, deviance, rank)),
    terms: listed.map(termAt),
    unlisted: learned.length - listed.length,
    references: problem.references.slice(0, MOST_TERMS).map(nameOf),
  };
}
