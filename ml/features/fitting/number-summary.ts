import type { NumberColumn } from '../../../data/batch/column.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import type { Tally } from './tallies.js';

/** Of the finite values of a number column. */
export interface NumberSummary {
  count: number;
  missing: number;
  infinite: number;
  mean: number;
  min: number;
  max: number;
  whole: boolean;
  /** Whether each is larger than the one before, as row numbers are. */
  rising: boolean;
}

/** `missingValue` counts as missing, as null and NaN do. */
export const numbers: Tally<{ missingValue?: number }, NumberSummary> = {
  ofPage(column, rows, { missingValue = Number.NaN }) {
    const values = toDoubles(column as NumberColumn);
    let [count, infinite, sum, origin] = [0, 0, 0, 0];
    let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
    let [whole, rises] = [true, 0];
    for (let row = 0; row < rows; row++) {
      const value = values[row];
      if (Number.isNaN(value) || value === missingValue) continue;
      if (!Number.isFinite(value)) {
        infinite++;
        continue;
      }
      // Sums of differences from the first value keep a constant column's mean exact.
      if (count++ === 0) origin = value;
      sum += value - origin;
      if (value < min) min = value;
      if (value > max) {
        max = value;
        rises++;
      }
      whole &&= Math.floor(value) === value;
    }
    const mean = count > 0 ? origin + sum / count : 0;
    return { count, missing: rows - count - infinite, infinite, mean, min, max, whole, rising: rises === count };
  },

  merge(left, right) {
    const count = left.count + right.count;
    return {
      count,
      missing: left.missing + right.missing,
      infinite: left.infinite + right.infinite,
      mean: left.count === 0 ? right.mean : left.mean + (right.mean - left.mean) * (right.count / count),
      min: Math.min(left.min, right.min),
      max: Math.max(left.max, right.max),
      whole: left.whole && right.whole,
      rising: left.rising && right.rising && left.max < right.min,
    };
  },
};
