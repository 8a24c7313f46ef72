import type { ScalarBlock, VectorColumn } from '../../../../data/batch/column.js';
import type { HeadKind } from '../../../core/head.js';
import { type AlsHead, alsHeadSchema, predictPair } from './head.js';

/** The rows' users and items. */
export function pairsOf({ blocks }: VectorColumn): ScalarBlock['values'][] {
  return blocks.map((block) => (block as ScalarBlock).values);
}

export const alsKind: HeadKind<AlsHead> = {
  schema: alsHeadSchema,
  scorer: (head) => ({
    score(features, rows) {
      const [users, items] = pairsOf(features);
      const prediction = new Float64Array(rows);
      for (let row = 0; row < rows; row++) prediction[row] = predictPair(head, users[row], items[row]);
      return { prediction, probabilities: [] };
    },
  }),
};
