import { z } from 'zod';
import { type Column, NUMBER_ARRAYS } from '../../data/batch/column.js';
import { shortestFloat } from '../../data/batch/spelling.js';
import { encodeEntries } from '../../data/batch/text.js';
import { EmberlineError } from '../../spec/errors.js';
import { didYouMean, quoted, quotedList } from '../../spec/text/wording.js';

export const MOST_CLASSES = 1000;
const LONGEST_SHOWN = 200;

const name = z.string();

/** A classifier's classes, in the order of its outputs and in the label's own values. A BOOLEAN is 0 or 1. */
export const classesSchema = z.union([
  z.strictObject({ type: z.literal('TEXT'), values: z.array(name).min(2).max(MOST_CLASSES) }),
  z.strictObject({
    type: z.enum(['BOOLEAN', 'INTEGER', 'BIGINT', 'FLOAT', 'DOUBLE']),
    values: z.array(z.number()).min(2).max(MOST_CLASSES),
  }),
]);

export type Classes = z.infer<typeof classesSchema>;
export type LabelValue = string | number | boolean;

export function classValues(classes: Classes): LabelValue[] {
  if (classes.type === 'BOOLEAN') return classes.values.map(Boolean);
  return classes.type === 'FLOAT' ? classes.values.map(shortestFloat) : classes.values;
}

/** As a run's result has them. That must fit in one of Temporal's messages, so long names are cut. */
export function shownClasses(classes: Classes): LabelValue[] {
  return classValues(classes).map((value) =>
    typeof value === 'string' && value.length > LONGEST_SHOWN ? `${value.slice(0, LONGEST_SHOWN)}...` : value,
  );
}

/** As they end the names of probability columns. */
export function classNames(classes: Classes): string[] {
  return classValues(classes).map(String);
}

/** The index of the class that `setting` names. */
export function requireClass(classes: Classes, value: LabelValue, setting: string): number {
  const [names, name] = [classNames(classes), String(value)];
  const at = names.indexOf(classes.type === 'TEXT' || names.includes(name) ? name : String(Number(name)));
  if (at >= 0) return at;
  const mend = didYouMean(name, names) || ` Use one of ${quotedList(names)}.`;
  throw new EmberlineError(
    'BAD_PIPELINE',
    `${setting} names ${quoted(name)}, which is no class of the training rows.${mend}`,
  );
}

/** Turns class indices into a column of the label's own values. */
export function classDecoder(classes: Classes): (indices: Float64Array) => Column {
  if (classes.type === 'TEXT') {
    const entries = encodeEntries(classes.values);
    return (indices) => ({ kind: 'text', codes: new Int32Array(indices), entries });
  }
  const { type, values } = classes;
  if (type === 'BIGINT') {
    const halves = new Int32Array(BigInt64Array.from(values, (value) => BigInt(Math.trunc(value))).buffer);
    return (indices) => {
      const decoded = new Int32Array(indices.length * 2);
      for (let row = 0; row < indices.length; row++) {
        decoded[2 * row] = halves[2 * indices[row]];
        decoded[2 * row + 1] = halves[2 * indices[row] + 1];
      }
      return { kind: 'number', type, values: new BigInt64Array(decoded.buffer), nulls: null };
    };
  }
  return (indices) => {
    const decoded = new NUMBER_ARRAYS[type](indices.length);
    for (let row = 0; row < indices.length; row++) decoded[row] = values[indices[row] | 0];
    return { kind: 'number', type, values: decoded, nulls: null };
  };
}
