import type { VectorColumn } from '../../data/batch/column.js';

/** What a model's last stage makes of a batch of feature vectors. The arrays are the caller's to keep. */
export interface Scores {
  /** The predicted value, or the index of the likeliest class (the first of equals). Thresholds come later. */
  prediction: Float64Array;
  /** One array for each class; none for a regressor. */
  probabilities: Float64Array[];
}

/** The fast form of a learned head. A row's score depends on that row alone, whatever blocks hold it. */
export interface HeadScorer {
  score(features: VectorColumn, rows: number): Scores;
}
