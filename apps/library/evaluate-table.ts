import { computeOf } from '../../activities/compute.js';
import type { Batch } from '../../data/batch/column.js';
import type { Environment } from '../../data/environment.js';
import { requireValid } from '../../data/pipeline-file/load.js';
import { conclude } from '../../ml/pipeline/evaluation/conclude.js';
import { Evaluator } from '../../ml/pipeline/evaluation/evaluator.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { type MeasureInput, measureSchema } from '../../spec/pipeline/evaluate.js';
import { memoryTableOf } from './memory-table.js';
import type { ModelEvaluation, TableData } from './types.js';

export async function evaluateTable(
  model: SavedModel,
  data: TableData,
  settings: MeasureInput,
  env: Environment,
): Promise<ModelEvaluation> {
  const { fields, pageRows, batchAt } = memoryTableOf(data, model.timeZone, env.machine);
  const evaluator = await Evaluator.create(model, requireValid(measureSchema, settings), fields, computeOf(env));
  function* batches(): Iterable<Batch> {
    for (const page of pageRows.keys()) yield batchAt(page, evaluator.reads);
  }
  const { measured, summary } = conclude(evaluator, await evaluator.sum(batches(), 0), env.reporter.warn);
  const { metrics, positive, baseline, confusion } = measured;
  return { metrics, positive, baseline, confusion, ...summary };
}
