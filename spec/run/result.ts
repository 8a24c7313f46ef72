import type { TaskName } from '../models/tasks.js';
import type { OutputFormat, WriteMode } from '../pipeline/outputs.js';
import type { Baseline, DecisionSummary, Metrics, PositiveClass } from './decision.js';
import type { ConfidenceInterval, EvaluationSummary } from './evaluation.js';
import type { FitStatistics } from './statistics.js';

export type { ConfidenceInterval, Metrics };

/** How far a column of the scored rows is from the same column in training. */
export interface ColumnDrift {
  column: string;
  /** The population stability index. */
  psi: number;
  drifted: boolean;
  /** Set for a date or time that is mostly later than in training. That alone is not drift. */
  isLater?: true;
}

export interface Promotion {
  alias: string;
  promoted: boolean;
  reason: string;
  /** Both models' metric on the same rows, if they could be compared. `holder` is the version that had the alias. */
  comparison?: {
    holder: number;
    metric: string;
    rows: number;
    ofNew: number | null;
    ofHolder: number | null;
    /** Of `ofNew - ofHolder`. Absent where the rows do not give one. */
    interval?: ConfidenceInterval;
    /** True if the holder was refitted, and its model from before the refit stood in for it. */
    beforeRefit?: boolean;
  };
}

/** One combination of settings, and how it did in validation. */
export interface TuningTrial {
  /** Under names such as "model.maxDepth". */
  params: Record<string, unknown>;
  status: 'finished' | 'stopped' | 'failed';
  /** One for each fold that it got through. `null` where the fold's rows do not define the metric. */
  scores: (number | null)[];
  mean: number | null;
  deviation: number | null;
  seconds: number;
  error?: string;
}

export interface Tuning {
  metric: string;
  largerIsBetter: boolean;
  validation: 'kfold' | 'stratified' | 'grouped' | 'time';
  folds: number;
  /** The place in `trials` of the one that was refitted. */
  best: number;
  trials: TuningTrial[];
}

/** An entry of a pipeline's `outputs`, once it is written. */
export interface WrittenOutput {
  /** The source or step, unless the default was taken. */
  from?: string;
  out: string;
  format: OutputFormat;
  mode: WriteMode;
  rows: number;
  /** For a Delta table, the version that the write made. */
  version?: number;
}

export interface ScoredOutput extends Pick<WrittenOutput, 'out' | 'rows' | 'version'> {
  model: string;
  /** Absent for a model that is not in the store. */
  modelVersion?: number;
  /** How many rows had an unseen, missing or invalid value in each column, by what was done about it. */
  notes: { kind: string; column: string; count: number; example?: string }[];
  /** Largest first. Empty where the model has no profile of its training columns. */
  drift: ColumnDrift[];
}

export interface ColumnLeftOut {
  column: string;
  /** Text that follows the column's name, as in "is excluded". */
  reason: string;
}

/** What training decided from the pipeline and the data. */
export interface TrainingSummary {
  task: TaskName;
  /** Absent where the task has no label. */
  label?: string;
  /** Why it is that task, as in "the label holds text". */
  reason: string;
  /** For a classifier: each class and its training rows, in the order of the model's outputs. */
  classes?: { value: string | number | boolean; rows: number }[];
  /** The columns, other than the label, that the model takes no feature from. */
  columnsLeftOut: ColumnLeftOut[];
  /** The model that `continueFrom` named, as `name@version` or as its folder. */
  continuedFrom?: string;
  /** For each PCA stage: its output column, and each component's share of the variance. */
  pca?: { column: string; explainedVariance: number[] }[];
  /** For a generalized linear model: its deviance, and each coefficient's standard error and p-value. */
  statistics?: FitStatistics;
}

/** Where a run is in MLflow. */
export interface MlflowRun {
  runId: string;
  /** The URL of its page there. */
  page: string;
  /** Of the model, in MLflow's registry, which numbers versions by itself. */
  version?: number;
}

/** What `run` returns and `--json` prints. */
export interface RunResult {
  runId: string;
  status: 'succeeded';
  /** `webgpu` if a GPU did any of the training or scoring, and otherwise `wasm`. */
  backend: string;
  /** Absent when the pipeline trains no model, as are the metrics. */
  model?: { name: string; version: number; uri: string; digest: string; type: string };
  rows: { read: number; rejected: number; train: number; test: number };
  /** Present when the pipeline trains a model. */
  training?: TrainingSummary;
  metricsOn?: 'train' | 'test';
  /** `null` where the rows do not define one. */
  metrics?: Metrics;
  /** For a classifier of two classes, or one that has `positiveLabel`. */
  positive?: PositiveClass;
  baseline?: Baseline;
  /** Present when the pipeline has `decision`. */
  decision?: DecisionSummary;
  /** Present with `split.refit`: the rows that the saved model trained on. The metrics are from before that. */
  refit?: { rows: number };
  /** Present when the pipeline has `evaluate`. `metrics` are then of that model, and `rows.test` counts their rows. */
  evaluation?: EvaluationSummary & {
    model: { name: string; version?: number; type: string; digest: string };
    drift: ColumnDrift[];
  };
  /** Present when the pipeline has `tune`. */
  tuning?: Tuning;
  /** Present when the pipeline has `promote`. */
  promotion?: Promotion;
  /** Present when the pipeline has `outputs`. */
  outputs?: WrittenOutput[];
  scores: ScoredOutput[];
  warnings: string[];
  /** The run's record in the store, with the ROC curve, confusion matrix and loss curve. */
  record: string;
  /** The run's report in the store, a page of HTML. Absent, with a warning, if it could not be written. */
  report?: string;
  /** Present when the pipeline has `mlflow`. Absent, with a warning, if it could not be logged. */
  mlflow?: MlflowRun;
  seconds: { etl: number; train: number; save: number; score: number };
}

/** `base` and the contributions add up to the row's margin, such as its predicted value or its log odds. */
export interface Explanation {
  base: number;
  /** By input column. */
  contributions: Record<string, number>;
  /** By column of free text: the row's words that moved the score most. They are part of that column's contribution. */
  words?: Record<string, WordContribution[]>;
}

export interface WordContribution {
  word: string;
  contribution: number;
}

export interface Importance {
  feature: string;
  importance: number;
}
