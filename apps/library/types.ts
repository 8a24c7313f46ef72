// What the package's users see. It imports nothing that reaches the kernels, whose types they do not have.

import type { Table } from 'apache-arrow';
import type { LabelValue } from '../../ml/core/classes.js';
import type { TemporalOptions } from '../../orchestration/temporal/options.js';
import type { MeasureInput } from '../../spec/pipeline/evaluate.js';
import type { EvaluationSummary } from '../../spec/run/evaluation.js';
import type { ComputeOptions, StoreOptions } from '../../spec/run/options.js';
import type { ColumnDrift, Explanation, Importance, Metrics, RunResult } from '../../spec/run/result.js';

export interface Prediction {
  /** In the label's own values; null for a row that a stage skipped. */
  prediction: LabelValue | null;
  /** For a classifier, by label. */
  probability?: Record<string, number> | null;
  /** From a regressor that has `decision.interval`. */
  prediction_lower?: number;
  prediction_upper?: number;
  /** For a LinearSVC, or a classifier with `rawPredictionCol`: by label, the score before it becomes a probability. */
  rawPrediction?: Record<string, number> | null;
  /** For a GeneralizedLinearRegression with `linkPredictionCol`: the margin. */
  linkPrediction?: number | null;
  /** For a Spark pipeline that ends in an IndexToString: its text for the prediction. */
  label?: string;
  /** With `explain`, for a regressor or two classes. */
  explanation?: Explanation | null;
  /** With `explain`, for three classes or more: by label. */
  explanations?: Record<string, Explanation> | null;
}

export interface ScoreOptions {
  /** Whether to add how much each input column moved each score. */
  explain?: boolean;
  /** Predicts the positive class from this probability on, in place of the model's own threshold. */
  threshold?: number;
}

export interface PredictOptions extends ScoreOptions {
  /** Receives warnings about these rows' unseen and missing values, in place of the model's own `onWarning`. */
  onWarning?(message: string): void;
}

/** An Arrow table, or an object for each row. */
export type TableData = Table | readonly object[];

export interface ModelEvaluation extends EvaluationSummary, Pick<RunResult, 'positive' | 'baseline'> {
  metrics: Metrics;
  /** For a classifier: the weight of the rows of each true class (down) and predicted class (across). */
  confusion?: number[][];
  drift: ColumnDrift[];
}

/** One sum of a linear model: `intercept` plus each feature times its coefficient. */
export interface LinearTerms {
  /** For a classifier, the class whose odds rise with the sum. */
  label?: LabelValue;
  intercept: number;
  /** For one unit of each feature, after any stages that you named. Those with the coefficient 0 are left out. */
  features: Record<string, number>;
}

/** The id of a user or an item. A model gives whole numbers as bigints if some of its own are too long for a number. */
export type Id = string | number | bigint;

export interface RecommendOptions extends Pick<PredictOptions, 'onWarning'> {
  /** How many items each list has at most. Default: 10. */
  top?: number;
  /** Whether a user's list may have the items that they rated in training. */
  includeRated?: boolean;
}

export interface Recommendation {
  user: Id;
  /** False for a user that training did not see, who gets the most popular items, with no predictions. */
  isKnown: boolean;
  /** The best first. */
  items: { item: Id; prediction: number | null }[];
}

export interface SimilarItems {
  item: Id;
  /** False for an item that training did not see, whose list is empty. */
  isKnown: boolean;
  /** The closest first, by the cosine of their factors. */
  items: { item: Id; similarity: number }[];
}

export interface Model {
  /** Spark's name for the learner, such as "LogisticRegression". */
  readonly type: string;
  /** Present when it came from the store. */
  readonly name?: string;
  readonly version?: number;
  readonly digest: string;
  /** The columns that scoring needs. */
  readonly inputs: readonly string[];
  /** A classifier's labels, in the order of its `thresholds` and confusion matrix. */
  readonly classes?: readonly LabelValue[];
  /** The class that a threshold is about: the second of two, unless training named or inferred another. */
  readonly positiveLabel?: LabelValue;
  /** The threshold that its `decision` has. */
  readonly threshold?: number;
  /** For trees: each feature's share of the gain, largest first. */
  readonly importances?: readonly Importance[];
  /** From `fit`: on the rows that it trained on, so better than new rows will give. */
  readonly metrics?: Metrics;
  /** For a linear model: one sum, or one for each class if it is multinomial. */
  readonly coefficients?: readonly LinearTerms[];
  predict(rows: readonly object[], options?: PredictOptions): Promise<Prediction[]>;
  /** The table with `prediction` and `probability_<label>` after its own columns. */
  transform(table: Table, options?: ScoreOptions): Promise<Table>;
  /** Measures it on labelled rows in memory. Unlike the function `evaluate`, it records nothing. */
  evaluate(data: TableData, options?: MeasureInput): Promise<ModelEvaluation>;
  /** For a recommender: the best items for each user. */
  recommend(users: readonly Id[], options?: RecommendOptions): Promise<Recommendation[]>;
  /** For a recommender: the items that are most like each item. */
  similarItems(items: readonly Id[], options?: Omit<RecommendOptions, 'includeRated'>): Promise<SimilarItems[]>;
  /** Writes it to a folder that holds no model yet. */
  save(folder: string): Promise<void>;
}

/** What a model says of itself, wherever it is loaded. */
export type ModelFacts = Pick<Model, 'type' | 'classes' | 'positiveLabel' | 'threshold' | 'importances'>;

export type LoadOptions = StoreOptions & Pick<ComputeOptions, 'threads' | 'backend' | 'onWarning'>;

export interface FitOptions extends ComputeOptions {
  /** With false, `fit` saves the time of taking the metrics and the drift profile. */
  metrics?: boolean;
}

export type EvaluateOptions = MeasureInput & Omit<RunOptions, 'shards'>;

export interface RunOptions extends StoreOptions, ComputeOptions {
  /** Overrides, each as `a.b=value`. */
  set?: readonly string[];
  /** The day or instant that the run is for, which `{date}` and SQL's `current_date` give. Default: now. */
  date?: string;
  /** Runs on the workers of the Temporal server at HOST:PORT, with their threads and memory, and by default their store. */
  temporal?: string | TemporalOptions;
  /** On Temporal, over how many workers to spread the fit. Default: as many as make it faster. */
  shards?: number;
}
