/** One coefficient of a generalized linear model. The last three are null where the rows do not determine it. */
export interface TermStatistics {
  feature: string;
  estimate: number;
  standardError: number | null;
  /** The estimate over its standard error. */
  tValue: number | null;
  pValue: number | null;
}

/** How a generalized linear model fits its training rows. A figure that is not defined is null. */
export interface FitStatistics {
  family: string;
  link: string;
  deviance: number;
  /** The deviance of the model that has only the intercept and the offset. */
  nullDeviance: number | null;
  /** The rows, less the coefficients that were estimated. */
  degreesOfFreedom: number;
  dispersion: number | null;
  aic: number | null;
  /** The intercept, then the features in their order. */
  terms: TermStatistics[];
  /** How many more terms there are than are listed. */
  unlisted: number;
  /** The categories that the others of their column are compared with. Each has the coefficient 0. */
  references: string[];
}
