// Where a model errs, and how it responds to its main columns. Both come from a sample of the rows that it is measured on.

/** What a column's numbers stand for. A time is in milliseconds on the pipeline's wall clock. */
export type ValueKind = 'number' | 'time' | 'boolean' | 'text';

export interface ErrorSegment {
  /** A category, or a range from `least` to `most`. With neither, `isRest` tells the rarer categories from the nulls. */
  value?: string;
  least?: number;
  most?: number;
  isRest?: boolean;
  rows: number;
  /** The share of wrong classes, or the mean absolute error. */
  error: number;
  /** The means of the label and the prediction. For a classifier, the share and probability of its positive class. */
  actual?: number;
  predicted?: number;
  /** The share of the positive class's rows that were found, where it has any. */
  recall?: number;
}

/** The mean prediction when the column is set to each of `values`, and the other columns stay as they are. */
export interface PartialDependence {
  values: (number | string)[];
  /** One for a regressor, or one for each class. */
  means: number[][];
}

export interface InspectedColumn {
  column: string;
  kind: ValueKind;
  segments: ErrorSegment[];
  dependence?: PartialDependence;
}

export interface Inspection {
  rows: number;
  /** Over the whole sample. */
  error: number;
  /** The most important first. */
  columns: InspectedColumn[];
}
