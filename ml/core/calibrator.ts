import { type IsotonicFit, isotonicAt } from './isotonic.js';

/** Platt's scaling: the logistic function of `slope * input + intercept`. */
export interface SigmoidCalibrator {
  method: 'sigmoid';
  /** A forest's probabilities are often exactly 0 or 1, which have no log odds, so they are taken as they are. */
  input: 'logOdds' | 'probability';
  slope: number;
  intercept: number;
}

/** Maps a head's probability of one class to how often that class occurred among held-out rows. */
export type Calibrator = SigmoidCalibrator | (IsotonicFit & { method: 'isotonic' });

/**
 * An isotonic fit gives many rows the same probability, and a threshold must then take all of them or none. Mixing in
 * this share of the head's own probability keeps the rows in their order, so that a threshold can fall among them.
 */
export const TIE_BREAK = 1e-6;
export const LEAST_PROBABILITY = 1e-15;

export function sigmoidInput(input: SigmoidCalibrator['input'], probability: number): number {
  if (input === 'probability') return probability;
  return Math.log(Math.max(probability, LEAST_PROBABILITY) / Math.max(1 - probability, LEAST_PROBABILITY));
}

export function calibrated(calibrator: Calibrator, probability: number): number {
  if (calibrator.method === 'isotonic') {
    return (1 - TIE_BREAK) * isotonicAt(calibrator, probability) + TIE_BREAK * probability;
  }
  return 1 / (1 + Math.exp(-calibrator.slope * sigmoidInput(calibrator.input, probability) - calibrator.intercept));
}

/** Writes over the probabilities. Two classes have one calibrator, for the positive class, and more have one each. */
export function calibrate(probabilities: Float64Array[], calibrators: Calibrator[], positive: number): void {
  const rows = probabilities[0].length;
  if (probabilities.length === 2) {
    const [own, other] = [probabilities[positive], probabilities[1 - positive]];
    for (let row = 0; row < rows; row++) {
      own[row] = calibrated(calibrators[0], own[row]);
      other[row] = 1 - own[row];
    }
    return;
  }
  for (let row = 0; row < rows; row++) {
    let sum = 0;
    for (let k = 0; k < probabilities.length; k++) {
      probabilities[k][row] = calibrated(calibrators[k], probabilities[k][row]);
      sum += probabilities[k][row];
    }
    for (const ofClass of probabilities) ofClass[row] = sum > 0 ? ofClass[row] / sum : 1 / probabilities.length;
  }
}
