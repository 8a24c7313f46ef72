import { labelError } from '../../core/label-pass.js';
import { definedOrNull, type Evaluation, type MetricSums, type Task } from '../../core/task.js';
import { labelledEvaluation } from '../supervised/evaluate.js';
import { warnOfLeakage } from '../supervised/leakage.js';
import { leakagePass } from '../supervised/leakage-pass.js';
import { fitInterval, residualSamplePass } from './fit-interval.js';
import { mergeValues, type RegressionSummary, summarizeValues, valueMetrics } from './metrics.js';
import { residualsOf } from './residuals.js';

function evaluation(summary: RegressionSummary): Evaluation {
  const { weight, label, means, sample } = summary;
  const mse = label.spread / weight;
  const ofMean = definedOrNull({ rmse: Math.sqrt(mse), mse, r2: 1 - mse / mse });
  return {
    metrics: definedOrNull(valueMetrics(summary)),
    denominators: means.coverage && { coverage: means.coverage[1] },
    baseline: weight > 0 ? { guess: label.mean, metrics: ofMean } : undefined,
    residuals: sample && residualsOf(sample),
  };
}

const metrics: MetricSums<RegressionSummary> = {
  summarize: summarizeValues,
  merge: mergeValues,
  evaluation,
  compact: (summary) => ({ ...summary, sample: undefined }),
};

const { pass, evaluate, compare } = labelledEvaluation('regression.evaluation', metrics);

export const regression: Task = {
  passes: [leakagePass, pass, residualSamplePass],
  label: {
    encode({ field }) {
      if (field.kind !== 'text') return {};
      throw labelError(
        field,
        'holds text, and a regressor needs numbers. Use a classifier, or cast it in an etl step.',
      );
    },
    check: (passes, problem, _summary, { pages }) => warnOfLeakage(passes, problem, pages),
    metrics,
    fitDecision: fitInterval,
  },
  evaluate,
  compare,
};
