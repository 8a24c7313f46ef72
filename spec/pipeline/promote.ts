import { z } from 'zod';
import { METRIC_NAMES, type MetricName } from '../models/tasks.js';
import { ALIAS_NAME } from '../text/names.js';
import { type ByLabelSettings, byLabelSettings } from './by-label.js';

/** A metric that a model will be judged by, and the setting that names it. */
export interface NamedMetric extends Pick<ByLabelSettings, 'metricLabel'> {
  setting: string;
  metric: MetricName;
}

export function namedMetrics({
  promote,
  tune,
}: {
  promote?: PromoteSpec;
  tune?: ByLabelSettings & { metric?: MetricName };
}): NamedMetric[] {
  const floors = Object.keys(promote?.floors ?? {}) as MetricName[];
  const metricLabel = promote?.metricLabel;
  return [
    ...(tune?.metric ? [{ setting: 'tune.metric', metric: tune.metric, metricLabel: tune.metricLabel }] : []),
    ...(promote?.metric ? [{ setting: 'promote.metric', metric: promote.metric, metricLabel }] : []),
    ...floors.map((metric) => ({ setting: 'promote.floors', metric, metricLabel })),
  ];
}

const metricName = z.enum(METRIC_NAMES);

export const promoteSchema = z.strictObject({
  alias: z
    .string()
    .regex(ALIAS_NAME, 'must start with a letter, and hold only letters, digits, "_" and "-".')
    .default('production')
    .describe('The alias that the new model takes if it is good enough.'),
  floors: z
    .partialRecord(metricName, z.number())
    .default({})
    .describe('The worst value allowed for each metric named: the least `areaUnderROC`, or the most `rmse`.'),
  metric: metricName
    .optional()
    .describe(
      'What it must beat the current model on. Default: what its quantile or threshold is for, or else ' +
        '`areaUnderROC`, `f1` past two classes, or `rmse`.',
    ),
  ...byLabelSettings,
  margin: z.number().min(0).default(0).describe('By how much it must beat the current model, in that metric.'),
  requireClearWin: z
    .boolean()
    .optional()
    .describe('Whether the whole 95% interval of the difference must be beyond the margin. Default: false.'),
});

export type PromoteSpec = z.infer<typeof promoteSchema>;
