// Where handleInvalid is unset, an unseen value counts as missing. Spark has no such policy, so we add SQL before and after its stage.
import type { Field, NumberField } from '../../../data/batch/field.js';
import type { Binding } from '../../../ml/features/stage.js';
import type { FittedStage } from '../../../ml/features/stage-table.js';
import { quoted } from '../../../spec/text/wording.js';
import { type Builder, cannotExpress, sqlDouble } from './builder.js';
import { doubles } from './stage-files.js';

export type StageOfType<Type extends FittedStage['type']> = Extract<FittedStage, { type: Type }>;

const MISSING = sqlDouble(Number.NaN);
const asDouble = (column: string): string => `CAST(${column} AS DOUBLE)`;

export function stringIndexer(
  { labels, handleInvalid }: StageOfType<'StringIndexer'>,
  { inputs: [input], outputs: [output] }: Binding,
  spark: Builder,
): void {
  const isSparks = handleInvalid !== undefined && handleInvalid !== 'pool';
  // A number's category is its spelling, which depends on its type.
  const typed = (column: string): string => (input.kind === 'number' ? `CAST(${column} AS ${input.type})` : column);
  const inputCol =
    isSparks && input.kind === 'text'
      ? spark.input(input)
      : spark.derive(input, 'text', (column) => `CAST(${typed(column)} AS STRING)`);
  const index = spark.feature(
    'StringIndexerModel',
    {
      inputCol,
      outputCol: isSparks ? spark.output(output) : spark.fresh(`${output.name}__index`),
      handleInvalid: isSparks ? handleInvalid : 'keep',
    },
    { columns: { labelsArray: { list: { list: 'string' } } }, row: { labelsArray: [labels] } },
  );
  if (isSparks) return;
  spark.compute(spark.output(output), [index, inputCol], (kept, text) => {
    const isMissing = handleInvalid === 'pool' ? `${text} IS NULL` : `${kept} = ${labels.length}`;
    return `IF(${isMissing}, ${MISSING}, ${kept})`;
  });
}

/** As an index into an array in SQL, which Spark 3 can run too. */
export function targetEncoder(
  { inputCol, categories: labels, encodings, knowsNull, handleInvalid }: StageOfType<'TargetEncoder'>,
  binding: Binding,
  spark: Builder,
): void {
  const [[input], [output]] = [binding.inputs, binding.outputs];
  const index: Field = { ...output, name: `${output.name}__category` };
  const indexer = { type: 'StringIndexer', inputCol, outputCol: index.name, labels, handleInvalid: 'pool' } as const;
  stringIndexer(indexer, { ...binding, outputs: [index] }, spark);
  spark.compute(spark.output(output), [spark.nameOf(index), spark.nameOf(input)], (place, value) => {
    const isNull = input.kind === 'text' ? `${value} IS NULL` : `${value} IS NULL OR isnan(${asDouble(value)})`;
    const encoded = `array(${Array.from(encodings, sqlDouble)})[IF(${isNull}, 0, CAST(${place} AS INT) + 1)]`;
    if (handleInvalid !== 'error') return encoded;
    const isUnseen = `IF(${isNull}, ${!knowsNull}, ${place} = ${labels.length})`;
    return `IF(${isUnseen}, raise_error('A TargetEncoder was given a value that training did not see.'), ${encoded})`;
  });
}

function encode(
  index: string,
  outputCol: string,
  size: number,
  settings: { dropLast: boolean; handleInvalid: string },
  spark: Builder,
): string {
  const data = { columns: { categorySizes: { list: 'integer' } }, row: { categorySizes: [size] } } as const;
  return spark.feature('OneHotEncoderModel', { inputCol: index, outputCol, ...settings }, data);
}

/** A slot for each index below `width`. Any other value falls in the extra category, which is the one dropped. */
function encodeOrZeros(input: Field, outputCol: string, width: number, spark: Builder): string {
  const index = spark.derive(input, 'slot', (column) => {
    const value = asDouble(column);
    return `IF(${value} >= 0 AND ${value} < ${width} AND ${value} % 1 = 0, ${value}, ${sqlDouble(width)})`;
  });
  return encode(index, outputCol, width, { dropLast: true, handleInvalid: 'keep' }, spark);
}

export function oneHotEncoder(
  { categorySize, dropLast, handleInvalid }: StageOfType<'OneHotEncoder'>,
  { inputs: [input], outputs: [output] }: Binding,
  spark: Builder,
): void {
  if (!handleInvalid) {
    encodeOrZeros(input, spark.output(output), Math.max(0, categorySize - Number(dropLast)), spark);
    return;
  }
  const index = spark.derive(input, 'slot', (column) => `coalesce(${asDouble(column)}, ${MISSING})`);
  encode(index, spark.output(output), categorySize, { dropLast, handleInvalid }, spark);
}

export function bucketizer(
  { splits, handleInvalid }: StageOfType<'Bucketizer'>,
  { inputs: [input], outputs: [output] }: Binding,
  spark: Builder,
): void {
  const inRange = (value: string): string =>
    `${value} BETWEEN ${sqlDouble(splits[0])} AND ${sqlDouble(splits[splits.length - 1])}`;
  const inputCol = spark.derive(input, 'number', (column) =>
    handleInvalid ? asDouble(column) : `IF(${inRange(asDouble(column))}, ${asDouble(column)}, NULL)`,
  );
  spark.feature('Bucketizer', {
    inputCol,
    outputCol: spark.output(output),
    splits: doubles(splits),
    handleInvalid: handleInvalid ?? 'keep',
  });
}

/** Each factor goes in as a plain vector, since Spark tells an index by metadata that SQL does not keep. */
export function interaction(
  _stage: StageOfType<'Interaction'>,
  { inputs, outputs: [output] }: Binding,
  spark: Builder,
): void {
  const inputCols = inputs.map((input) => {
    const factor = spark.fresh(`${input.name}__factor`);
    const levels = (input as NumberField).levels?.length ?? 0;
    if (levels > 1) return encodeOrZeros(input, factor, levels, spark);
    if (input.kind === 'vector' && input.groups.some((group) => group.levels)) {
      throw cannotExpress(
        `this Interaction of ${quoted(input.name)}, a vector that holds category indices`,
        'Encode them first, and train again.',
      );
    }
    return spark.feature('VectorAssembler', {
      inputCols: [spark.sizedInput(input)],
      outputCol: factor,
      handleInvalid: 'keep',
    });
  });
  spark.feature('Interaction', { inputCols, outputCol: spark.output(output) });
}

export function vectorIndexer(
  { categories, handleInvalid }: StageOfType<'VectorIndexer'>,
  { inputs: [input], outputs: [output] }: Binding,
  spark: Builder,
): void {
  if (!handleInvalid) {
    spark.warnings.push(`In Spark, the VectorIndexer of ${quoted(input.name)} fails on a missing or unseen category.`);
  }
  const categoryMaps = categories.flatMap((values, key) =>
    values ? [{ key, value: values.map((category, index) => ({ key: category, value: index })) }] : [],
  );
  spark.feature(
    'VectorIndexerModel',
    { inputCol: spark.input(input), outputCol: spark.output(output), handleInvalid: handleInvalid ?? 'error' },
    {
      columns: { numFeatures: 'integer', categoryMaps: { key: 'integer', value: { key: 'double', value: 'integer' } } },
      row: { numFeatures: categories.length, categoryMaps },
    },
  );
}
