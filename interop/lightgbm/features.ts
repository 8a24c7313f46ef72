// LightGBM's file holds trees and lists of categories, and no stages. So each slot is traced back to a column, and
// what the stages do to that column is folded into the splits.
import { type Field, vectorSize } from '../../data/batch/field.js';
import { originOf } from '../../ml/features/scope.js';
import { slotName } from '../../ml/features/slots.js';
import { EmberlineError } from '../../spec/errors.js';
import { quoted, quotedList } from '../../spec/text/wording.js';
import type { RunningStages } from '../running-stages.js';

/** A column of the table that LightGBM is given. */
export interface Feature {
  name: string;
  field: Field;
  /** Its categories, where it is a pandas column of type `category`. */
  labels?: string[];
}

/** How a slot's value follows from one feature. */
export interface Slot {
  feature: Feature;
  /** The slot's value for each of the feature's labels. Without labels, it has the feature's own value. */
  values?: number[];
  /** Its value where the feature is missing. */
  missing: number;
  /** Its value for a category that is not among the labels, which LightGBM takes for a missing one. */
  unseen: number;
}

export function cannotExpress(what: string, mend = 'Export it with --format onnx.'): EmberlineError {
  return new EmberlineError('UNSUPPORTED', `LightGBM's format cannot express ${what}. ${mend}`);
}

const plainSlot = (name: string, field: Field): Slot => ({
  feature: { name, field },
  missing: Number.NaN,
  unseen: Number.NaN,
});

function inputSlots(field: Field): Slot[] {
  if (field.kind !== 'vector') return [plainSlot(field.name, field)];
  return Array.from({ length: vectorSize(field) }, (_, slot) => plainSlot(slotName(field, slot), field));
}

/** Adds to `warnings` what the user must do that the stages did. */
export function traceSlots({ inputs, steps, features }: RunningStages, warnings: Set<string>): Slot[] {
  const slotsOf = new Map(inputs.map((field) => [field, inputSlots(field)]));
  for (const { stage, binding } of steps) {
    const given = binding.inputs.flatMap((field) => slotsOf.get(field) ?? []);
    const [slot] = given;
    const [output] = binding.outputs;
    const isPlain = slot && !slot.values && Number.isNaN(slot.missing);
    const policy = 'handleInvalid' in stage ? stage.handleInvalid : undefined;
    if (stage.type === 'VectorAssembler') slotsOf.set(output, given);
    else if (stage.type === 'StringIndexer' && isPlain) {
      const { labels } = stage;
      const missing = policy === 'keep' ? labels.length : Number.NaN;
      const unseen = policy === 'pool' ? labels.length : missing;
      slotsOf.set(output, [
        { feature: { ...slot.feature, labels }, values: labels.map((_, at) => at), missing, unseen },
      ]);
    } else if (stage.type === 'TargetEncoder' && isPlain) {
      const [missing, ...values] = stage.encodings;
      const unseen = values.pop() as number;
      slotsOf.set(output, [{ feature: { ...slot.feature, labels: stage.categories }, values, missing, unseen }]);
    } else if (stage.type === 'OneHotEncoder' && slot.values && output.kind === 'vector') {
      const slotOf = (index: number): number =>
        index < stage.categorySize ? index : policy === 'keep' ? stage.categorySize : -1;
      const flags = Array.from({ length: vectorSize(output) }, (_, at) =>
        mapSlot(slot, (index) => Number(slotOf(index) === at)),
      );
      slotsOf.set(output, flags);
    } else if (stage.type === 'Imputer' && isPlain && Number.isNaN(stage.missingValue) && output.kind === 'number') {
      const cast = { INTEGER: Math.trunc, BIGINT: Math.trunc, FLOAT: Math.fround }[output.type as string] ?? Number;
      slotsOf.set(output, [{ ...slot, missing: cast(stage.surrogate) }]);
    } else if (stage.type === 'CalendarParts' && !stage.indexed) {
      for (const part of binding.outputs) slotsOf.set(part, inputSlots(part));
      warnings.add(
        `LightGBM takes no dates. In place of ${quoted(stage.inputCol)}, give it the numbers ` +
          `${quotedList(binding.outputs.map(({ name }) => name))}. Weekdays count from 1 for Monday.`,
      );
    } else {
      throw cannotExpress(
        `the ${stage.type} stage of ${quotedList(binding.inputs.map(originOf))}`,
        'Compute those features in an etl step and train again.',
      );
    }
    if (policy === 'error' || policy === 'skip') {
      warnings.add(
        `LightGBM will score the rows that the ${stage.type} stage ${policy === 'skip' ? 'skips' : 'refuses'}.`,
      );
    }
  }
  return slotsOf.get(features) as Slot[];
}

function mapSlot({ feature, values, missing, unseen }: Slot, map: (value: number) => number): Slot {
  return { feature, values: values?.map(map), missing: map(missing), unseen: map(unseen) };
}
