import { vectorSize } from '../../../../data/batch/field.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { IsotonicSpec } from '../../../../spec/models/isotonic.js';
import { plural } from '../../../../spec/text/wording.js';
import { describeSlot } from '../../../core/describe-slot.js';
import type { Fit, Problem } from '../../../core/examples.js';
import { fitIsotonic } from '../../../core/isotonic.js';
import type { Learner } from '../../../passes/pass.js';
import type { IsotonicHead } from '../model/index.js';
import { pointsPass } from './points-pass.js';

export function isotonicLearner(
  { featureIndex, isotonic }: IsotonicSpec,
  { recipe, features }: Problem,
): Learner<object, Fit<IsotonicHead>> {
  const featureCount = vectorSize(features);
  if (featureIndex >= featureCount) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      `model.featureIndex is ${featureIndex}, but there ${featureCount === 1 ? 'is' : 'are'} only ${plural(featureCount, 'feature')}. They count from 0.`,
    );
  }
  const feature = describeSlot(features, featureIndex);
  return {
    start: () => ({}),
    async step(_state, passes) {
      const { x, weights, sums, unusable } = await passes.ask(pointsPass, { recipe, slot: featureIndex });
      if (unusable > 0) {
        throw new EmberlineError(
          'BAD_VALUE',
          `The feature ${feature} is missing or infinite in ${plural(unusable, 'training row')}. ` +
            'Add an Imputer stage, or leave out those rows in an etl step.',
        );
      }
      if (featureCount > 1 && featureIndex === 0) {
        passes.reporter.warn(
          `IsotonicRegression uses only the first of its ${featureCount} features, ${feature}. ` +
            'To use another, name its column in model.featuresCol, or its slot in model.featureIndex.',
        );
      }
      // A falling curve is the rising curve of the negated labels, negated.
      const sign = isotonic ? 1 : -1;
      for (let at = 0; at < sums.length; at++) sums[at] = (sign * sums[at]) / weights[at];
      const { boundaries, predictions } = fitIsotonic(x, sums, weights);
      if (!predictions.every(Number.isFinite)) {
        throw new EmberlineError(
          'BAD_LABEL',
          'The labels or weights are too large to add up. Scale them down in an etl step.',
        );
      }
      return {
        head: {
          type: 'isotonic',
          featureCount,
          featureIndex,
          isotonic,
          boundaries,
          predictions: predictions.map((y) => sign * y),
        },
        lossCurve: { train: [], validation: [] },
      };
    },
  };
}
