import type { VectorColumn } from '../../../../data/batch/column.js';
import type { VectorField } from '../../../../data/batch/field.js';
import { forEachValue } from '../../../../kernels/features.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import { linearMargins, requireWidth } from '../../linear/model/scorer.js';
import { type BayesHead, linearHeadOf } from './head.js';
import { badValueError, firstBadValue } from './values.js';

type Margins = ReturnType<typeof linearMargins>;

/** For each class, the logarithm of its prior times the row's likelihood, less what all classes share. */
export function bayesMargins(head: BayesHead, field: VectorField): Margins {
  const marginsOf = head.modelType === 'gaussian' ? gaussianMargins(head) : linearMargins(linearHeadOf(head), field);
  return (features, rows) => {
    const bad = firstBadValue(head.modelType, features, rows);
    if (bad) throw badValueError(head.modelType, bad, field, `row ${formatCount(bad.row + 1)} of the batch`);
    return marginsOf(features, rows);
  };
}

function gaussianMargins({ featureCount, pi, theta, sigma = theta }: BayesHead): Margins {
  const ofClass = (cells: Float64Array, k: number): Float64Array =>
    Float64Array.from({ length: featureCount }, (_, slot) => cells[slot * pi.length + k]);
  const classes = Array.from(pi, (prior, k) => {
    const variances = ofClass(sigma, k);
    const logVariances = variances.reduce((sum, variance) => sum + Math.log(variance), 0);
    return { prior, logVariances, means: ofClass(theta, k), precisions: variances.map((variance) => 1 / variance) };
  });
  return (features, rows) => {
    requireWidth(features, featureCount);
    return classes.map(({ prior, logVariances, means, precisions }) => {
      const sums = squaredDistances(features, rows, means, precisions);
      const tooFar = sums.indexOf(Number.POSITIVE_INFINITY);
      if (tooFar >= 0) {
        const problem = `Row ${formatCount(tooFar + 1)} of the batch has a feature that is too large to be squared.`;
        throw new EmberlineError('BAD_VALUE', `${problem} Mend or leave out the row.`);
      }
      return sums.map((sum) => prior - (sum + logVariances) / 2);
    });
  };
}

/** Every slot is added in order, those that a row leaves at 0 too, so the form of the blocks changes no bit. */
function squaredDistances({ blocks }: VectorColumn, rows: number, means: Float64Array, precisions: Float64Array) {
  const sums = new Float64Array(rows);
  let first = 0;
  for (const block of blocks) {
    if (block.kind === 'scalar') {
      const [{ values }, mean, precision] = [block, means[first], precisions[first++]];
      for (let row = 0; row < rows; row++) sums[row] += (values[row] - mean) * (values[row] - mean) * precision;
      continue;
    }
    const dense = new Float64Array(block.width);
    const put = (slot: number, value: number): void => {
      dense[slot] = value;
    };
    for (let row = 0, alone = [block]; row < rows; row++) {
      forEachValue(alone, row, put);
      let sum = sums[row];
      for (let at = 0; at < dense.length; at++) {
        const distance = dense[at] - means[first + at];
        sum += distance * distance * precisions[first + at];
        dense[at] = 0;
      }
      sums[row] = sum;
    }
    first += block.width;
  }
  return sums;
}
