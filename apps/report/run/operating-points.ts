// What a classifier would predict at each threshold, from the points of its ROC curves.
import type { ClassCurves } from '../../../spec/report/diagnostics.js';
import type { RunPage } from '../../../spec/report/pages.js';

type Measured = Pick<RunPage, 'curves' | 'classes' | 'confusion'>;

export interface OperatingPoint {
  /** Null where no row is predicted to be of the class. */
  threshold: number | null;
  /** Whether a row must be above the threshold, and not just at it. */
  isStrict: boolean;
  truePositives: number;
  falsePositives: number;
  /** Whether this is what the saved model does. */
  isOwn?: boolean;
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** The rows that one of two classes does not take at a threshold are those that the other takes above one minus it. */
function mirrored({ classIndex, roc, calibration }: ClassCurves): ClassCurves {
  const rest = (rates: number[]): number[] => rates.map((rate) => 1 - rate).reverse();
  return {
    classIndex: 1 - classIndex,
    roc: {
      falsePositiveRate: rest(roc.truePositiveRate),
      truePositiveRate: rest(roc.falsePositiveRate),
      threshold: roc.threshold
        .map((least, at) => (at === roc.threshold.length - 1 ? null : 1 - (least ?? 1)))
        .reverse(),
    },
    calibration: calibration
      .map(({ weight, predicted, observed }) => ({ weight, predicted: 1 - predicted, observed: 1 - observed }))
      .reverse(),
  };
}

/** The thresholds of a model without probabilities are margins, and it has no calibration. */
export const hasProbabilities = ({ calibration }: ClassCurves): boolean => calibration.length > 0;

/** A report of two classes holds the positive class's curves alone. That class comes first. */
export function curvesOfEveryClass({ curves = [], classes = [] }: Measured): ClassCurves[] {
  return classes.length === 2 && curves.length === 1 && hasProbabilities(curves[0])
    ? [curves[0], mirrored(curves[0])]
    : curves;
}

/** The weight of the class's rows, and of all the others. */
export function weightsOf({ confusion = [] }: Measured, classIndex: number): [own: number, others: number] {
  const own = sum(confusion[classIndex]);
  return [own, sum(confusion.map(sum)) - own];
}

/** The saved model's own point, where a threshold on this class's probability is what it goes by. */
function ownPoint(page: RunPage, classIndex: number): OperatingPoint | undefined {
  const { confusion = [], classes = [], decision, settings, positive } = page;
  const truePositives = confusion[classIndex][classIndex];
  const counts = {
    truePositives,
    falsePositives: sum(confusion.map((row) => row[classIndex])) - truePositives,
    isOwn: true,
  };
  const isPositive = classIndex === (positive?.classIndex ?? 1);
  if (decision?.threshold !== undefined) {
    // A refit chooses its threshold again, so that is not the one that these rows were measured at.
    if (page.refit) return undefined;
    if (isPositive) return { threshold: decision.threshold, isStrict: false, ...counts };
    return classes.length === 2 ? { threshold: 1 - decision.threshold, isStrict: true, ...counts } : undefined;
  }
  // The record of an evaluation does not have the model's settings.
  if (classes.length > 2 || settings.thresholds || !page.model) return undefined;
  const ofSecond = Number(settings.threshold ?? 0.5);
  return { threshold: classIndex === 1 ? ofSecond : 1 - ofSecond, isStrict: classIndex === 1, ...counts };
}

/** From the lowest threshold to the highest. The counts are exact at every point. */
export function operatingPoints(page: RunPage, { classIndex, roc }: ClassCurves): OperatingPoint[] {
  const [positives, negatives] = weightsOf(page, classIndex);
  const isStrict = !page.curves?.some((curves) => curves.classIndex === classIndex);
  const points: OperatingPoint[] = roc.threshold.map((threshold, at) => ({
    threshold,
    isStrict: isStrict && at < roc.threshold.length - 1,
    truePositives: roc.truePositiveRate[at] * positives,
    falsePositives: roc.falsePositiveRate[at] * negatives,
  }));
  const own = ownPoint(page, classIndex);
  const taken = (point: OperatingPoint): number => point.truePositives + point.falsePositives;
  const isSame = (point: OperatingPoint): boolean =>
    !!own && Math.abs(taken(point) - taken(own)) < 1e-9 * (positives + negatives);
  return [...points.filter((point) => !isSame(point)), ...(own ? [own] : [])].sort((a, b) => taken(b) - taken(a));
}
