import type { DecisionSpec } from '../../../spec/pipeline/decision.js';
import type { Label } from '../../core/task.js';

/** Whole numbers with more distinct values than this are taken for a quantity. */
const MOST_NUMBERED_CLASSES = 10;

interface TaskGuess {
  isClasses: boolean;
  reason: string;
  /** False where a setting decided it. */
  isFromLabel: boolean;
}

/** Text, booleans, two values, and a few whole numbers that each recur are classes. Other numbers are a quantity. */
export function guessTask(
  { field, summary: { tallies, rows } }: Label,
  spec: { classWeight?: unknown; thresholds?: unknown; positiveLabel?: unknown; lossType?: string },
  decision?: DecisionSpec,
): TaskGuess {
  if (spec.lossType) {
    const isClasses = spec.lossType === 'logistic';
    return { isClasses, reason: `the model is a ${isClasses ? 'GBTClassifier' : 'GBTRegressor'}`, isFromLabel: false };
  }
  if (decision?.interval !== undefined && field.kind !== 'text') {
    return { isClasses: false, reason: 'the decision has an interval', isFromLabel: false };
  }
  if (spec.positiveLabel !== undefined && typeof spec.positiveLabel !== 'object') {
    return { isClasses: true, reason: 'the model has positiveLabel', isFromLabel: false };
  }
  if (spec.classWeight || spec.thresholds) {
    return { isClasses: true, reason: 'the model has classWeight or thresholds', isFromLabel: false };
  }
  const guess = (isClasses: boolean, holds: string): TaskGuess => ({
    isClasses,
    reason: `the label holds ${holds}`,
    isFromLabel: true,
  });
  if (field.kind === 'text') return guess(true, 'text');
  if (field.type === 'BOOLEAN') return guess(true, 'true and false');
  if (field.levels) return guess(true, 'the indices of categories');
  if (!tallies || tallies.length > MOST_NUMBERED_CLASSES) {
    return guess(false, `more than ${MOST_NUMBERED_CLASSES} different numbers`);
  }
  if (tallies.length <= 2) return guess(true, 'only two values');
  if (!tallies.every(({ value }) => Number.isInteger(value))) return guess(false, 'numbers with fractions');
  if (rows < 3 * tallies.length) return guess(false, 'numbers that seldom repeat');
  return guess(true, `only ${tallies.length} different whole numbers`);
}
