import type { Field } from '../../../data/batch/field.js';
import { decodeEntries } from '../../../data/batch/text.js';
import { indexerOf } from '../../../ml/estimators/als/model/catalogues.js';
import type { AlsHead } from '../../../ml/estimators/als/model/head.js';
import type { Binding } from '../../../ml/features/stage.js';
import type { IdIndexer } from '../../../ml/features/stages/id-indexer.js';
import type { Builder, HeadExporter } from './builder.js';
import type { SparkTable } from './parquet.js';

/** A column that Spark's ALS reads, and the id that each of our users or items has in it. */
interface IdColumn {
  name: string;
  ids: number[];
}

/** Spark's ALS reads the two columns itself, where ours reads the vector that an IdIndexer makes of them. */
const columnsBehind = new WeakMap<Field, IdColumn[]>();

/** Spark's ids have 32 bits. Text and longer numbers are replaced by their places, which a StringIndexer gives. */
export function idIndexer({ ids }: IdIndexer, { inputs, outputs: [vector] }: Binding, spark: Builder): void {
  const columns = inputs.map((field, at): IdColumn => {
    const own = ids[at];
    const isNumbers = own instanceof BigInt64Array;
    if (isNumbers && own.every((id) => BigInt.asIntN(32, id) === id))
      return { name: spark.input(field), ids: Array.from(own, Number) };
    const labels = isNumbers ? Array.from(own, String) : decodeEntries(own);
    const inputCol = isNumbers
      ? spark.derive(field, 'text', (column) => `CAST(CAST(${column} AS BIGINT) AS STRING)`)
      : spark.input(field);
    const name = spark.feature(
      'StringIndexerModel',
      { inputCol, outputCol: spark.fresh(`${field.name}__index`), handleInvalid: 'keep' },
      { columns: { labelsArray: { list: { list: 'string' } } }, row: { labelsArray: [labels] } },
    );
    return { name, ids: [...labels.keys()] };
  });
  columnsBehind.set(vector, columns);
}

export const alsExporter: HeadExporter<AlsHead> = {
  add({ rank, userFactors, itemFactors }, { stages }, features, spark) {
    const [users, items] = columnsBehind.get(features) as IdColumn[];
    const tableOf = ({ ids }: IdColumn, factors: Float32Array): SparkTable => ({
      columns: { id: 'integer', features: { list: 'float' } },
      rows: ids.map((id, at) => ({ id, features: [...factors.subarray(at * rank, (at + 1) * rank)] })),
    });
    spark.last({
      className: 'recommendation.ALSModel',
      params: {
        userCol: users.name,
        itemCol: items.name,
        predictionCol: spark.predictionCol,
        coldStartStrategy: indexerOf(stages).onUnknown,
        blockSize: 4096,
      },
      facts: { rank },
      tables: { userFactors: tableOf(users, userFactors), itemFactors: tableOf(items, itemFactors) },
    });
  },
};
