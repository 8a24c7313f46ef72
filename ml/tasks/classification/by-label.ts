import type { ByLabelSettings } from '../../../spec/pipeline/by-label.js';
import type { PositiveClass } from '../../../spec/run/decision.js';
import type { Metrics } from '../../../spec/run/result.js';
import { type Classes, requireClass } from '../../core/classes.js';
import { definedOrNull, type Evaluation } from '../../core/task.js';

export type Outcomes = Pick<PositiveClass, 'truePositives' | 'falsePositives' | 'falseNegatives' | 'trueNegatives'>;

/** One class against all the others. */
export function outcomesOf(confusion: number[][], own: number): Outcomes {
  const outcomes = { truePositives: 0, falsePositives: 0, falseNegatives: 0, trueNegatives: 0 };
  confusion.forEach((row, actual) => {
    for (let predicted = 0; predicted < row.length; predicted++) {
      if (actual === own) outcomes[predicted === own ? 'truePositives' : 'falseNegatives'] += row[predicted];
      else outcomes[predicted === own ? 'falsePositives' : 'trueNegatives'] += row[predicted];
    }
  });
  return outcomes;
}

/** The weight of the rows that each by-label rate is a share of. */
export function byLabelDenominators(outcomes: Outcomes): Record<string, number> {
  const { truePositives, falsePositives, falseNegatives, trueNegatives } = outcomes;
  return {
    precisionByLabel: truePositives + falsePositives,
    recallByLabel: truePositives + falseNegatives,
    truePositiveRateByLabel: truePositives + falseNegatives,
    falsePositiveRateByLabel: falsePositives + trueNegatives,
  };
}

/** As in Spark, a class that is never predicted has precision 0. A metric that is undefined is NaN. */
export function byLabelMetrics(outcomes: Outcomes, beta = 1): Record<string, number> {
  const { truePositives, falsePositives, falseNegatives, trueNegatives } = outcomes;
  const [predicted, actual] = [truePositives + falsePositives, truePositives + falseNegatives];
  const hasRows = actual + falsePositives + trueNegatives > 0;
  return {
    precisionByLabel: predicted === 0 && hasRows ? 0 : truePositives / predicted,
    recallByLabel: truePositives / actual,
    fMeasureByLabel: ((1 + beta * beta) * truePositives) / (beta * beta * actual + predicted),
    truePositiveRateByLabel: truePositives / actual,
    falsePositiveRateByLabel: falsePositives / (falsePositives + trueNegatives),
  };
}

/** An evaluation's metrics, with the by-label ones for the class and the beta that `section` of a pipeline asks for. */
export function metricsByLabel(
  { metrics, confusion, positive }: Evaluation,
  classes: Classes | undefined,
  { metricLabel, beta }: ByLabelSettings,
  section: string,
): Metrics {
  if (!classes || !confusion) return metrics;
  const own =
    metricLabel === undefined ? positive?.classIndex : requireClass(classes, metricLabel, `${section}.metricLabel`);
  return own === undefined
    ? metrics
    : { ...metrics, ...definedOrNull(byLabelMetrics(outcomesOf(confusion, own), beta)) };
}
