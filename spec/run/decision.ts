// What a run's result says of the class that matters, of a baseline, and of the model's decision.
import type { ThresholdGoal } from '../pipeline/decision.js';

export type Metrics = Record<string, number | null>;
type LabelValue = string | number | boolean;

/** How the model did on the positive class. The four counts are sums of row weights. */
export interface PositiveClass {
  label: LabelValue;
  /** Its place among the model's classes. */
  classIndex: number;
  truePositives: number;
  falsePositives: number;
  falseNegatives: number;
  trueNegatives: number;
  /** Of this class, over all the rows. For a calibrated model it is close to the class's share of them. A LinearSVC has none. */
  meanProbability?: number;
}

/** A model that always gives the same answer, measured on the same rows. */
export interface Baseline {
  /** The commonest class, the mean label, or for a recommender a few words on what it recommends. */
  guess: LabelValue;
  metrics: Metrics;
}

export interface DecisionSummary {
  /** The training rows that it was fitted on. */
  heldOutRows: number;
  calibrate?: 'isotonic' | 'sigmoid';
  /** The positive class is predicted when its probability is at least this. */
  threshold?: number;
  goal?: ThresholdGoal;
  /** What a threshold that was chosen for a goal gives on the held-out rows. */
  heldOut?: { precision: number; recall: number };
  /** The share of the labels that the intervals are meant to hold. */
  interval?: number;
}
