import type { VectorField } from '../../../../data/batch/field.js';
import { expm1 } from '../../../../kernels/exp-log.js';
import { pow } from '../../../../kernels/pow.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { type Distribution, plainFamilyOf } from '../../../../spec/models/glm.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { HeadScorer } from '../../../core/head.js';
import { linearMargins } from '../../linear/model/scorer.js';
import type { GlmHead } from './head.js';

const EPSILON = 1e-16;

/** The least and the largest prediction. As in Spark, a mean that the family cannot have is moved just inside its range. */
export function rangeOfMean(distribution: Distribution): [least: number, most: number] {
  const family = plainFamilyOf(distribution);
  if (family === 'binomial') return [EPSILON, 1 - EPSILON];
  return [family === 'gaussian' ? -Number.MAX_VALUE : EPSILON, Number.MAX_VALUE];
}

function inverseLink({ link, linkPower = 1 }: Distribution, machine: Machine): (margin: number) => number {
  const inverses: Record<Distribution['link'], (margin: number) => number> = {
    identity: (margin) => margin,
    log: Math.exp,
    inverse: (margin) => 1 / margin,
    sqrt: (margin) => margin * margin,
    power: (margin) => pow(margin, 1 / linkPower),
    logit: (margin) => 1 / (1 + Math.exp(-margin)),
    probit: (margin) => machine.kernels.normalCdf(margin),
    cloglog: (margin) => -expm1(-Math.exp(margin)),
  };
  return inverses[link];
}

export function glmScorer(head: GlmHead, field: VectorField, machine: Machine): HeadScorer {
  const marginsOf = linearMargins(head, field);
  const meanOf = inverseLink(head, machine);
  const [least, most] = rangeOfMean(head);
  return {
    score(features, rows) {
      const [prediction] = marginsOf(features, rows);
      for (let row = 0; row < rows; row++) {
        const mean = meanOf(prediction[row]);
        if (Number.isNaN(mean)) throw noMean(row, prediction[row]);
        prediction[row] = Math.min(Math.max(mean, least), most);
      }
      return { prediction, probabilities: [] };
    },
  };
}

function noMean(row: number, margin: number): EmberlineError {
  return new EmberlineError(
    'BAD_VALUE',
    `Row ${formatCount(row + 1)} of the batch has the margin ${margin.toPrecision(4)}, and the model's power link has no ` +
      'mean for a margin below 0. Leave out the row, or train with model.linkPower 0, which is the log link.',
  );
}
