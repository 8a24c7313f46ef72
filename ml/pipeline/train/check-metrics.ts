import { EmberlineError } from '../../../spec/errors.js';
import { MODEL_TYPES, ownLossOf } from '../../../spec/models/index.js';
import { type MetricName, metricProblem } from '../../../spec/models/tasks.js';
import type { DecisionSpec } from '../../../spec/pipeline/decision.js';
import type { NamedMetric } from '../../../spec/pipeline/promote.js';
import { requireClass } from '../../core/classes.js';
import { positiveOf } from '../../core/decision.js';
import type { Setup } from './setup.js';

/** Refuses a metric that the model will not have, as soon as the label is known. */
export function checkMetrics(named: NamedMetric[], setup: Setup, decision: DecisionSpec | undefined): void {
  const { spec, summary, classes, rule = {} } = setup;
  const classCount = classes?.values.length ?? 0;
  const hasPositive = positiveOf(rule, classCount) !== undefined;
  const hasCosts = typeof decision?.threshold === 'object' && decision.threshold.costs !== undefined;
  const hasProbabilities = MODEL_TYPES[spec.type].hasProbabilities !== false || decision?.calibrate !== undefined;
  const hasInterval = decision?.interval !== undefined;
  const needs: Partial<Record<MetricName, [isMet: boolean, setting: string]>> = {
    logLoss: [hasProbabilities, 'decision.calibrate'],
    brierScore: hasProbabilities ? [hasPositive, 'model.positiveLabel'] : [false, 'decision.calibrate'],
    costPerRow: [hasCosts, 'decision.threshold.costs'],
    pinballLoss: [ownLossOf(spec) === 'pinballLoss', 'a model with the quantile loss'],
    huberLoss: [ownLossOf(spec) === 'huberLoss', 'a model with the huber loss'],
    coverage: [hasInterval, 'decision.interval'],
    intervalWidth: [hasInterval, 'decision.interval'],
  };
  for (const { setting, metric, metricLabel } of named) {
    const labelSetting = `${setting.split('.')[0]}.metricLabel`;
    if (classes && metricLabel !== undefined) requireClass(classes, metricLabel, labelSetting);
    const [isMet, needed] = metric.endsWith('ByLabel')
      ? [hasPositive || metricLabel !== undefined, `${labelSetting} or model.positiveLabel`]
      : (needs[metric] ?? [true]);
    const problem =
      metricProblem(metric, summary.task, classCount) ??
      (isMet ? undefined : `names ${metric}, which needs ${needed}. Add that, or name another metric.`);
    if (problem) throw new EmberlineError('BAD_PIPELINE', `${setting} ${problem}`);
  }
}
