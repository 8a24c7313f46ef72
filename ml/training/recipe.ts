import type { Field } from '../../data/batch/field.js';

/** How raw pages become examples. Plain data. */
export interface Recipe {
  input: Field[];
  featuresCol: string;
  labelCol: string;
  /** The label column's value for each class. Absent for a regressor. */
  classes?: (number | string)[];
  classWeights?: number[];
  weightCol?: string;
  validationCol?: string;
}
