// What a fit takes over from the model that `continueFrom` names, and what it requires of that model.
import { type Field, findNamed, vectorSize } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { quoted, quotedList } from '../../../spec/text/wording.js';
import { classNames } from '../../core/classes.js';
import { compileStages } from '../../features/compile-stages.js';
import type { FittedFeatures } from '../../features/fitting/features-learner.js';
import type { StageTools } from '../../features/stage.js';
import type { SavedModel } from '../model/saved-model.js';
import type { Setup } from './setup.js';

const refusal = (problem: string): EmberlineError =>
  new EmberlineError(
    'BAD_PIPELINE',
    `The model that continueFrom names ${problem}, or remove continueFrom to train from the start.`,
  );

/** Its head knows only its own features, so its stages are kept as they were fitted. */
export async function inheritedFeatures(start: SavedModel, input: Field[], tools: StageTools): Promise<FittedFeatures> {
  const { stages, featuresCol, labelCol } = start;
  const { reads } = await compileStages(stages, start.input, [featuresCol], { ...tools, training: true });
  for (const { name, kind } of reads) {
    const field = findNamed(input, name);
    if (!field) throw refusal(`needs the column ${quoted(name)}, which is missing or excluded. Give it that column`);
    if (field.kind !== kind)
      throw refusal(`had ${quoted(name)} as ${kind}, and it is now ${field.kind}. Cast it in an etl step`);
  }
  // An RFormula puts the label in a column that the pipeline does not name.
  return {
    stages,
    featuresCol,
    labelCol: labelCol !== undefined && !findNamed(start.input, labelCol) ? labelCol : undefined,
  };
}

export function checkStartingModel(start: SavedModel, { spec, classes, features, recipe }: Setup): void {
  if (start.type !== spec.type) throw refusal(`is a ${start.type}, and this is a ${spec.type}. Name another`);
  if (start.labelCol?.toLowerCase() !== recipe.labelCol?.toLowerCase()) {
    throw refusal(
      `predicts ${quoted(start.labelCol ?? '')}, and this predicts ${quoted(recipe.labelCol ?? '')}. Name another`,
    );
  }
  const [had, has] = [start.classes, classes].map((each) => (each ? classNames(each) : []));
  if (had.length !== has.length || had.some((name, at) => name !== has[at])) {
    throw refusal(
      `has the classes ${quotedList(had)}, and the training rows have ${quotedList(has)}. Train on the same classes`,
    );
  }
  if (start.head.featureCount !== vectorSize(features))
    throw refusal('has vectors of another length. Give it the same columns');
  if (
    start.loss?.quantile !== undefined &&
    !('quantile' in spec && spec.lossType === 'quantile' && spec.quantile === start.loss.quantile)
  ) {
    throw refusal(`predicts the quantile ${start.loss.quantile}. Keep that loss`);
  }
}
