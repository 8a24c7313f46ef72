import type { Environment } from '../data/environment.js';
import { duckDbBatchSql } from '../data/sql/statement/batch-sql.js';
import { joinUri } from '../data/storage/uri.js';
import { EmberlineError } from '../spec/errors.js';
import { readModel } from './read-model.js';

/** Writes the model at `uri` as a PipelineModel in the new folder `out`. */
export async function exportToSpark(
  uri: string,
  out: string,
  { storage, machine, reporter }: Environment,
): Promise<void> {
  const { sparkPipeline } = await import('../interop/spark/export/pipeline.js');
  const { model, warnings: ofReading } = await readModel(storage, uri);
  const { files, warnings } = await sparkPipeline(model, { machine, sql: duckDbBatchSql });
  if ((await storage.stat(out)) || (await storage.list(out)).length > 0) {
    throw new EmberlineError('OUTPUT_IN_USE', `${out} is not empty. Remove it, or choose another folder.`);
  }
  try {
    for (const [path, content] of files) await storage.write(joinUri(out, path), content);
  } catch (error) {
    await storage.remove(joinUri(out, 'stages')).catch(() => {});
    throw error;
  }
  for (const warning of ofReading.concat(warnings)) reporter.warn(warning);
}

/** The formats that hold a model in one file. */
const FILE_WRITERS = {
  onnx: async () => (await import('../interop/onnx/write.js')).onnxFile,
  lightgbm: async () => (await import('../interop/lightgbm/write.js')).lightGbmText,
};
export type FileFormat = keyof typeof FILE_WRITERS;

/** Writes the model at `uri` to the new file `out`. Gives the columns that the exported model takes. */
export async function exportToFile(
  uri: string,
  format: FileFormat,
  out: string,
  { storage, machine, reporter }: Environment,
): Promise<string[]> {
  const { model, warnings: ofReading } = await readModel(storage, uri);
  const write = await FILE_WRITERS[format]();
  const { content, inputs, warnings } = await write(model, { machine, sql: duckDbBatchSql });
  if (!(await storage.create(out, content))) {
    throw new EmberlineError('OUTPUT_IN_USE', `${out} exists already. Remove it, or choose another name.`);
  }
  for (const warning of ofReading.concat(warnings)) reporter.warn(warning);
  return inputs;
}
