import { type Field, requireNamed, type VectorField } from '../data/batch/field.js';
import { BoundStages } from '../ml/features/bound-stages.js';
import { neededBindings } from '../ml/features/compile-stages.js';
import type { Binding, StageTools } from '../ml/features/stage.js';
import type { FittedStage } from '../ml/features/stage-table.js';
import type { SavedModel } from '../ml/pipeline/model/saved-model.js';

/** The part of a model's stages that scoring runs, which is the part that an export must express. */
export interface RunningStages {
  inputs: Field[];
  steps: { stage: FittedStage; binding: Binding }[];
  features: VectorField;
}

export async function runningStages(
  { input, stages, featuresCol }: SavedModel,
  tools: StageTools,
): Promise<RunningStages> {
  const bound = new BoundStages(input, tools);
  for (const stage of stages) await bound.add(stage);
  const features = requireNamed(bound.fields, featuresCol, 'The model') as VectorField;
  const { needed, running } = neededBindings(bound.bindings, input, [features], false);
  return {
    inputs: input.filter((field) => needed.has(field)),
    steps: running.map((binding) => ({ stage: stages[bound.bindings.indexOf(binding)], binding })),
    features,
  };
}
