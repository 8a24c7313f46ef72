import { EmberlineError } from '../../spec/errors.js';
import type { ThresholdGoal } from '../../spec/pipeline/decision.js';
import { type Calibrator, calibrate } from './calibrator.js';
import type { Classes } from './classes.js';
import type { Head, Scores } from './head.js';

/** A row's interval runs from `prediction + lower * spread` to `prediction + upper * spread`. */
export interface PredictionInterval {
  /** The share of the labels that it is meant to hold. */
  level: number;
  /** Predicts the size of a row's error, from its features and then its prediction. */
  spread: Head;
  lower: number;
  upper: number;
  /** Whether no label was below 0, so that an interval need not reach there. */
  isNonNegative: boolean;
}

/** What a pipeline's `decision` section fitted. Plain data. */
export interface Decision {
  calibrators?: Calibrator[];
  /** The positive class is predicted when its probability is at least this. It overrides Spark's thresholds. */
  threshold?: number;
  goal?: ThresholdGoal;
  interval?: PredictionInterval;
}

/** How a model turns its head's scores into its answer, where that is not simply the likeliest class. */
export interface DecisionRule {
  /** The second of two classes is predicted when its probability is above this. */
  threshold?: number;
  /** The class with the largest probability over its threshold is predicted, the first of equals. */
  thresholds?: number[];
  /** The index of the positive class. Absent where that is the second of two, or there is none. */
  positive?: number;
  decision?: Decision;
}

export function positiveOf({ positive }: DecisionRule, classCount = 0): number | undefined {
  return positive ?? (classCount === 2 ? 1 : undefined);
}

/** The model with another threshold, or as it is if none is given. */
export function withThreshold<Model extends DecisionRule & { classes?: Classes }>(
  model: Model,
  threshold: number | undefined,
): Model {
  if (threshold === undefined) return model;
  if (typeof threshold !== 'number' || !(threshold >= 0 && threshold <= 1)) {
    throw new EmberlineError('BAD_CALL', 'The threshold must be a number from 0 to 1.');
  }
  if (positiveOf(model, model.classes?.values.length) === undefined) {
    throw new EmberlineError(
      'BAD_CALL',
      'A threshold is for a classifier of two classes, or one that was trained with model.positiveLabel. Leave it out.',
    );
  }
  return { ...model, decision: { ...model.decision, threshold } };
}

/** Calibrates the probabilities and chooses each row's class. It writes over `scores`. */
export function decide(scores: Scores, rule: DecisionRule): Scores {
  const { prediction, probabilities } = scores;
  const { threshold, thresholds, decision } = rule;
  const positive = rule.positive ?? 1;
  if (decision?.calibrators) calibrate(probabilities, decision.calibrators, positive);
  if (decision?.threshold !== undefined) {
    chooseLikeliest(
      scores,
      probabilities.map((_, k) => (k === positive ? Number.NaN : 1)),
    );
    const [own, least] = [probabilities[positive], decision.threshold];
    for (let row = 0; row < prediction.length; row++) if (own[row] >= least) prediction[row] = positive;
  } else if (thresholds) chooseLikeliest(scores, thresholds);
  else if (threshold !== undefined) {
    for (let row = 0; row < prediction.length; row++) prediction[row] = probabilities[1][row] > threshold ? 1 : 0;
  } else if (decision?.calibrators)
    chooseLikeliest(
      scores,
      probabilities.map(() => 1),
    );
  return scores;
}

/** Predicts the class with the largest probability over its divisor. A class whose divisor is NaN is passed over. */
function chooseLikeliest({ prediction, probabilities }: Scores, divisors: number[]): void {
  for (let row = 0; row < prediction.length; row++) {
    let best = -1;
    for (let index = 0; index < divisors.length; index++) {
      const ratio = probabilities[index][row] / divisors[index];
      if (!(ratio > best)) continue;
      best = ratio;
      prediction[row] = index;
    }
  }
}
