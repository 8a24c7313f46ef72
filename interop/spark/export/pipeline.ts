// One of our models as a PipelineModel of Spark's.

import { classNames } from '../../../ml/core/classes.js';
import type { HeadOfType, KnownHead } from '../../../ml/estimators/heads.js';
import type { StageTools } from '../../../ml/features/stage.js';
import type { FittedStage } from '../../../ml/features/stage-table.js';
import type { SavedModel } from '../../../ml/pipeline/model/saved-model.js';
import { EmberlineError } from '../../../spec/errors.js';
import { runningStages } from '../../running-stages.js';
import { alsExporter } from './als.js';
import { bayesExporter } from './bayes.js';
import { Builder, type HeadExporter } from './builder.js';
import { EXPORTERS, type StageExporter } from './feature-stages.js';
import { isotonicExporter } from './isotonic.js';
import { kmeansExporter } from './kmeans.js';
import { glmExporter, linearExporter, svcExporter } from './linear.js';
import { pipelineFiles } from './stage-files.js';
import { treeExporter } from './trees.js';

const HEAD_EXPORTERS: { [Type in keyof HeadOfType]: HeadExporter<HeadOfType[Type]> } = {
  linear: linearExporter,
  trees: treeExporter,
  glm: glmExporter,
  svc: svcExporter,
  bayes: bayesExporter,
  isotonic: isotonicExporter,
  als: alsExporter,
  kmeans: kmeansExporter,
};

export async function sparkPipeline(
  model: SavedModel,
  tools: StageTools,
): Promise<{ files: ReturnType<typeof pipelineFiles>; warnings: string[] }> {
  const { head, input, classes } = model;
  if (model.decision) {
    throw new EmberlineError(
      'UNSUPPORTED',
      'The model has a calibration, threshold or interval from `decision`, which a Spark pipeline cannot hold. Train it without that section.',
    );
  }
  const exporter = HEAD_EXPORTERS[head.type] as HeadExporter<KnownHead>;
  exporter.check?.(head);
  const { steps, features } = await runningStages(model, tools);

  const spark = new Builder(
    [...input.map(({ name }) => name), 'prediction', 'probability', 'rawPrediction'],
    model.outputCols,
  );
  for (const { stage, binding } of steps) (EXPORTERS[stage.type] as StageExporter<FittedStage>)(stage, binding, spark);
  exporter.add(head, model, features, spark);
  // Spark predicts a class's index, so any other label gets a column of its own.
  const names = classes ? classNames(classes) : [];
  const { outputCol = 'predictedLabel', labels = names } = model.labelled ?? {};
  if (labels.some((label, index) => label !== String(index))) {
    spark.feature('IndexToString', { inputCol: spark.predictionCol, outputCol: spark.fresh(outputCol), labels });
  }
  const readsClock = steps.some(({ binding }) =>
    binding.inputs.some((field) => field.kind === 'number' && field.type === 'TIMESTAMP'),
  );
  if (readsClock)
    spark.warnings.push(`The model reads timestamps in ${model.timeZone}. Set spark.sql.session.timeZone to that.`);
  return { files: pipelineFiles(spark.stages()), warnings: spark.warnings };
}
