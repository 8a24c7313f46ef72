import { type Field, findNamed } from '../../../data/batch/field.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MODEL_TYPES, type SettledSpec } from '../../../spec/models/index.js';
import { formatCount, plural, quoted } from '../../../spec/text/wording.js';
import { type Classes, classNames, MOST_CLASSES, requireClass, shownClasses } from '../../core/classes.js';
import type { DecisionRule } from '../../core/decision.js';
import type { LabelSummary, LabelTally } from '../../core/label-pass.js';
import { type LabelField, labelError } from '../../core/label-pass.js';
import type { Label, LabelEncoding } from '../../core/task.js';
import { choosePositive } from './positive-class.js';

export function encodeClasses({ field, summary }: Label, spec: SettledSpec, input: readonly Field[]): LabelEncoding {
  const { classes, tallies } = classesOf(field, summary, input);
  const weights = 'classWeight' in spec ? spec.classWeight : undefined;
  const { positive, warnings } = choosePositive(spec, classes, tallies);
  return {
    recipe: {
      classes: tallies.map(({ value }) => value),
      classWeights: weights && classWeightsOf(weights, classes, tallies),
    },
    classes,
    classCounts: shownClasses(classes).map((value, at) => ({ value, rows: tallies[at].rows })),
    rule: { ...ruleOf(spec, tallies.length), positive },
    warnings,
  };
}

/** The classes in ascending order of the label column's values, with each one's tally. */
function classesOf(
  field: LabelField,
  { tallies: unsorted }: LabelSummary,
  input: readonly Field[],
): { classes: Classes; tallies: LabelTally[] } {
  if (!unsorted) {
    const mend = field.kind === 'text' ? 'Group the rare ones in an etl step.' : 'Use a regressor for a quantity.';
    throw labelError(
      field,
      `has more than ${formatCount(MOST_CLASSES)} distinct values, too many for classes. ${mend}`,
    );
  }
  const tallies = unsorted.toSorted((a, b) => (a.value < b.value ? -1 : 1));
  const classes = inOwnValues(field, tallies, input);
  const weighty = tallies.filter((tally) => tally.weight > 0);
  if (weighty.length < 2) {
    const names = classNames(classes);
    const counts = tallies.map(
      ({ rows, weight }, at) => `${quoted(names[at])}: ${plural(rows, 'row')}${weight > 0 ? '' : ' of weight 0'}`,
    );
    throw labelError(
      field,
      `has only one class in the training rows (${counts.join(', ')}). A classifier needs at least two. ` +
        'Check the filters and the split, or add rows of another class.',
    );
  }
  if (classes.type === 'BIGINT' && !classes.values.every(Number.isSafeInteger)) {
    throw labelError(
      field,
      'holds whole numbers too long to tell apart as doubles. Cast it to VARCHAR in an etl step.',
    );
  }
  return { classes, tallies };
}

/** A label that a stage indexed is predicted as what the index stands for. */
function inOwnValues(field: LabelField, tallies: LabelTally[], input: readonly Field[]): Classes {
  if (field.kind === 'text') return { type: 'TEXT', values: tallies.map(({ value }) => String(value)) };
  const numbers = tallies.map(({ value }) => Number(value));
  const { levels, sources = [] } = field;
  if (!levels) return { type: field.type, values: numbers };
  const names = numbers.map((index) => levels[index] ?? '__unknown');
  const source = sources.length === 1 ? findNamed(input, sources[0]) : undefined;
  if (source?.kind === 'number' && source.type !== 'DATE' && source.type !== 'TIMESTAMP') {
    const values = names.map((name) => (source.type === 'BOOLEAN' ? ['false', 'true'].indexOf(name) : Number(name)));
    const fits = source.type === 'BOOLEAN' ? !values.includes(-1) : values.every(Number.isFinite);
    if (fits) return { type: source.type, values };
  }
  return { type: 'TEXT', values: names };
}

function classWeightsOf(
  setting: 'balanced' | Record<string, number>,
  classes: Classes,
  tallies: LabelTally[],
): number[] {
  if (setting === 'balanced') {
    const total = tallies.reduce((sum, tally) => sum + tally.weight, 0);
    return tallies.map(({ weight }) => (weight > 0 ? total / (tallies.length * weight) : 0));
  }
  const weights = tallies.map(() => 1);
  for (const [name, weight] of Object.entries(setting))
    weights[requireClass(classes, name, 'model.classWeight')] = weight;
  if (weights.filter((weight) => weight > 0).length < 2) {
    throw new EmberlineError('BAD_PIPELINE', 'model.classWeight must leave at least two classes a weight above 0.');
  }
  return weights;
}

function ruleOf(spec: SettledSpec, classCount: number): DecisionRule {
  const thresholds = 'thresholds' in spec ? spec.thresholds : undefined;
  // The threshold of a model without probabilities is on its margin, and its head applies it.
  if (MODEL_TYPES[spec.type].hasProbabilities === false) return {};
  const threshold = 'threshold' in spec && spec.threshold !== 0.5 ? spec.threshold : undefined;
  const refuse = (message: string): never => {
    throw new EmberlineError('BAD_PIPELINE', message);
  };
  if (thresholds && threshold !== undefined) refuse('The model has both threshold and thresholds. Remove one.');
  if (thresholds && thresholds.length !== classCount) {
    refuse(`model.thresholds lists ${thresholds.length}, but the label has ${classCount} classes. Give one for each.`);
  }
  if (threshold !== undefined && classCount !== 2) {
    refuse(`model.threshold is for two classes, but the label has ${classCount}. Use thresholds.`);
  }
  return { threshold, thresholds };
}
