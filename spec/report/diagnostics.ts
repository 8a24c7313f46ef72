// What a fit leaves for its report, beside the metrics.

/** Point `i` calls a row positive when its probability is at least `threshold[i]`. The first calls none, and has none. */
export interface RocCurve {
  falsePositiveRate: number[];
  truePositiveRate: number[];
  threshold: (number | null)[];
}

/** Rows of like probability: their weight, their mean probability, and the share that was positive. */
export interface CalibrationPoint {
  weight: number;
  predicted: number;
  observed: number;
}

/** Of one class against all the others. */
export interface ClassCurves {
  classIndex: number;
  roc: RocCurve;
  calibration: CalibrationPoint[];
}

/** How the positive class's probabilities did before they were calibrated. */
export interface Uncalibrated {
  calibration: CalibrationPoint[];
  meanProbability?: number;
  logLoss: number | null;
  brierScore?: number | null;
}

/** An even sample of a regressor's rows. */
export interface Residuals {
  rows: number;
  predicted: number[];
  actual: number[];
  /** The ends of each row's interval, where the model has them. */
  lower?: number[];
  upper?: number[];
}

export interface Coefficients {
  /** How many slots have a coefficient other than 0. */
  used: number;
  /** One for each margin, as in each of `largest`. */
  intercepts: number[];
  /** By the size of a coefficient times its feature's standard deviation, so that units do not decide the order. */
  largest: { feature: string; values: number[]; deviation: number }[];
}
