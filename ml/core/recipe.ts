import type { Field } from '../../data/batch/field.js';
import type { RowSubset } from '../features/row-subset.js';
import type { FittedStage } from '../features/stage-table.js';

/** The training columns, and the stages that were fitted on them. */
export interface FittedStages {
  input: Field[];
  stages: FittedStage[];
  /** With it, only some of the training rows are read. */
  subset?: RowSubset;
}

/** How raw pages become examples. Plain data. */
export interface Recipe extends FittedStages {
  featuresCol: string;
  /** Absent where the task has no label. */
  labelCol?: string;
  /** The label column's value for each class. Only a classifier has them. */
  classes?: (number | string)[];
  classWeights?: number[];
  weightCol?: string;
  validationCol?: string;
}
