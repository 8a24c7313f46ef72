import { type Field, requireNamed, type VectorField, vectorSize } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { settleAutomatic } from '../../../spec/models/automatic.js';
import { labelColOf, labelSettingOf, MODEL_TYPES, type SettledSpec, weightColOf } from '../../../spec/models/index.js';
import type { FitSpec } from '../../../spec/pipeline/index.js';
import type { TrainingSummary } from '../../../spec/run/result.js';
import { quoted } from '../../../spec/text/wording.js';
import type { Classes } from '../../core/classes.js';
import type { DecisionRule } from '../../core/decision.js';
import { labelPass, requireLabelField, requireUsable } from '../../core/label-pass.js';
import type { Recipe } from '../../core/recipe.js';
import { BoundStages } from '../../features/bound-stages.js';
import type { FittedFeatures } from '../../features/fitting/features-learner.js';
import type { RowSubset } from '../../features/row-subset.js';
import type { BatchSql } from '../../passes/batch-sql.js';
import type { Passes } from '../../passes/pass.js';
import { TASK_BY_NAME } from '../../tasks/index.js';
import { guessTask } from '../../tasks/supervised/guess-task.js';
import { validationColOf } from './columns-used.js';

/** What is decided after the stages are fitted and before the head is trained. Plain data. */
export interface Setup {
  /** The model's settings, with `auto` replaced by a classifier or a regressor. */
  spec: SettledSpec;
  recipe: Recipe;
  features: VectorField;
  classes?: Classes;
  rule?: DecisionRule;
  summary: TrainingSummary;
  /** Whether the task was chosen from the label's values, not by the pipeline. */
  isGuessed: boolean;
}

/**
 * Finds the model's feature, label and weight columns in the output of the stages. It then counts the labels in one
 * pass, and from the counts decides the task and the classes.
 */
export async function setUp(
  { model: given, decision, input, subset }: FitSpec & { input: Field[]; subset?: RowSubset },
  fitted: FittedFeatures,
  passes: Passes,
  sql: BatchSql,
): Promise<Setup> {
  const { stages, featuresCol } = fitted;
  const bound = new BoundStages(input, { machine: passes.machine, sql });
  for (const stage of stages) await bound.add(stage);
  const features = requireNamed(bound.fields, featuresCol, 'model.featuresCol');
  if (features.kind !== 'vector') {
    throw new EmberlineError(
      'WRONG_TYPE',
      `model.featuresCol names ${quoted(features.name)}, which is no vector. End \`features\` with a VectorAssembler.`,
    );
  }
  const numberColumn = (setting: string, name: string | undefined): string | undefined => {
    const field = name === undefined ? undefined : requireNamed(bound.fields, name, setting);
    if (!field || field.kind === 'number') return field?.name;
    throw new EmberlineError(
      'WRONG_TYPE',
      `${setting} names ${quoted(field.name)}, which holds no numbers. Cast it in an etl step.`,
    );
  };
  const labelName = labelColOf(given);
  const field =
    labelName === undefined
      ? undefined
      : requireLabelField(requireNamed(bound.fields, fitted.labelCol ?? labelName, `model.${labelSettingOf(given)}`));
  const labelCol = field?.name;
  const weightCol = numberColumn('model.weightCol', weightColOf(given));
  const validationCol = numberColumn('model.validationIndicatorCol', validationColOf(given));

  const counts = await passes.ask(labelPass, {
    staging: passes.share('staging', { input, stages, subset }),
    labelCol,
    weightCol,
  });
  requireUsable(field, counts, weightCol);
  const label = field && { field, summary: counts };
  const guess = label && given.type === 'auto' ? guessTask(label, given, decision) : undefined;
  const classes = guess?.isClasses ? (counts.tallies?.length ?? Number.POSITIVE_INFINITY) : 0;
  const size = { rows: counts.rows, slots: vectorSize(features), classes };
  const spec = given.type === 'auto' ? settleAutomatic(given, size) : given;
  const { task } = MODEL_TYPES[spec.type];
  const encoding = label && TASK_BY_NAME[task].label?.encode(label, spec, input);
  for (const warning of encoding?.warnings ?? []) passes.reporter.warn(warning);
  return {
    spec,
    recipe: { input, stages, subset, featuresCol, labelCol, weightCol, validationCol, ...encoding?.recipe },
    features,
    classes: encoding?.classes,
    rule: encoding?.rule,
    summary: {
      task,
      label: field?.sources?.length === 1 ? field.sources[0] : labelCol,
      reason: guess?.reason ?? `the model is a ${spec.type}`,
      columnsLeftOut: [],
      classes: encoding?.classCounts,
    },
    isGuessed: guess?.isFromLabel ?? false,
  };
}
