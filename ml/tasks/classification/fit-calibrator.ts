import { type Calibrator, type SigmoidCalibrator, sigmoidInput } from '../../core/calibrator.js';
import { fitIsotonic } from '../../core/isotonic.js';
import { type ScoreHistogram, scoreOfBin } from './ranking.js';

const MOST_STEPS = 100;
/** Keeps Newton's step finite when all the rows have one score. */
const RIDGE = 1e-12;

const scoresOf = (ranking: ScoreHistogram): Float64Array => ranking.positives.map((_, bin) => scoreOfBin(ranking, bin));

export function isotonicCalibrator(ranking: ScoreHistogram): Calibrator {
  const { positives, negatives } = ranking;
  const weights = positives.map((weight, bin) => weight + negatives[bin]);
  const shares = positives.map((weight, bin) => weight / weights[bin]);
  return { method: 'isotonic', ...fitIsotonic(scoresOf(ranking), shares, weights) };
}

/** Platt's method. His targets stop short of 0 and 1, so that classes which are fully apart give a finite slope. */
export function sigmoidCalibrator(ranking: ScoreHistogram, input: SigmoidCalibrator['input']): Calibrator {
  const { positives, negatives } = ranking;
  const x = scoresOf(ranking).map((score) => sigmoidInput(input, score));
  const [allPositive, allNegative] = [positives, negatives].map((run) => run.reduce((sum, each) => sum + each, 0));
  const [high, low] = [(allPositive + 1) / (allPositive + 2), 1 / (allNegative + 2)];
  const weights = positives.map((weight, bin) => (weight + negatives[bin]) / (allPositive + allNegative));
  const targets = positives.map((weight, bin) => (weight * high + negatives[bin] * low) / (weight + negatives[bin]));
  const lossAt = (slope: number, intercept: number): number =>
    x.reduce((sum, value, bin) => {
      const margin = slope * value + intercept;
      return (
        sum + weights[bin] * (Math.max(margin, 0) + Math.log(1 + Math.exp(-Math.abs(margin))) - targets[bin] * margin)
      );
    }, 0);

  let [slope, intercept] = [0, Math.log((allPositive + 1) / (allNegative + 1))];
  for (let step = 0; step < MOST_STEPS; step++) {
    let [bySlope, byIntercept, xx, x1, ones] = [0, 0, RIDGE, 0, RIDGE];
    for (let bin = 0; bin < x.length; bin++) {
      const probability = 1 / (1 + Math.exp(-slope * x[bin] - intercept));
      const error = weights[bin] * (probability - targets[bin]);
      const curvature = weights[bin] * probability * (1 - probability);
      bySlope += error * x[bin];
      byIntercept += error;
      xx += curvature * x[bin] * x[bin];
      x1 += curvature * x[bin];
      ones += curvature;
    }
    const determinant = xx * ones - x1 * x1;
    const move = [(x1 * byIntercept - ones * bySlope) / determinant, (x1 * bySlope - xx * byIntercept) / determinant];
    const before = lossAt(slope, intercept);
    let length = 1;
    while (length > 1e-10 && !(lossAt(slope + length * move[0], intercept + length * move[1]) < before)) length /= 2;
    if (length <= 1e-10) break;
    slope += length * move[0];
    intercept += length * move[1];
  }
  return { method: 'sigmoid', input, slope, intercept };
}
