import { z } from 'zod';
import { blockWidth, type VectorColumn } from '../../../../data/batch/column.js';
import type { VectorField } from '../../../../data/batch/field.js';
import { forEachValue, type Numbers } from '../../../../kernels/features.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import { describeSlot } from '../../../core/describe-slot.js';
import type { HeadKind } from '../../../core/head.js';
import { type IsotonicFit, isotonicAt } from '../../../core/isotonic.js';
import { finiteDoubles } from '../../../features/saved.js';
import { requireWidth } from '../../linear/model/scorer.js';

/** A curve of one slot. Its predictions fall where `isotonic` is false. */
export interface IsotonicHead extends IsotonicFit {
  type: 'isotonic';
  featureCount: number;
  featureIndex: number;
  isotonic: boolean;
}

const schema = z
  .strictObject({
    type: z.literal('isotonic'),
    featureCount: z.int32().min(1),
    featureIndex: z.int32().min(0),
    isotonic: z.boolean(),
    boundaries: finiteDoubles,
    predictions: finiteDoubles,
  })
  .refine(({ featureIndex, featureCount }) => featureIndex < featureCount, 'has a featureIndex past its features')
  .refine(
    ({ boundaries, predictions }) =>
      boundaries.length > 0 &&
      boundaries.length === predictions.length &&
      boundaries.every((x, at) => !(x < boundaries[at - 1])),
    'has boundaries that do not ascend, or do not match its predictions',
  );

/** The values of one slot. The result may be a block's own array. */
export function slotValues({ blocks }: VectorColumn, slot: number, rows: number): Numbers {
  let [at, offset] = [0, slot];
  while (offset >= blockWidth(blocks[at])) offset -= blockWidth(blocks[at++]);
  const block = blocks[at];
  if (block.kind === 'scalar') return block.values;
  const values = new Float64Array(rows);
  const take = (own: number, value: number, row: number): void => {
    if (own === offset) values[row] = value;
  };
  for (let row = 0; row < rows; row++) forEachValue([block], row, take);
  return values;
}

function missing(field: VectorField, slot: number, row: number): EmberlineError {
  return new EmberlineError(
    'BAD_VALUE',
    `In row ${formatCount(row + 1)} of the batch, the feature ${describeSlot(field, slot)} is missing, and ` +
      'IsotonicRegression needs it. Give it a value, or train with an Imputer stage.',
  );
}

export const isotonicKind: HeadKind<IsotonicHead> = {
  schema,
  scorer: (head, field) => ({
    score(features, rows) {
      requireWidth(features, head.featureCount);
      const values = slotValues(features, head.featureIndex, rows);
      const prediction = new Float64Array(rows);
      for (let row = 0; row < rows; row++) {
        if (Number.isNaN(values[row])) throw missing(field, head.featureIndex, row);
        prediction[row] = isotonicAt(head, values[row]);
      }
      return { prediction, probabilities: [] };
    },
  }),
};
