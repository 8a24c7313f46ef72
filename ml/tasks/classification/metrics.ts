import type { MetricOptions, ScoredRows } from '../../core/task.js';
import { binProbabilities, MOST_CLASSES_WITH_CURVES } from './class-curves.js';
import { classHistogram, coarsened, mergeScoreHistograms, type ScoreHistogram } from './ranking.js';

export interface ClassificationSummary {
  classCount: number;
  /** The weight of rows of each true class (down) and predicted class (across). */
  confusion: Float64Array;
  logLoss: number;
  /** Weighted sums of the positive class's probability, and of its squared error. */
  probability: number;
  squaredError: number;
  /** With two classes: of the positive one. */
  ranking?: ScoreHistogram;
  /** With a few more. */
  binned?: Float64Array;
}

/** Spark's bound on a probability in the log loss. */
const CLIP = 1e-15;

const COMPACT_BINS = 2048;

export function summarizeClasses(rows: ScoredRows, { positive }: MetricOptions = {}): ClassificationSummary {
  const { scores, labels, weights } = rows;
  const { prediction, probabilities } = scores;
  const classCount = probabilities.length;
  const confusion = new Float64Array(classCount * classCount);
  let logLoss = 0;
  // Without weights, one logarithm serves for the product of many rows.
  let product = 1;
  for (let row = 0; row < labels.length; row++) {
    const label = labels[row] | 0;
    const probability = Math.min(Math.max(probabilities[label][row], CLIP), 1 - CLIP);
    confusion[label * classCount + (prediction[row] | 0)] += weights ? weights[row] : 1;
    if (weights) logLoss -= weights[row] * Math.log(probability);
    else product *= probability;
    if (product < 1e-280) {
      logLoss -= Math.log(product);
      product = 1;
    }
  }
  logLoss -= Math.log(product);
  const ranking = classCount === 2 ? classHistogram(rows, positive ?? 1) : undefined;
  const isBinned = classCount > 2 && classCount <= MOST_CLASSES_WITH_CURVES;
  const binned = isBinned ? binProbabilities(rows) : undefined;
  return { classCount, confusion, logLoss, ...sumsOfClass(rows, positive), ranking, binned };
}

function sumsOfClass(
  { scores, labels, weights }: ScoredRows,
  own: number | undefined,
): Pick<ClassificationSummary, 'probability' | 'squaredError'> {
  let probability = 0;
  let squaredError = 0;
  const ofClass = own === undefined ? [] : scores.probabilities[own];
  for (let row = 0; row < ofClass.length; row++) {
    const weight = weights ? weights[row] : 1;
    const error = ofClass[row] - Number(labels[row] === own);
    probability += weight * ofClass[row];
    squaredError += weight * error * error;
  }
  return { probability, squaredError };
}

export function compactClasses(summary: ClassificationSummary): ClassificationSummary {
  return { ...summary, ranking: summary.ranking && coarsened(summary.ranking, COMPACT_BINS), binned: undefined };
}

export function mergeClasses(left: ClassificationSummary, right: ClassificationSummary): ClassificationSummary {
  return {
    ...left,
    confusion: left.confusion.map((weight, cell) => weight + right.confusion[cell]),
    logLoss: left.logLoss + right.logLoss,
    probability: left.probability + right.probability,
    squaredError: left.squaredError + right.squaredError,
    ranking: left.ranking && right.ranking && mergeScoreHistograms(left.ranking, right.ranking),
    binned: left.binned?.map((sum, at) => sum + (right.binned?.[at] ?? 0)),
  };
}

export function confusionRows({ classCount, confusion }: ClassificationSummary): number[][] {
  return Array.from({ length: classCount }, (_, k) => [...confusion.subarray(k * classCount, (k + 1) * classCount)]);
}

/** Each class counts by its share of the true labels. A metric that is undefined is NaN. */
export function classMetrics(rows: number[][], logLoss: number): Record<string, number> {
  const actual = rows.map((row) => row.reduce((sum, weight) => sum + weight, 0));
  const total = actual.reduce((sum, weight) => sum + weight, 0);
  let [correct, precision, f1, falsePositiveRate] = [0, 0, 0, 0];
  rows.forEach((row, k) => {
    if (actual[k] === 0) return;
    const predicted = rows.reduce((sum, other) => sum + other[k], 0);
    correct += row[k];
    precision += predicted === 0 ? 0 : actual[k] * (row[k] / predicted);
    f1 += actual[k] * ((2 * row[k]) / (actual[k] + predicted));
    falsePositiveRate += actual[k] * ((predicted - row[k]) / (total - actual[k]));
  });
  return {
    accuracy: correct / total,
    f1: f1 / total,
    weightedPrecision: precision / total,
    weightedRecall: correct / total,
    weightedFalsePositiveRate: falsePositiveRate / total,
    hammingLoss: (total - correct) / total,
    logLoss: logLoss / total,
  };
}
