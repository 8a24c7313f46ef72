// Each of our fitted stages as stages of Spark's that give the same values.

import type { NumberField } from '../../../data/batch/field.js';
import type { Binding } from '../../../ml/features/stage.js';
import type { FittedStage } from '../../../ml/features/stage-table.js';
import { quoted } from '../../../spec/text/wording.js';
import { idIndexer } from './als.js';
import { type Builder, cannotExpress, type StageData, sqlDouble, sqlStage } from './builder.js';
import {
  bucketizer,
  interaction,
  oneHotEncoder,
  type StageOfType,
  stringIndexer,
  targetEncoder,
  vectorIndexer,
} from './category-stages.js';
import { DENSE, denseVector, MATRIX, VECTOR } from './parquet.js';
import { Double } from './stage-files.js';

/** Spark reads a stage that names this release as that release would: with its hash, and with no document counts. */
const AS_SPARK_2 = { sparkVersion: '2.4.8' };

export type StageExporter<Stage> = (stage: Stage, binding: Binding, spark: Builder) => void;

interface ExportedSettings {
  params?: Record<string, unknown>;
  data?: StageData;
  facts?: Record<string, unknown>;
}

function oneToOne<T>(name: string, settingsOf: (stage: T) => ExportedSettings = () => ({})): StageExporter<T> {
  return (stage, { inputs: [input], outputs: [output] }, spark) => {
    const { params, data, facts } = settingsOf(stage);
    spark.feature(name, { inputCol: spark.input(input), outputCol: spark.output(output), ...params }, data, facts);
  };
}

export function vectors(named: Record<string, Iterable<number>>): StageData {
  const entries = Object.entries(named);
  return {
    columns: Object.fromEntries(entries.map(([name]) => [name, VECTOR])),
    row: Object.fromEntries(entries.map(([name, values]) => [name, denseVector(values)])),
  };
}

function requireOwnNames(type: string, fields: Binding['inputs'], spark: Builder): void {
  const renamed = fields.find((field) => spark.nameOf(field) !== field.name);
  if (!renamed) return;
  throw cannotExpress(
    `a ${type} of ${quoted(renamed.name)}, a column that replaces another or has a dot in its name`,
    'Give that column a new, plain name, and train again.',
  );
}

const nullForNaN = (column: string): string => `nanvl(CAST(${column} AS DOUBLE), NULL)`;

/** Months and days count from 1, weekdays from 0 for Monday, and hours from 0. */
const CALENDAR_FIRSTS = { year: 0, month: 1, day: 1, weekday: 0, hour: 0 };

export const EXPORTERS: { [Type in FittedStage['type']]: StageExporter<StageOfType<Type>> } = {
  StringIndexer: stringIndexer,
  IdIndexer: idIndexer,
  OneHotEncoder: oneHotEncoder,
  TargetEncoder: targetEncoder,
  Bucketizer: bucketizer,
  Interaction: interaction,
  VectorIndexer: vectorIndexer,
  Tokenizer: oneToOne('Tokenizer'),
  RegexTokenizer: oneToOne('RegexTokenizer', ({ pattern, gaps, minTokenLength, toLowercase }) => ({
    params: { pattern, gaps, minTokenLength, toLowercase },
  })),
  StopWordsRemover: oneToOne('StopWordsRemover', ({ stopWords, caseSensitive }) => ({
    params: { stopWords, caseSensitive },
  })),
  NGram: oneToOne('NGram', ({ n }) => ({ params: { n } })),
  HashingTF: oneToOne('HashingTF', ({ numFeatures, binary, hash }) => ({
    params: { numFeatures, binary },
    facts: hash === 'spark2' ? AS_SPARK_2 : undefined,
  })),
  CountVectorizer: oneToOne('CountVectorizerModel', ({ vocabulary, minTF, binary }) => ({
    params: { minTF: new Double(minTF), binary },
    data: { columns: { vocabulary: { list: 'string' } }, row: { vocabulary } },
  })),
  IDF: oneToOne('IDFModel', ({ idf }) => ({ data: vectors({ idf }), facts: AS_SPARK_2 })),
  StandardScaler: oneToOne('StandardScalerModel', ({ std, mean, withMean, withStd }) => ({
    params: { withMean, withStd },
    data: vectors({ std, mean }),
  })),
  MinMaxScaler: oneToOne('MinMaxScalerModel', ({ min, max, originalMin, originalMax, arithmetic }) => ({
    params: { min: new Double(min), max: new Double(max) },
    data: vectors({ originalMin, originalMax }),
    facts: arithmetic === 'spark2' ? AS_SPARK_2 : undefined,
  })),
  MaxAbsScaler: oneToOne('MaxAbsScalerModel', ({ maxAbs, arithmetic }) => ({
    data: vectors({ maxAbs }),
    facts: arithmetic === 'spark2' ? AS_SPARK_2 : undefined,
  })),
  Normalizer: oneToOne('Normalizer', ({ p }) => ({ params: { p: new Double(p) } })),
  VectorSlicer: oneToOne('VectorSlicer', ({ indices }) => ({ params: { indices, names: [] } })),
  ChiSqSelector: oneToOne('VectorSlicer', ({ selectedFeatures }) => ({
    params: { indices: selectedFeatures.toSorted((a, b) => a - b), names: [] },
  })),
  PCA: oneToOne('PCAModel', ({ k, components, explainedVariance: shares }) => {
    const pc = {
      type: DENSE,
      numRows: components.length / k,
      numCols: k,
      values: [...components],
      isTransposed: false,
    };
    // A stage that was imported from Spark does not keep its variances.
    const explainedVariance = denseVector(shares ?? new Float64Array(k).fill(Number.NaN));
    return {
      params: { k },
      data: { columns: { pc: MATRIX, explainedVariance: VECTOR }, row: { pc, explainedVariance } },
    };
  }),
  VectorSizeHint() {},

  VectorAssembler({ handleInvalid = 'keep' }, { inputs, outputs: [output] }, spark) {
    const inputCols = inputs.map((input) => spark.sizedInput(input));
    spark.feature('VectorAssembler', { inputCols, outputCol: spark.output(output), handleInvalid });
  },

  FeatureHasher({ type, inputCols, numFeatures, categoricalCols }, { inputs, outputs: [output] }, spark) {
    requireOwnNames(type, inputs, spark);
    const categories = categoricalCols.length > 0 ? categoricalCols : undefined;
    spark.feature(type, { inputCols, outputCol: spark.output(output), numFeatures, categoricalCols: categories });
  },

  Binarizer({ threshold }, { inputs: [input], outputs: [output] }, spark) {
    const inputCol = input.kind === 'vector' ? spark.input(input) : spark.derive(input, 'number', nullForNaN);
    spark.feature('Binarizer', { inputCol, outputCol: spark.output(output), threshold: new Double(threshold) });
  },

  IndexToString({ labels }, { inputs: [input], outputs: [output] }, spark) {
    const inputCol = spark.derive(input, 'number', nullForNaN);
    spark.feature('IndexToString', { inputCol, outputCol: spark.output(output), labels });
  },

  /** As SQL, since an ImputerModel would take its type, and so its rounding, from the data that it is given. */
  Imputer({ missingValue, surrogate }, { inputs: [input], outputs: [output] }, spark) {
    spark.compute(spark.output(output), [spark.nameOf(input)], (column) => {
      const value = `CAST(${column} AS DOUBLE)`;
      const filled = `IF(${value} IS NULL OR ${value} = ${sqlDouble(missingValue)}, ${sqlDouble(surrogate)}, ${value})`;
      return `CAST(${filled} AS ${(output as NumberField).type})`;
    });
  },

  CalendarParts({ parts, indexed }, { inputs: [input], outputs }, spark) {
    for (const [at, { part }] of parts.entries()) {
      const first = part === 'year' || part === 'hour' || indexed ? 0 : 1;
      spark.compute(
        spark.output(outputs[at]),
        [spark.nameOf(input)],
        (column) => `${part}(${column}) + ${first - CALENDAR_FIRSTS[part]}`,
      );
    }
  },

  SQLTransformer({ type, sparkStatement }, { inputs, outputs, fields = [] }, spark) {
    if (sparkStatement === undefined) {
      throw cannotExpress(
        "a SQLTransformer in DuckDB's SQL",
        'Write it under dialect: spark, or move it to etl, and train again.',
      );
    }
    requireOwnNames(type, [...inputs, ...fields], spark);
    for (const output of outputs) spark.fresh(output.name);
    spark.last(sqlStage(sparkStatement));
  },
};
