import { EmberlineError } from '../../../spec/errors.js';
import type { ThresholdGoal } from '../../../spec/pipeline/decision.js';
import { type ScoreHistogram, scoreOfBin } from './ranking.js';

/** What comes of predicting the positive class for the rows in `bin` and all above it. */
interface OperatingPoint {
  bin: number;
  found: number;
  falseAlarms: number;
  precision: number;
  recall: number;
}

/** From the point that takes no row to the one that takes all. */
function operatingPoints({ positives, negatives }: ScoreHistogram): OperatingPoint[] {
  const all = positives.reduceRight((sum, weight) => sum + weight, 0);
  const points = [{ bin: positives.length, found: 0, falseAlarms: 0, precision: 0, recall: 0 }];
  for (let bin = positives.length - 1, found = 0, falseAlarms = 0; bin >= 0; bin--) {
    found += positives[bin];
    falseAlarms += negatives[bin];
    points.push({ bin, found, falseAlarms, precision: found / (found + falseAlarms), recall: found / all });
  }
  return points;
}

/** How good a point is for the goal, or minus infinity if it misses the goal. */
function meritOf({ recall, precision, costs }: ThresholdGoal, point: OperatingPoint): number {
  if (recall !== undefined) return point.recall >= recall ? point.bin : Number.NEGATIVE_INFINITY;
  if (precision !== undefined) return point.precision >= precision ? point.recall : Number.NEGATIVE_INFINITY;
  if (costs) return costs.falseNegative * point.found - costs.falsePositive * point.falseAlarms;
  return point.found === 0 ? 0 : (2 * point.precision * point.recall) / (point.precision + point.recall);
}

/** The best threshold for the goal on these rows, which must have both classes. Among equals it takes the highest. */
export function chooseThreshold(
  ranking: ScoreHistogram,
  goal: ThresholdGoal,
): { threshold: number; precision: number; recall: number } {
  const points = operatingPoints(ranking);
  const best = points.reduce((leader, point) => (meritOf(goal, point) > meritOf(goal, leader) ? point : leader));
  if (meritOf(goal, best) === Number.NEGATIVE_INFINITY) {
    const highest = points.reduce((most, { precision }) => Math.max(most, precision), 0);
    throw new EmberlineError(
      'FIT_FAILED',
      `No threshold gives a precision of ${goal.precision} on the held-out rows, where the best is ` +
        `${Number(highest.toPrecision(3))}. Lower decision.threshold.precision, or improve the model.`,
    );
  }
  const { bin, precision, recall } = best;
  if (bin === 0) return { threshold: 0, precision, recall };
  // New rows may score anywhere in the gap between the last row that is taken and the first that is not.
  const [below, taken] = [scoreOfBin(ranking, bin - 1), bin < ranking.positives.length ? scoreOfBin(ranking, bin) : 1];
  const middle = (below + taken) / 2;
  return { threshold: middle > below ? middle : taken, precision, recall };
}
