import type { VectorColumn } from '../../data/batch/column.js';
import type { VectorField } from '../../data/batch/field.js';
import type { TaskName } from '../../spec/models/tasks.js';
import type { Coefficients } from '../../spec/report/diagnostics.js';
import type { FitStatistics } from '../../spec/run/statistics.js';
import type { Shared } from '../passes/pass.js';
import type { Head } from './head.js';
import type { Recipe } from './recipe.js';

/** One page as a learner sees it. Stages may have dropped rows, even all of them. */
export interface Examples {
  page: number;
  rows: number;
  /** May hold NaN and infinities: each learner says what it makes of them. */
  features: VectorColumn;
  /** Finite values, or class indices. Empty where the task has no label. */
  labels: Float64Array;
  /** Finite and not negative; class weights are already in them. `null` when every weight is 1. */
  weights: Float64Array | null;
  /** Each row's key, from which random choices about the row are made. */
  keys: Uint32Array;
  /** 1 for the rows that `validationIndicatorCol` marks, where the model names one. */
  validation: Uint8Array | null;
}

/** What an estimator's learner gives. Of these, only `head` counts towards the model's digest. */
export interface Fit<Learned> {
  head: Learned;
  /** The loss after each iteration or round, where the learner has it at no cost. */
  lossCurve: { train: number[]; validation: number[] };
  /** For each slot of the feature vector, where the learner ranks them. They add up to 1. */
  importances?: Float64Array;
  coefficients?: Coefficients;
  statistics?: FitStatistics;
  loss?: LossParameters;
}

/** Of a regressor's own loss, so that it can be measured by that too. */
export interface LossParameters {
  quantile?: number;
  huberDelta?: number;
}

/** What is known of the training rows before a learner starts. Plain data. */
export interface Problem {
  recipe: Shared<Recipe>;
  features: VectorField;
  task: TaskName;
  /** How many classes the label has. Only classification has any. */
  classCount: number;
  /** With `continueFrom`: the head to add to, which is of the same type and has the same features and classes. */
  startFrom?: Head;
  /** Rows before any stage dropped some. */
  rows: number;
}
