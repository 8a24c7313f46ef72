import type { DecisionRule } from '../../../ml/core/decision.js';
import type { GlmHead } from '../../../ml/estimators/glm/model/head.js';
import type { LinearHead, LinearTerms } from '../../../ml/estimators/linear/model/head.js';
import type { SvcHead } from '../../../ml/estimators/svc/model/head.js';
import { LINK_POWERS } from '../../../spec/models/glm.js';
import type { HeadExporter } from './builder.js';
import { denseVector, MATRIX, type ParquetColumns, SPARSE, VECTOR } from './parquet.js';
import { Double, doubles, type SparkStage } from './stage-files.js';

const LOGISTIC_COLUMNS: ParquetColumns = {
  numClasses: 'integer',
  numFeatures: 'integer',
  interceptVector: VECTOR,
  coefficientMatrix: MATRIX,
  isMultinomial: 'boolean',
};

export const linearExporter: HeadExporter<LinearHead> = {
  add: (head, model, features, spark) => spark.last(linearStage(head, model, spark.input(features))),
};

function oneMargin({ featureCount, slots, coefficients, intercepts }: LinearTerms): Record<string, unknown> {
  const vector = { type: SPARSE, size: featureCount, indices: [...slots], values: [...coefficients] };
  return { intercept: intercepts[0], coefficients: vector };
}

export const svcExporter: HeadExporter<SvcHead> = {
  add: (head, _model, features, spark) =>
    spark.last({
      className: 'classification.LinearSVCModel',
      params: { featuresCol: spark.input(features), threshold: new Double(head.threshold) },
      tables: { data: { columns: { coefficients: VECTOR, intercept: 'double' }, rows: [oneMargin(head)] } },
    }),
};

/** An offset stays the last feature, with the coefficient 1, which gives Spark the same margin. */
export const glmExporter: HeadExporter<GlmHead> = {
  add(head, _model, features, spark) {
    const { family, link, variancePower = 0, linkPower = LINK_POWERS[link as keyof typeof LINK_POWERS] } = head;
    const settings =
      family === 'tweedie' ? { variancePower: new Double(variancePower), linkPower: new Double(linkPower) } : { link };
    spark.last({
      className: 'regression.GeneralizedLinearRegressionModel',
      params: { featuresCol: spark.input(features), family, ...settings },
      tables: { data: { columns: { intercept: 'double', coefficients: VECTOR }, rows: [oneMargin(head)] } },
    });
  },
};

function linearStage(head: LinearHead, { threshold = 0.5, thresholds }: DecisionRule, featuresCol: string): SparkStage {
  const { link, featureCount, intercepts } = head;
  const slots = [...head.slots];
  const margins = [...intercepts.keys()];
  const values = margins.flatMap((margin) => slots.map((_, at) => head.coefficients[at * margins.length + margin]));
  if (link === 'identity') {
    const rows = [{ ...oneMargin(head), scale: 1 }];
    return {
      className: 'regression.LinearRegressionModel',
      params: { featuresCol },
      tables: { data: { columns: { intercept: 'double', coefficients: VECTOR, scale: 'double' }, rows } },
    };
  }

  const isMultinomial = link === 'softmax';
  const coefficientMatrix = {
    type: SPARSE,
    numRows: margins.length,
    numCols: featureCount,
    colPtrs: [0, ...margins.map((margin) => (margin + 1) * slots.length)],
    rowIndices: margins.flatMap(() => slots),
    values,
    isTransposed: true,
  };
  const numClasses = isMultinomial ? margins.length : 2;
  const interceptVector = denseVector(intercepts);
  const row = { numClasses, numFeatures: featureCount, interceptVector, coefficientMatrix, isMultinomial };
  // A multinomial model has no single threshold, even for two classes.
  const rule =
    thresholds || (isMultinomial && threshold !== 0.5)
      ? { thresholds: doubles(thresholds ?? [1 - threshold, threshold]) }
      : { threshold: new Double(threshold) };
  return {
    className: 'classification.LogisticRegressionModel',
    params: { featuresCol, ...rule },
    tables: { data: { columns: LOGISTIC_COLUMNS, rows: [row] } },
  };
}
