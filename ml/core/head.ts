import type { z } from 'zod';
import type { VectorColumn } from '../../data/batch/column.js';
import type { VectorField } from '../../data/batch/field.js';
import { gather } from '../../data/batch/take.js';
import type { FeatureGroups } from '../../kernels/trees/forest.js';
import type { Machine } from '../../kernels/wasm/machine.js';

/** The last part of a model, which turns feature vectors into scores. Plain data. */
export interface Head {
  type: string;
  featureCount: number;
}

/** How one type of head is saved, scored and explained. */
export interface HeadKind<Saved extends Head> {
  schema: z.ZodType<Saved>;
  /**
   * False for a classifier whose `probabilities` only rank the rows. They then serve for curves and as the input of a
   * calibration, and no user sees them.
   */
  hasProbabilities?: false;
  /** `features` names the slots in errors. */
  scorer(head: Saved, features: VectorField, machine: Machine): HeadScorer;
  /** Spark's `rawPrediction`, with an array for each class, or the one margin of a regressor that has a link. */
  rawScorer?(head: Saved, features: VectorField, machine: Machine): RawScorer;
  /** Absent where the scores are not sums that columns contribute to. */
  explainer?(head: Saved, groups: FeatureGroups, machine: Machine): HeadExplainer;
  /** Where each margin is an intercept plus a coefficient times each slot. `coefficients` has each slot's in turn. */
  terms?(head: Saved): { slots: Int32Array; coefficients: Float64Array; intercepts: Float64Array };
  /** Whether its probabilities are shares of training rows, and so may be exactly 0 or 1. */
  givesShares?(head: Saved): boolean;
}

export type RawScorer = (features: VectorColumn, rows: number) => Float64Array[] | Promise<Float64Array[]>;

/** What a head makes of a batch of feature vectors. The arrays are the caller's to keep. */
export interface Scores {
  /** The predicted value, or the index of the likeliest class (the first of equals). Thresholds come later. */
  prediction: Float64Array;
  /** One array for each class; none for a regressor. */
  probabilities: Float64Array[];
  /** The ends of each row's interval, from a regressor that has a `decision`. */
  lower?: Float64Array;
  upper?: Float64Array;
}

export function takeScores({ prediction, probabilities, lower, upper }: Scores, rows: Int32Array): Scores {
  return {
    prediction: gather(prediction, rows),
    probabilities: probabilities.map((each) => gather(each, rows)),
    lower: lower && gather(lower, rows),
    upper: upper && gather(upper, rows),
  };
}

/** Splits a head's margins (its scores before the link function) among the features. A margin is its base plus its contributions. */
export interface HeadExplainer {
  /** For each margin, its mean over the training rows. */
  bases: Float64Array;
  /** Whether only the differences between the margins matter. */
  isSoftmax: boolean;
  /** By margin and then by group of features, a value for each row. The arrays are the caller's to keep. */
  explain(features: VectorColumn, rows: number): Float64Array[][];
}

/** The fast form of a learned head. A row's score depends on that row alone, whatever blocks hold it. */
export interface HeadScorer {
  score(features: VectorColumn, rows: number): Scores | Promise<Scores>;
}
