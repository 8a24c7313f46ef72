import type { IsotonicHead } from '../../../ml/estimators/isotonic/model/index.js';
import type { HeadExporter } from './builder.js';

export const isotonicExporter: HeadExporter<IsotonicHead> = {
  add({ featureIndex, isotonic, boundaries, predictions }, _model, features, spark) {
    const columns = { boundaries: { list: 'double' }, predictions: { list: 'double' }, isotonic: 'boolean' } as const;
    spark.last({
      className: 'regression.IsotonicRegressionModel',
      params: { featuresCol: spark.input(features), featureIndex, isotonic },
      tables: { data: { columns, rows: [{ boundaries: [...boundaries], predictions: [...predictions], isotonic }] } },
    });
  },
};
