import { quotedList } from '../text/wording.js';

/** What a pipeline's checks and a scorer need to know of each task. ml/tasks/ has how each is trained and measured. */
export const TASKS = {
  classification: {
    /** As messages name such a model. */
    noun: 'a classifier',
    hasLabel: true,
    /** The type of `prediction`, unless the model has classes, which have their own. */
    predictionType: 'DOUBLE',
    /** Where no metric is named, models are compared by the first of these that they have. */
    defaultMetrics: ['areaUnderROC', 'f1'],
    /** Whether more of each metric is better. */
    metrics: {
      areaUnderROC: true,
      areaUnderPR: true,
      accuracy: true,
      f1: true,
      weightedPrecision: true,
      weightedRecall: true,
      logLoss: false,
      precisionByLabel: true,
      recallByLabel: true,
      fMeasureByLabel: true,
      truePositiveRateByLabel: true,
      falsePositiveRateByLabel: false,
      brierScore: false,
      costPerRow: false,
    },
  },
  regression: {
    noun: 'a regressor',
    hasLabel: true,
    predictionType: 'DOUBLE',
    defaultMetrics: ['rmse'],
    metrics: {
      rmse: false,
      mse: false,
      mae: false,
      r2: true,
      mape: false,
      pinballLoss: false,
      huberLoss: false,
      coverage: true,
      intervalWidth: false,
    },
  },
  clustering: {
    noun: 'a clustering',
    hasLabel: false,
    predictionType: 'INTEGER',
    defaultMetrics: ['silhouette'],
    metrics: { silhouette: true, cost: false },
  },
  recommendation: {
    noun: 'a recommender',
    hasLabel: true,
    predictionType: 'DOUBLE',
    defaultMetrics: ['rmse', 'ndcgAtK'],
    metrics: {
      ndcgAtK: true,
      meanAveragePrecisionAtK: true,
      precisionAtK: true,
      recallAtK: true,
      rmse: false,
      mse: false,
      mae: false,
      r2: true,
    },
  },
} as const;

export type TaskName = keyof typeof TASKS;
export type MetricName = { [Name in TaskName]: keyof (typeof TASKS)[Name]['metrics'] }[TaskName];

/** One value of `model.type`. */
export interface ModelType {
  task: TaskName;
  /** The setting that names the label, if that is not `labelCol`. The `train` command then needs no --label. */
  labelSetting?: string;
  /** False for a classifier whose scores rank the rows and are not probabilities. */
  hasProbabilities?: false;
  /** Settings that the `train` command puts in place of Spark's defaults. */
  trainDefaults?: object;
}

export const HIGHER_IS_BETTER: Record<MetricName, boolean> = Object.assign(
  {},
  ...Object.values(TASKS).map(({ metrics }) => metrics),
);

export const METRIC_NAMES = Object.keys(HIGHER_IS_BETTER) as MetricName[];

/** The metrics that a classifier without probabilities lacks. */
export const PROBABILITY_METRICS = ['logLoss', 'brierScore'];

export const DEFAULT_METRICS: MetricName[] = [
  ...new Set(Object.values(TASKS).flatMap(({ defaultMetrics }) => defaultMetrics)),
];

/** Why a model lacks the metric. The text reads on from the name of the setting. */
export function metricProblem(metric: MetricName, task: TaskName, classCount = 2): string | undefined {
  const usable = Object.keys(TASKS[task].metrics).filter((name) => classCount <= 2 || !name.startsWith('areaUnder'));
  if (usable.includes(metric)) return undefined;
  const model = TASKS[task].noun + (classCount > 2 ? ` of ${classCount} classes` : '');
  return `names ${metric}, which ${model} does not have. Use one of ${quotedList(usable)}.`;
}

/** How much better `value` is than `other`. It is NaN, which fails every comparison, if either is undefined. */
export function improvement(metric: MetricName, value: number | null, other: number | null): number {
  return value === null || other === null ? Number.NaN : (value - other) * (HIGHER_IS_BETTER[metric] ? 1 : -1);
}

/** The metrics that are undefined, or worse than their floors. */
export function missedFloors(
  metrics: Record<string, number | null>,
  floors: Partial<Record<MetricName, number>>,
): MetricName[] {
  const named = Object.entries(floors) as [MetricName, number][];
  return named.filter(([name, worst]) => !(improvement(name, metrics[name], worst) >= 0)).map(([name]) => name);
}
