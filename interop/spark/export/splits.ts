// Spark sends a missing value right at every split. One of ours that sends it left is written as its mirror image.

import type { VectorField } from '../../../data/batch/field.js';
import { CATEGORICAL, MISSING_LEFT } from '../../../kernels/trees/forest.js';
import type { TreeHead } from '../../../ml/estimators/trees/model/head.js';
import { slotGroups } from '../../../ml/features/slots.js';
import { nextBelow } from '../../trees/thresholds.js';
import type { Builder } from './builder.js';
import { vectors } from './feature-stages.js';

const CONTINUOUS = -1;

export interface SparkSplit {
  featureIndex: number;
  leftCategoriesOrThreshold: number[];
  numCategories: number;
}

export interface Splits {
  featuresCol: string;
  numFeatures: number;
  /** With `isMirrored`, the children change places. */
  of(node: number): { split: SparkSplit; isMirrored: boolean };
}

/** Adds the negatives of some slots to the end of a vector. A deviation of -1 makes the scaler negate. */
function withNegatives(features: VectorField, indices: number[], spark: Builder): string {
  const inputCol = spark.sizedInput(features);
  const picked = spark.feature('VectorSlicer', {
    inputCol,
    outputCol: spark.fresh('mirrored_slots'),
    indices,
    names: [],
  });
  const negated = spark.feature(
    'StandardScalerModel',
    { inputCol: picked, outputCol: spark.fresh('negated_slots'), withMean: false, withStd: true },
    vectors({ std: indices.map(() => -1), mean: indices.map(() => 0) }),
  );
  const inputCols = [inputCol, negated];
  return spark.feature('VectorAssembler', {
    inputCols,
    outputCol: spark.fresh('tree_features'),
    handleInvalid: 'keep',
  });
}

export function splitsOf(head: TreeHead, features: VectorField, spark: Builder): Splits {
  const { children, slots, rules, thresholds, categories, categoryStarts, featureCount } = head;
  const mirrored = [...new Set(slots.filter((_, node) => children[node] !== 0 && rules[node] === MISSING_LEFT))].sort(
    (a, b) => a - b,
  );
  const negativeOf = new Map(mirrored.map((slot, at) => [slot, featureCount + at]));
  return {
    featuresCol: mirrored.length > 0 ? withNegatives(features, mirrored, spark) : spark.input(features),
    numFeatures: featureCount + mirrored.length,
    of(node) {
      const slot = slots[node];
      const isMirrored = (rules[node] & MISSING_LEFT) !== 0;
      if (!(rules[node] & CATEGORICAL)) {
        // x > t exactly when -x is at most the double below -t.
        const [featureIndex, threshold] = isMirrored
          ? [negativeOf.get(slot) as number, nextBelow(-thresholds[node])]
          : [slot, thresholds[node]];
        return {
          isMirrored,
          split: { featureIndex, leftCategoriesOrThreshold: [threshold], numCategories: CONTINUOUS },
        };
      }
      const ours = new Set(categories.subarray(categoryStarts[node], categoryStarts[node + 1]));
      // One past the levels is the index that a Bucketizer keeps NaN in.
      const count =
        [...ours].reduce((most, index) => Math.max(most, index), slotGroups(features, [slot])[0].levels?.length ?? 0) +
        1;
      const listed = Array.from({ length: count }, (_, index) => index).filter(
        (index) => ours.has(index) !== isMirrored,
      );
      // Were more than half the categories on the left, Spark would send unlisted values there too.
      const numCategories = Math.max(count, 2 * listed.length);
      return { isMirrored, split: { featureIndex: slot, leftCategoriesOrThreshold: listed, numCategories } };
    },
  };
}
