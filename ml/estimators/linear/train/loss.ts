import { MOMENT, type SumRequest } from '../../../../kernels/linear/device.js';
import { square } from '../../../../kernels/pow.js';
import type { LinearSpec } from '../../../../spec/models/linear.js';
import type { LinearHead } from '../model/head.js';
import type { LinearSummary } from './summary.js';

/** What a fit of coefficients minimizes, and where it starts. */
export interface Loss {
  link: SumRequest['link'];
  margins: number;
  fitIntercept: boolean;
  /** Whether a coefficient is penalized as if its feature had a standard deviation of 1. */
  standardization: boolean;
  /** What a feature's spread is divided by to give its variance. */
  freedom: number;
  /** The solver sees the coefficients divided by this, and the loss divided by its square. */
  labelScale: number;
  /** The penalties on the sizes of the coefficients and on their squares, as the solver sees those. */
  lasso: number;
  ridge: number;
  /** About the second derivative of a row's loss. */
  curvature: number;
  /** For each margin: its value at the features' means, then a coefficient for each other place. */
  start: Float64Array;
  /** The solver's value at `start`. */
  valueAtStart: number;
  /** Slots whose coefficients are given and not learned. */
  fixed?: ReadonlyMap<number, number>;
}

/** Spark solves least squares up to this width by the normal equations, whose variances divide by n and not n - 1. */
const NORMAL_WIDTH = 4096;

/** The weighted form of n - 1. */
export function sampleFreedom({ label, squaredWeights }: LinearSummary): number {
  return label[MOMENT.weight] - squaredWeights / label[MOMENT.weight];
}

/** The loss of a linear or a logistic regression. It starts from the best model that uses no feature. */
export function linearLoss(
  spec: LinearSpec,
  summary: LinearSummary,
  featureCount: number,
): Loss & Pick<LinearHead, 'link'> {
  const { fitIntercept, standardization, regParam, elasticNetParam } = spec;
  const { classWeights, label } = summary;
  const softmax = spec.type === 'LogisticRegression' && (spec.family === 'multinomial' || classWeights.length > 2);
  const link = spec.type === 'LinearRegression' ? 'identity' : softmax ? 'softmax' : 'logistic';
  const margins = softmax ? classWeights.length : 1;
  const weight = label[MOMENT.weight];
  const byRows =
    spec.solver === 'normal' || (link === 'identity' && spec.solver === 'auto' && featureCount <= NORMAL_WIDTH);
  const freedom = byRows ? weight : sampleFreedom(summary);
  const labelDeviation = freedom > 0 ? Math.sqrt(label[MOMENT.spread] / freedom) : 0;
  const labelScale = link === 'identity' ? labelDeviation || Math.abs(label[MOMENT.mean]) || 1 : 1;

  const places = summary.features.slots.length + 1;
  const start = new Float64Array(margins * places);
  for (let k = 0; fitIntercept && k < margins; k++) {
    if (link === 'identity') start[0] = label[MOMENT.mean];
    else if (link === 'logistic') start[0] = Math.log(classWeights[1]) - Math.log(classWeights[0]);
    else start[k * places] = Math.log(Math.max(classWeights[k] / weight, 1e-12));
  }
  return {
    link,
    margins,
    fitIntercept,
    standardization,
    freedom,
    labelScale,
    lasso: (regParam * elasticNetParam) / labelScale,
    ridge: (regParam * (1 - elasticNetParam)) / labelScale,
    curvature: link === 'identity' ? 1 : 0.25,
    start,
    valueAtStart: lossWithoutFeatures(summary, fitIntercept) / square(labelScale),
  };
}

function lossWithoutFeatures({ classWeights, label }: LinearSummary, fitIntercept: boolean): number {
  const weight = label[MOMENT.weight];
  if (classWeights.length === 0) {
    const missed = fitIntercept ? 0 : label[MOMENT.mean];
    return (label[MOMENT.spread] / weight + missed * missed) / 2;
  }
  if (!fitIntercept) return Math.log(classWeights.length);
  return classWeights.reduce((sum, own) => (own > 0 ? sum - (own / weight) * Math.log(own / weight) : sum), 0);
}
