import type { StageSpec } from '../../../spec/stages/index.js';
import type { FittedStage } from '../stage-table.js';
import type { IdIndexerSpec } from '../stages/id-indexer.js';
import type { TallyResult } from './tally-pass.js';

/** What an estimator needs of the default features. */
export interface FeatureEncoding {
  /** Whether a category becomes a slot for each value. Otherwise it becomes one slot that holds the value's index. */
  oneHot: boolean;
  /** Whether missing numbers are filled in with the column's mean. */
  impute: boolean;
  /** Whether numbers are scaled to a mean of 0 and a standard deviation of 1. */
  standardize?: boolean;
  /** How many of a column's values are told apart. The rarer ones are pooled. */
  mostCategories: number;
  /** Whether free text is split into words. The pipeline decides this, not the estimator. */
  textFeatures?: boolean;
}

/** Steps that an estimator adds after the pipeline's stages, or after the default features. */
export interface OwnFeatures {
  /** They must leave the vector that the learner reads in `featuresCol`. */
  steps(featuresCol: string): FitStepSpec[];
  /** Whether the steps can do without the default features, given these input columns. */
  isComplete?(input: readonly { name: string }[]): boolean;
}

/** The step that encodes columns by their types, each under its own name, and assembles them. */
export interface DefaultSpec {
  type: 'DefaultFeatures';
  inputCols: string[];
  outputCol: string;
  encoding: FeatureEncoding;
}

/** The step that standardizes the slots of the default features that came from numbers. */
export interface DefaultScalingSpec {
  type: 'DefaultScaling';
  inputCol: string;
  outputCol: string;
}

/** A formula's inner stages name their slots after its terms. */
export type FitStepSpec = (StageSpec & { groupName?: string }) | IdIndexerSpec | DefaultSpec | DefaultScalingSpec;

/** A stage that is not fitted yet, with the tallies that passes have computed for it so far. */
export interface UnfittedStep {
  spec: FitStepSpec;
  answers: TallyResult[];
}

export type FitStep = UnfittedStep | { fitted: FittedStage[] };
