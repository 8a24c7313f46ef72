// Spark saves no column types. Where a model's answers depend on them, they come from the data of each call.
import { isDeepStrictEqual } from 'node:util';
import { completeModel, readSparkModel } from '../../activities/spark-model.js';
import { arrowFields } from '../../data/arrow/read-table.js';
import type { Field } from '../../data/batch/field.js';
import { inferField } from '../../data/batch/infer-field.js';
import type { Environment } from '../../data/environment.js';
import { classesOf } from '../../interop/spark/models/complete.js';
import { stageOf } from '../../interop/spark/models/imported-stage.js';
import { inputFields } from '../../interop/spark/models/input-fields.js';
import { hashOfPlain } from '../../ml/pipeline/model/model-format.js';
import { EmberlineError } from '../../spec/errors.js';
import { quotedList } from '../../spec/text/wording.js';
import { memoryTableOf } from './memory-table.js';
import { modelOf } from './model.js';
import type { Model } from './types.js';

const MOST_TYPINGS_KEPT = 16;
const MEND = 'Import it with data that shows them: emberline models import MODEL --sample DATA';

export async function loadSparkModel(uri: string, env: Environment): Promise<Model> {
  const spark = await readSparkModel(env.storage, uri);
  for (const warning of spark.warnings) env.reporter.warn(warning);
  const inputs = inputFields(spark).filter(({ isNeeded }) => isNeeded);
  const open = inputs.filter(({ certainty }) => certainty !== 'settled');
  if (open.length === 0) return modelOf(await completeModel(spark, {}, env), env);

  const typings = new Map<string, Promise<Model>>();
  const typed = (fields: Field[]): Promise<Model> => {
    const key = JSON.stringify(fields);
    const model = typings.get(key) ?? completeModel(spark, { fields }, env).then((saved) => modelOf(saved, env));
    if (typings.size === MOST_TYPINGS_KEPT) typings.clear();
    typings.set(key, model);
    return model;
  };
  const untyped = (columns: { name: string }[]): EmberlineError =>
    new EmberlineError(
      'AMBIGUOUS_INPUT',
      `${uri} depends on the types of ${quotedList(columns.map(({ name }) => name))}, which Spark does not save. ${MEND}`,
    );
  const { type, head, threshold, thresholds } = spark.predictor;
  return {
    type,
    digest: hashOfPlain({ stages: spark.stages.map(stageOf), head, threshold, thresholds }),
    inputs: inputs.map(({ name }) => name),
    classes: classesOf(spark.predictor)?.values,

    async predict(rows, options) {
      const fields = open.map((column) => inferField(column.name, valuesOf(rows, column.name), 'DOUBLE'));
      const predictions = await (await typed(fields)).predict(rows, options);
      // JavaScript has one 7, where Spark has both 7 and 7.0. An answer stands if it is the same for either.
      const asWhole = open.map((column, at) =>
        column.uses.has('typed') ? inferField(column.name, valuesOf(rows, column.name), 'BIGINT') : fields[at],
      );
      const unsure = fields.filter((field, at) => !isDeepStrictEqual(field, asWhole[at]));
      if (unsure.length === 0 || isDeepStrictEqual(predictions, await (await typed(asWhole)).predict(rows, options))) {
        return predictions;
      }
      throw untyped(unsure);
    },

    transform: async (table, options) => (await typed(arrowFields(table))).transform(table, options),

    evaluate: async (data, options) =>
      (await typed(memoryTableOf(data, 'UTC', env.machine).fields)).evaluate(data, options),
    recommend: async (users, options) => (await typed([])).recommend(users, options),
    similarItems: async (items, options) => (await typed([])).similarItems(items, options),

    async save(folder) {
      const unknown = open.filter(({ certainty }) => certainty === 'unknown');
      if (unknown.length > 0) throw untyped(unknown);
      await (await typed([])).save(folder);
    },
  };
}

/** A column's non-null values. Malformed rows are reported later, when they are scored. */
function valuesOf(rows: readonly object[], name: string): unknown[] {
  const cellOf = (row: object): unknown => {
    const cells = Object.entries(row ?? {});
    return (cells.find(([key]) => key === name) ??
      cells.find(([key]) => key.toLowerCase() === name.toLowerCase()))?.[1];
  };
  return (Array.isArray(rows) ? rows : []).map(cellOf).filter((value) => value !== null && value !== undefined);
}
