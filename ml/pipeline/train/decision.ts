// A fit's `decision` section: which rows it holds out, what it needs of the model, and fitting it.

import { type Field, requireNamed } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MODEL_TYPES } from '../../../spec/models/index.js';
import { type DecisionSpec, decisionProblems, needsHeldOutRows } from '../../../spec/pipeline/decision.js';
import { pathText } from '../../../spec/problems.js';
import { quoted } from '../../../spec/text/wording.js';
import { positiveOf } from '../../core/decision.js';
import { labelPass } from '../../core/label-pass.js';
import type { Candidate, FittedDecision, LabelHandling } from '../../core/task.js';
import type { RowSubset } from '../../features/row-subset.js';
import type { Passes } from '../../passes/pass.js';
import { streamSeed } from '../../passes/seeds.js';
import { TASK_BY_NAME } from '../../tasks/index.js';
import type { Setup } from './setup.js';

/** Each class's held-out probabilities take up to 1.5 MB. */
const MOST_CALIBRATED_CLASSES = 100;

/** The training rows that the stages and the head are fitted on, or undefined for all of them. */
export function rowsBesideHeldOut(spec: DecisionSpec | undefined, input: Field[]): RowSubset | undefined {
  if (!spec || !needsHeldOutRows(spec)) return undefined;
  const column = (name: string, setting: string, kinds: Field['kind'][], needs: string): string => {
    const field = requireNamed(input, name, setting);
    if (kinds.includes(field.kind)) return field.name;
    throw new EmberlineError(
      'WRONG_TYPE',
      `${setting} names ${quoted(name)}, which must hold ${needs}. Cast it in an etl step.`,
    );
  };
  const { holdOut, seed, key = [], heldOutCol } = spec;
  return {
    isHeldOut: false,
    share: holdOut,
    seed: streamSeed(seed, 'heldOut'),
    key: [key].flat().map((name) => column(name, 'decision.key', ['text', 'number'], 'text or numbers')),
    heldOutCol:
      heldOutCol === undefined ? undefined : column(heldOutCol, 'decision.heldOutCol', ['number'], 'true or false'),
  };
}

/** Refuses a decision that does not suit the label, before the head is trained. */
export function checkDecision(spec: DecisionSpec, { spec: { type }, summary, classes, rule = {} }: Setup): void {
  const refuse = (message: string): never => {
    throw new EmberlineError('BAD_PIPELINE', message);
  };
  for (const { path, message } of decisionProblems(spec, summary.task)) refuse(`${pathText(path)} ${message}`);
  const classCount = classes?.values.length ?? 0;
  if (spec.calibrate && classCount > MOST_CALIBRATED_CLASSES) {
    refuse(
      `decision.calibrate takes at most ${MOST_CALIBRATED_CLASSES} classes, and the label has ${classCount}. Remove it.`,
    );
  }
  if (spec.threshold === undefined) return;
  if (MODEL_TYPES[type].hasProbabilities === false && !spec.calibrate) {
    refuse(`decision.threshold is on a probability, and a ${type} gives none. Add decision.calibrate.`);
  }
  if (positiveOf(rule, classCount) === undefined) {
    refuse(`decision.threshold is for one class, and the label has ${classCount}. Name it in model.positiveLabel.`);
  }
  if (rule.thresholds || rule.threshold !== undefined) {
    refuse(`The pipeline has both decision.threshold and model.threshold${rule.thresholds ? 's' : ''}. Remove one.`);
  }
}

export async function fitDecision(
  passes: Passes,
  spec: DecisionSpec,
  { recipe, summary }: Setup,
  candidate: Candidate,
  allRows: number,
): Promise<FittedDecision> {
  const { input, stages } = recipe;
  const subset = recipe.subset && { ...recipe.subset, isHeldOut: true };
  const request = subset && {
    staging: passes.share('held-out rows', { input, stages, subset }),
    labelCol: recipe.labelCol,
  };
  const heldOut = request ? (await passes.ask(labelPass, request)).rows : 0;
  if (subset && heldOut === 0) {
    const mend = spec.heldOutCol === undefined ? 'Raise decision.holdOut.' : 'Check decision.heldOutCol.';
    throw new EmberlineError('NO_INPUT', `No training row is held out to fit the decision on. ${mend}`);
  }
  // `checkDecision` has refused the tasks that have no decision.
  const { fitDecision: fit } = TASK_BY_NAME[summary.task].label as Required<LabelHandling>;
  return fit(passes, { ...candidate, recipe: { ...recipe, subset } }, spec, { heldOut, all: allRows });
}
