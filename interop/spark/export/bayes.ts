import type { BayesHead } from '../../../ml/estimators/bayes/model/head.js';
import type { HeadExporter } from './builder.js';
import { DENSE, denseVector, MATRIX, VECTOR } from './parquet.js';
import { doubles } from './stage-files.js';

export const bayesExporter: HeadExporter<BayesHead> = {
  add({ modelType, featureCount, pi, theta, sigma }, { thresholds }, features, spark) {
    const matrixOf = (cells: Float64Array | undefined): object => ({
      type: DENSE,
      numRows: cells ? pi.length : 0,
      numCols: cells ? featureCount : 0,
      colPtrs: null,
      rowIndices: null,
      values: [...(cells ?? [])],
      isTransposed: false,
    });
    const row = { pi: denseVector(pi), theta: matrixOf(theta), sigma: matrixOf(sigma) };
    spark.last({
      className: 'classification.NaiveBayesModel',
      params: { featuresCol: spark.input(features), modelType, thresholds: thresholds && doubles(thresholds) },
      tables: { data: { columns: { pi: VECTOR, theta: MATRIX, sigma: MATRIX }, rows: [row] } },
    });
  },
};
