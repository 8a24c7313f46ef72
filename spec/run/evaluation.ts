// What a run's result says of a saved model that was measured on newly labelled rows.
import type { Period } from '../pipeline/evaluate.js';
import type { Metrics } from './decision.js';

/** The ends of a 95% confidence interval. */
export type ConfidenceInterval = [low: number, high: number];

/** By metric. It is null where the rows do not give one. */
export type ConfidenceIntervals = Record<string, ConfidenceInterval | null>;

/** The rows that share a value of the column `by`, or a period. */
export interface Segment {
  /** As text. A week goes by the date of its Monday. */
  value: string | null;
  rows: number;
  metrics: Metrics;
  intervals: ConfidenceIntervals;
}

export interface EvaluationSummary {
  label: string;
  /** Those that the metrics cover. */
  rows: number;
  /** Rows with no label, no valid weight or an unknown class, and rows that a stage skipped. */
  leftOut: number;
  intervals: ConfidenceIntervals;
  /** The threshold that was used, if the model's decision has one or it was overridden. */
  threshold?: number;
  by?: string;
  period?: Period;
  segments?: Segment[];
  /** The metrics that were worse than their `floors`. */
  floorsMissed: string[];
}

/** These say again what others do, so only `--json` has them unless one has missed its floor. */
const REPEATED = [
  'hammingLoss',
  'weightedRecall',
  'weightedPrecision',
  'weightedFalsePositiveRate',
  'truePositiveRateByLabel',
  'mse',
  'var',
];

/** The metrics that an evaluation's table lists. */
export function listedMetrics(metrics: Metrics, floorsMissed: string[]): string[] {
  return Object.keys(metrics).filter((name) => !REPEATED.includes(name) || floorsMissed.includes(name));
}

const SEGMENT_METRICS = [
  ['areaUnderROC', 'precisionByLabel', 'recallByLabel', 'costPerRow'],
  ['accuracy', 'f1', 'logLoss'],
  ['pinballLoss', 'rmse', 'mae', 'coverage'],
];

/** The few metrics that a table of segments has room for. */
export function segmentMetrics(metrics: Metrics): string[] {
  const known = SEGMENT_METRICS.map((names) => names.filter((name) => name in metrics));
  return known.find((names) => names.length > 0) ?? Object.keys(metrics).slice(0, 3);
}
