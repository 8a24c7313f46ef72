import { square } from '../../../kernels/pow.js';
import type { ConfidenceInterval } from '../../../spec/run/result.js';
import type { Evaluation } from '../../core/task.js';

/** The normal distribution's 97.5th percentile. */
const Z = 1.959963984540054;
/** The metrics that lie between 0 and 1. Of the others, all but `r2` are 0 or more. */
const SHARE = /^(areaUnder|weighted)|ByLabel$|^(accuracy|f1|hammingLoss|brierScore|coverage)$/;

/** Student's 97.5th percentile, by Fisher's expansion. It is within 1% from two degrees of freedom on. */
function studentQuantile(freedom: number): number {
  return freedom === 1 ? 12.706 : Z + (2.3723 + (2.8225 + (2.5558 + 1.5895 / freedom) / freedom) / freedom) / freedom;
}

/** Half the width of the jackknife's 95% interval. Undefined where a replicate is, or there are too few. */
export function jackknifeMargin(replicates: (number | null | undefined)[]): number | undefined {
  const values = replicates.filter((value): value is number => Number.isFinite(value));
  const count = values.length;
  if (count < 2 || count < replicates.length) return undefined;
  const mean = values[0] + values.reduce((sum, value) => sum + (value - values[0]), 0) / count;
  const spread = values.reduce((sum, value) => sum + square(value - mean), 0);
  return studentQuantile(count - 1) * Math.sqrt((spread * (count - 1)) / count);
}

/** Wilson's interval for a share of `rows`. Unlike the jackknife's, it is sound for few rows and at 0 and 1. */
export function wilsonInterval(share: number, rows: number): ConfidenceInterval {
  const pull = (Z * Z) / rows;
  const centre = (share + pull / 2) / (1 + pull);
  const margin = Math.sqrt(pull * share * (1 - share) + (pull * pull) / 4) / (1 + pull);
  return [share === 0 ? 0 : centre - margin, share === 1 ? 1 : centre + margin];
}

/** A bounded metric's interval is symmetric in its log odds or its logarithm, which keeps it within the bounds. */
function intervalAround(name: string, value: number, margin: number): ConfidenceInterval {
  if (name === 'r2')
    return [1 - (1 - value) * Math.exp(margin / (1 - value)), 1 - (1 - value) / Math.exp(margin / (1 - value))];
  if (!SHARE.test(name)) return [value / Math.exp(margin / value), value * Math.exp(margin / value)];
  const [odds, factor] = [(1 - value) / value, Math.exp(margin / (value * (1 - value)))];
  return [1 / (1 + odds * factor), 1 / (1 + odds / factor)];
}

/** A 95% interval for each metric, or null where the rows do not give one. */
export function confidenceIntervals(
  { metrics, denominators = {} }: Evaluation,
  replicates: Evaluation[],
  isWeighted: boolean,
): Record<string, ConfidenceInterval | null> {
  const intervalOf = (name: string, value: number): ConfidenceInterval | null => {
    if (!isWeighted && name in denominators)
      return denominators[name] > 0 ? wilsonInterval(value, denominators[name]) : null;
    const margin = jackknifeMargin(replicates.map((replicate) => replicate.metrics[name]));
    // Replicates that all agree, as an area of 1 on a few rows does, say nothing of how far off the value may be.
    const interval = margin ? intervalAround(name, value, margin) : null;
    return interval?.every(Number.isFinite) ? interval : null;
  };
  return Object.fromEntries(
    Object.entries(metrics).map(([name, value]) => [name, value === null ? null : intervalOf(name, value)]),
  );
}
