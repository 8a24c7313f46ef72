import type { VectorColumn } from '../../../../data/batch/column.js';
import type { VectorField } from '../../../../data/batch/field.js';
import { forEachValue } from '../../../../kernels/features.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { describeSlot } from '../../../core/describe-slot.js';
import type { BayesHead } from './head.js';

type Kind = BayesHead['modelType'];

/** A feature's value that a kind of naive Bayes cannot take. */
export interface BadValue {
  slot: number;
  value: number;
  row: number;
}

function isAllowed(kind: Kind, value: number): boolean {
  if (kind === 'bernoulli') return value === 0 || value === 1;
  return Number.isFinite(value) && (kind === 'gaussian' || value >= 0);
}

export function areAllowed(kind: Kind, values: ArrayLike<number>, from = 0, to = values.length): boolean {
  for (let at = from; at < to; at++) if (!isAllowed(kind, values[at])) return false;
  return true;
}

export function firstBadValue(kind: Kind, { blocks }: VectorColumn, rows: number): BadValue | undefined {
  const isClean = blocks.every((block) => {
    if (block.kind === 'oneHot') return areAllowed(kind, block.scales ?? []);
    const [from, to] = block.kind === 'scalar' ? [0, rows] : [block.rowStarts[0], block.rowStarts[rows]];
    return areAllowed(kind, block.values, from, to);
  });
  let found: BadValue | undefined;
  for (let row = 0; !isClean && !found && row < rows; row++) {
    forEachValue(blocks, row, (slot, value) => {
      if (!isAllowed(kind, value)) found ??= { slot, value, row };
    });
  }
  return found;
}

/** `place` names the row, as in "training row 7". */
export function badValueError(
  kind: Kind,
  { slot, value }: BadValue,
  field: VectorField,
  place: string,
): EmberlineError {
  const found = `In ${place}, the feature ${describeSlot(field, slot)} is ${Number.isNaN(value) ? 'missing' : value}`;
  const [needs, mend] = !Number.isFinite(value)
    ? ['a finite value for every feature', 'Mend the value, or train with an Imputer stage.']
    : kind === 'bernoulli'
      ? ['features that are 0 or 1', 'Train with a Binarizer stage, or with another model.modelType.']
      : [
          'counts, which are 0 or more',
          'Mend the value, or train with model.modelType "gaussian", which takes any number.',
        ];
  return new EmberlineError('BAD_VALUE', `${found}, but ${kind} naive Bayes needs ${needs}. ${mend}`);
}
