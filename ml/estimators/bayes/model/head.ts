import { z } from 'zod';
import { log1p } from '../../../../kernels/exp-log.js';
import { BAYES_KINDS } from '../../../../spec/models/bayes.js';
import { doubles } from '../../../features/saved.js';
import type { LinearHead } from '../../linear/model/head.js';

/** Spark's numbers, under its names. `theta` and `sigma` hold, for each slot in turn, one value for each class. */
export interface BayesHead {
  type: 'bayes';
  modelType: (typeof BAYES_KINDS)[number];
  featureCount: number;
  /** The logarithm of each class's prior probability. */
  pi: Float64Array;
  /** For `gaussian`, means. Otherwise logarithms of probabilities, which `complement` has negated. */
  theta: Float64Array;
  /** For `gaussian`, variances. */
  sigma?: Float64Array;
}

export const bayesHeadSchema = z
  .strictObject({
    type: z.literal('bayes'),
    modelType: z.enum(BAYES_KINDS),
    featureCount: z.int32().min(0),
    pi: doubles,
    theta: doubles,
    sigma: doubles.optional(),
  })
  .superRefine((head, context) => {
    const message = faultOf(head);
    if (message) context.addIssue({ code: 'custom', message });
  });

function faultOf({ modelType, featureCount, pi, theta, sigma }: BayesHead): string | undefined {
  if (theta.length !== featureCount * pi.length) return 'theta does not match the features and classes';
  if (pi.some(Number.isNaN) || theta.some(Number.isNaN)) return 'a probability is not a number';
  if (modelType !== 'gaussian') return undefined;
  const isSound =
    sigma?.length === theta.length && sigma.every((variance) => variance > 0) && theta.every(Number.isFinite);
  return isSound ? undefined : 'a feature lacks a mean or a variance above 0';
}

/** Without smoothing a probability may be 0. It counts as e^-700, so that sums of logarithms stay finite. */
const LEAST_LOG = -700;
const bounded = (log: number): number => Math.min(Math.max(log, LEAST_LOG), -LEAST_LOG);

/** Every kind but `gaussian` is a linear model. */
export function linearHeadOf({ modelType, featureCount, pi, theta }: BayesHead): LinearHead {
  const coefficients = theta.map(bounded);
  const intercepts = modelType === 'complement' ? new Float64Array(pi.length) : pi.map(bounded);
  for (let at = 0; modelType === 'bernoulli' && at < theta.length; at++) {
    const ofAbsence = bounded(log1p(-Math.min(1, Math.exp(theta[at]))));
    coefficients[at] -= ofAbsence;
    intercepts[at % pi.length] += ofAbsence;
  }
  const slots = new Int32Array(featureCount).map((_, slot) => slot);
  return { type: 'linear', link: 'softmax', featureCount, slots, coefficients, intercepts };
}
