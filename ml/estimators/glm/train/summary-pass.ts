import { logGamma } from '../../../../kernels/distributions.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { type Distribution, plainFamilyOf } from '../../../../spec/models/glm.js';
import { plural } from '../../../../spec/text/wording.js';
import type { Examples } from '../../../core/examples.js';
import type { Pass } from '../../../passes/pass.js';
import { type LinearPagesRequest, summarizePages } from '../../linear/train/passes.js';
import { type LinearSummary, mergeSummaries } from '../../linear/train/summary.js';

/** Of the rows that weigh more than 0. */
interface LabelSums {
  /** How many labels the family cannot have, and the first of them. */
  outside: number;
  example: number;
  /** The part of the log-likelihood that depends on the labels and weights alone. See `labelTermOf`. */
  likelihood: number;
}

export type GlmSummary = LinearSummary & { labels: LabelSums };

function labelRangeOf({ family, variancePower = 0 }: Distribution): { least: number; most: number; words: string } {
  const most = Number.POSITIVE_INFINITY;
  if (family === 'binomial') return { least: 0, most: 1, words: 'from 0 to 1' };
  if (family === 'gamma' || variancePower >= 2) return { least: Number.MIN_VALUE, most, words: 'above 0' };
  return { least: family === 'poisson' || variancePower >= 1 ? 0 : -most, most, words: '0 or more' };
}

const timesLog = (value: number): number => (value > 0 ? value * Math.log(value) : 0);
/** The log-likelihood of a count under a Poisson distribution that has it as its mean. */
const atOwnMean = (count: number): number => (count > 0 ? timesLog(count) - count - logGamma(count + 1) : 0);
const AT_OWN_MEAN = Float64Array.from({ length: 1024 }, (_, count) => atOwnMean(count));

/** What a row adds to the sum that the AIC needs besides the deviance. */
function labelTermOf(distribution: Distribution): ((label: number, weight: number) => number) | undefined {
  const poisson = (count: number): number => (count === (count & 1023) ? AT_OWN_MEAN[count] : atOwnMean(count));
  switch (plainFamilyOf(distribution)) {
    case 'gaussian':
      return (_label, weight) => (weight === 1 ? 0 : Math.log(weight));
    case 'poisson':
      return (label, weight) => weight * poisson(label);
    case 'gamma':
      return (label, weight) => weight * Math.log(label);
    case 'binomial':
      // The weight is the number of trials, and the label is the share that succeeded.
      return (label, trials) =>
        label === 0 || label === 1 ? 0 : poisson(label * trials) + poisson((1 - label) * trials) - poisson(trials);
    case 'tweedie':
      return undefined;
  }
}

function sumLabels({ rows, labels, weights }: Examples, distribution: Distribution): LabelSums {
  const { least, most } = labelRangeOf(distribution);
  const termOf = labelTermOf(distribution);
  const sums = { outside: 0, example: 0, likelihood: 0 };
  let likelihood = 0;
  for (let row = 0; row < rows; row++) {
    const label = labels[row];
    const weight = weights ? weights[row] : 1;
    if (weight === 0) continue;
    if (label >= least && label <= most) likelihood += termOf ? termOf(label, weight) : 0;
    else if (sums.outside++ === 0) sums.example = label;
  }
  return { ...sums, likelihood };
}

export const glmSummaryPass: Pass<LinearPagesRequest & { distribution: Distribution }, GlmSummary> = {
  name: 'glm.summary',
  isCacheable: true,
  run: (request, shard, add) =>
    summarizePages({ ...request, classCount: 0 }, shard, (examples, summary) =>
      add(examples.page, { ...summary, labels: sumLabels(examples, request.distribution) }),
    ),
  merge: (left, right) => ({
    ...mergeSummaries(left, right),
    labels: {
      outside: left.labels.outside + right.labels.outside,
      example: left.labels.outside > 0 ? left.labels.example : right.labels.example,
      likelihood: left.labels.likelihood + right.labels.likelihood,
    },
  }),
};

export function checkLabels({ labels }: GlmSummary, distribution: Distribution, label: string): void {
  if (labels.outside === 0) return;
  throw new EmberlineError(
    'BAD_LABEL',
    `The family "${distribution.family}" needs labels that are ${labelRangeOf(distribution).words}, but ${label} is not ` +
      `in ${plural(labels.outside, 'training row')}. The first holds ${labels.example}. ` +
      'Leave such rows out in an etl step, or choose another model.family.',
  );
}
