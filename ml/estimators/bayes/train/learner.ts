import { vectorSize } from '../../../../data/batch/field.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { BayesSpec } from '../../../../spec/models/bayes.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner } from '../../../passes/pass.js';
import type { BayesHead } from '../model/head.js';
import { badValueError } from '../model/values.js';
import { type ClassSums, classSumsPass } from './sums-pass.js';

/** The model holds a double for each feature and class. */
const MOST_CELLS = 2 ** 25;
/** As in Spark and scikit-learn, every variance is raised by this share of the largest feature's. */
const VARIANCE_FLOOR = 1e-9;

type Parameters = Pick<BayesHead, 'pi' | 'theta' | 'sigma'>;

const total = (values: Float64Array): number => values.reduce((sum, value) => sum + value, 0);

export function bayesLearner(spec: BayesSpec, problem: Problem): Learner<object, Fit<BayesHead>> {
  const { recipe, classCount, features } = problem;
  const { modelType } = spec;
  const featureCount = vectorSize(features);
  if (featureCount * classCount > MOST_CELLS) {
    throw new EmberlineError(
      'LIMIT',
      `NaiveBayes keeps a number for each of ${formatCount(featureCount)} features and ${classCount} classes, and the ` +
        `most is ${formatCount(MOST_CELLS)}. Use fewer features, with a lower numFeatures if they are hashed.`,
    );
  }
  return {
    start: () => ({}),
    async step(_state, passes) {
      const sums = await passes.ask(classSumsPass, { recipe, classCount, featureCount, kind: modelType });
      if (sums.bad) throw badValueError(modelType, sums.bad, features, `training row ${formatCount(sums.bad.row + 1)}`);
      if (!Number.isFinite(total(sums.sums) + total(sums.spreads ?? sums.weights))) {
        throw new EmberlineError('BAD_VALUE', 'The features are too large to be summed. Rescale them.');
      }
      const parameters = modelType === 'gaussian' ? gaussian(sums) : discrete(sums, spec);
      return {
        head: { type: 'bayes', modelType, featureCount, ...parameters },
        lossCurve: { train: [], validation: [] },
      };
    },
  };
}

function discrete({ weights, sums }: ClassSums, { modelType, smoothing }: BayesSpec): Parameters {
  const classCount = weights.length;
  const counts = sums.map((sum) => sum + smoothing);
  for (let first = 0; modelType === 'complement' && first < sums.length; first += classCount) {
    let all = 0;
    for (let cell = first; cell < first + classCount; cell++) all += sums[cell];
    for (let cell = first; cell < first + classCount; cell++) counts[cell] = Math.max(0, all - sums[cell]) + smoothing;
  }
  const totals = weights.map((weight) => (modelType === 'bernoulli' ? weight + 2 * smoothing : 0));
  for (let cell = 0; modelType !== 'bernoulli' && cell < counts.length; cell++)
    totals[cell % classCount] += counts[cell];
  const logTotals = totals.map((sum) => (sum > 0 ? Math.log(sum) : 0));
  const sign = modelType === 'complement' ? -1 : 1;
  const logWeight = Math.log(total(weights) + classCount * smoothing);
  return {
    pi: weights.map((weight) => Math.log(weight + smoothing) - logWeight),
    theta: counts.map((count, cell) => sign * (Math.log(count) - logTotals[cell % classCount])),
  };
}

function gaussian({ weights, sums, spreads = sums }: ClassSums): Parameters {
  const classCount = weights.length;
  const weight = total(weights);
  const perWeight = (sum: number, cell: number): number => sum / (weights[cell % classCount] || 1);
  const theta = sums.map(perWeight);
  let largest = 0;
  for (let first = 0; first < sums.length; first += classCount) {
    const mean = total(sums.subarray(first, first + classCount)) / weight;
    const ofClasses = weights.map(
      (own, k) => spreads[first + k] + own * (theta[first + k] - mean) * (theta[first + k] - mean),
    );
    largest = Math.max(largest, total(ofClasses) / weight);
  }
  if (!(largest > 0)) {
    throw new EmberlineError(
      'FIT_FAILED',
      'No feature varies over the training rows, so there is nothing to learn from.',
    );
  }
  return {
    pi: weights.map((own) => Math.log(own) - Math.log(weight)),
    theta,
    sigma: spreads.map((spread, cell) => perWeight(spread, cell) + VARIANCE_FLOOR * largest),
  };
}
