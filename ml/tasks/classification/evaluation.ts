import { PROBABILITY_METRICS } from '../../../spec/models/tasks.js';
import type { Baseline } from '../../../spec/run/decision.js';
import { definedOrNull, type Evaluation, type MetricOptions } from '../../core/task.js';
import { byLabelDenominators, byLabelMetrics, outcomesOf } from './by-label.js';
import { calibrationOf, curvesOfClasses } from './class-curves.js';
import { rankingMetrics } from './curves.js';
import { type ClassificationSummary, classMetrics, confusionRows } from './metrics.js';
import { scoreOfBin } from './ranking.js';

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

export function evaluateClasses(summary: ClassificationSummary, options: MetricOptions = {}): Evaluation {
  const { ranking, binned } = summary;
  const { classes, positive: classIndex } = options;
  const confusion = confusionRows(summary);
  const total = sum(confusion.map(sum));
  const evaluation: Evaluation = {
    metrics: definedOrNull(metricsOf(confusion, summary, options)),
    confusion,
    denominators: { accuracy: total, weightedRecall: total, hammingLoss: total },
    baseline: total > 0 ? baselineOf(confusion, options) : undefined,
    curves: binned && curvesOfClasses(binned),
  };
  if (classes && classIndex !== undefined && total > 0) {
    const outcomes = outcomesOf(confusion, classIndex);
    const meanProbability = options.lacksProbabilities ? undefined : summary.probability / total;
    evaluation.positive = { label: classes[classIndex], classIndex, ...outcomes, meanProbability };
    evaluation.denominators = { ...evaluation.denominators, ...byLabelDenominators(outcomes) };
  }
  if (!ranking) return evaluation;
  const { roc, ...areas } = rankingMetrics(ranking);
  const calibration = options.lacksProbabilities
    ? []
    : calibrationOf({ ...ranking, meanOf: (bin) => scoreOfBin(ranking, bin) });
  const curves = roc && [{ classIndex: classIndex ?? 1, roc, calibration }];
  return { ...evaluation, metrics: { ...areas, ...evaluation.metrics }, roc, curves };
}

function metricsOf(
  confusion: number[][],
  { logLoss, squaredError }: Pick<ClassificationSummary, 'logLoss' | 'squaredError'>,
  { positive, costs, lacksProbabilities }: MetricOptions,
): Record<string, number> {
  const metrics = classMetrics(confusion, logLoss);
  if (positive === undefined) return metrics;
  const outcomes = outcomesOf(confusion, positive);
  const total = sum(Object.values(outcomes));
  Object.assign(metrics, byLabelMetrics(outcomes), { brierScore: squaredError / total });
  for (const name of lacksProbabilities ? PROBABILITY_METRICS : []) delete metrics[name];
  if (costs) {
    const cost = costs.falsePositive * outcomes.falsePositives + costs.falseNegative * outcomes.falseNegatives;
    metrics.costPerRow = cost / total;
  }
  return metrics;
}

/** It always predicts the commonest class, and gives each class its share of the rows as its probability. */
function baselineOf(confusion: number[][], options: MetricOptions): Baseline | undefined {
  const { classes, positive } = options;
  if (!classes) return undefined;
  const actual = confusion.map(sum);
  const [total, commonest] = [sum(actual), actual.indexOf(Math.max(...actual))];
  const guessed = actual.map((weight) => actual.map((_, predicted) => (predicted === commonest ? weight : 0)));
  const share = actual[positive ?? 0] / total;
  const logLoss = sum(actual.map((weight) => (weight > 0 ? weight * Math.log(total / weight) : 0)));
  const areas = actual.length === 2 && share > 0 && share < 1 && { areaUnderROC: 0.5, areaUnderPR: share };
  const metrics = metricsOf(guessed, { logLoss, squaredError: total * share * (1 - share) }, options);
  return { guess: classes[commonest], metrics: definedOrNull({ ...areas, ...metrics }) };
}
