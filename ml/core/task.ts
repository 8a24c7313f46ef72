import type { Field, VectorField } from '../../data/batch/field.js';
import type { SettledSpec } from '../../spec/models/index.js';
import type { DecisionSpec, ThresholdGoal } from '../../spec/pipeline/decision.js';
import type { ClusterReport } from '../../spec/report/clusters.js';
import type { ClassCurves, Residuals, RocCurve, Uncalibrated } from '../../spec/report/diagnostics.js';
import type { Baseline, DecisionSummary, PositiveClass } from '../../spec/run/decision.js';
import type { Metrics, TrainingSummary } from '../../spec/run/result.js';
import type { Pass, Passes, Side } from '../passes/pass.js';
import type { Classes, LabelValue } from './classes.js';
import type { Decision, DecisionRule } from './decision.js';
import type { LossParameters, Problem } from './examples.js';
import type { Head, Scores } from './head.js';
import type { LabelField, LabelSummary } from './label-pass.js';
import type { Recipe } from './recipe.js';

/** What a model is for. Estimators that do the same task share their label handling, metrics and plots. */
export interface Task {
  /** Those that its functions ask for, so that a worker can find them by name. */
  passes: Pass<unknown, unknown>[];
  /** Absent where the task has no label. */
  label?: LabelHandling;
  /** It may ask for several passes. There is no checkpoint between them, so after a crash all are repeated. */
  evaluate(passes: Passes, candidate: Candidate, side: Side): Promise<Evaluation>;
  /** Measures two models on the same test rows. Undefined if no row can be used. */
  compare(pair: ModelPair): Promise<PairedEvaluation | undefined>;
}

/** A new model and the current one, in the two forms that a task may measure them in. */
export interface ModelPair {
  /** Both models' scores of the labelled test rows that neither was trained on, a batch at a time. */
  scoredRows(): AsyncIterable<[ofNew: ScoredRows, ofCurrent: ScoredRows]>;
  metricOptions: MetricOptions;
  /** Each model, with passes of its own over the training set. */
  candidates(): Promise<{ candidate: Candidate; passes: Passes }[]>;
  /** All the test rows, which those passes read. */
  testRows: number;
}

export interface PairedEvaluation {
  rows: number;
  /** Of the new model, then of the current one. */
  evaluations: Evaluation[];
  /** For each model, the same with each group of the rows left out in turn. Confidence intervals come from these. */
  replicates?: Evaluation[][];
}

export interface LabelHandling {
  /** Refuses a label that does not suit the task. */
  encode(label: Label, spec: SettledSpec, input: readonly Field[]): LabelEncoding;
  /** Warns of doubtful labels and of leakage, before time is spent on training. */
  check(passes: Passes, problem: Problem, summary: TrainingSummary, context: CheckContext): Promise<void>;
  /** Absent where the metrics are not sums over scored rows. */
  metrics?: MetricSums<unknown>;
  /** Fits a `decision` section. The candidate's recipe reads the held-out rows, and `rows` counts those and all the training rows. */
  fitDecision?(
    passes: Passes,
    candidate: Candidate,
    spec: DecisionSpec,
    rows: { heldOut: number; all: number },
  ): Promise<FittedDecision>;
}

export interface FittedDecision {
  decision: Decision;
  summary: DecisionSummary;
}

export interface CheckContext {
  pages: number;
  /** Whether the task was chosen from the label's values, not by the pipeline. */
  isGuessed: boolean;
}

export interface Label {
  field: LabelField;
  summary: LabelSummary;
}

/** How labels become the numbers that a learner sees, and scores become predictions. Empty for a plain quantity. */
export interface LabelEncoding {
  recipe?: Pick<Recipe, 'classes' | 'classWeights'>;
  classes?: Classes;
  classCounts?: TrainingSummary['classes'];
  rule?: DecisionRule;
  warnings?: string[];
}

export interface ScoredRows {
  /** `prediction` is taken as it is, so apply thresholds first. */
  scores: Scores;
  labels: Float64Array;
  weights: Float64Array | null;
}

/** What the metrics need to know of the model. Each member that is there adds metrics. */
export interface MetricOptions extends LossParameters {
  /** A classifier's, as the result names them. */
  classes?: LabelValue[];
  /** The index of the positive class. */
  positive?: number;
  costs?: ThresholdGoal['costs'];
  /** For a classifier whose scores only rank the rows. It takes away the measures of probabilities. */
  lacksProbabilities?: boolean;
}

/** Metrics as a sum over pages. A `Summary` is plain data, of a bounded size however many rows it covers. */
export interface MetricSums<Summary> {
  summarize(rows: ScoredRows, options?: MetricOptions): Summary;
  merge(left: Summary, right: Summary): Summary;
  evaluation(summary: Summary, options?: MetricOptions): Evaluation;
  /** A much smaller summary that gives nearly the same metrics, though no plots, for when many are kept. */
  compact?(summary: Summary): Summary;
}

/** A trained model that is to be measured. */
export interface Candidate extends DecisionRule {
  recipe: Recipe;
  features: VectorField;
  head: Head;
  metricOptions?: MetricOptions;
}

export interface Evaluation {
  /** Under Spark's names. */
  metrics: Metrics;
  roc?: RocCurve;
  /** `confusion[actual][predicted]` is the weight of such rows. */
  confusion?: number[][];
  /** For each metric that is a share of some rows, the weight of those rows. */
  denominators?: Record<string, number>;
  positive?: PositiveClass;
  baseline?: Baseline;
  uncalibrated?: Uncalibrated;
  /** Of the positive one of two classes, or of each of a few. */
  curves?: ClassCurves[];
  residuals?: Residuals;
  clusters?: ClusterReport;
}

/** JSON has no NaN, so a metric that the rows do not define is null. */
export function definedOrNull(metrics: Record<string, number>): Metrics {
  return Object.fromEntries(
    Object.entries(metrics).map(([name, value]) => [name, Number.isFinite(value) ? value : null]),
  );
}
