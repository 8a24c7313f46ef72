import type { Environment } from '../../data/environment.js';
import type { Table } from '../../data/etl/table.js';
import { tableFields } from '../../data/etl/table-fields.js';
import { isModelFile, writeModelFiles } from '../../data/registry/model-folder.js';
import { encodeModel } from '../../ml/pipeline/model/model-format.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { readModel } from '../read-model.js';

/** Writes another tool's model to the folder `to` as one of ours, for the columns that `table` has. Gives the warnings. */
export async function convertModel(uri: string, to: string, table: Table, env: Environment): Promise<string[]> {
  const { model, warnings } = (await isModelFile(env.storage, uri))
    ? await readModel(env.storage, uri, { columns: table.columns.map(({ name }) => name) })
    : await convertSparkModel(uri, table, env);
  await writeModelFiles(env.storage, to, encodeModel(model));
  return warnings;
}

async function convertSparkModel(
  uri: string,
  table: Table,
  env: Environment,
): Promise<{ model: SavedModel; warnings: string[] }> {
  const { completeModel, readSparkModel, requireInputs } = await import('../spark-model.js');
  const spark = await readSparkModel(env.storage, uri);
  requireInputs(spark, table.columns);
  const model = await completeModel(spark, { fields: await tableFields(table, env), timeZone: table.timeZone }, env);
  return { model, warnings: spark.warnings };
}
