import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { IdIndex, type Ids, NO_ID } from '../values/id-index.js';
import type { Tally } from './tally.js';

/** The distinct ids in the order of their first rows, and how many rows have no usable id. */
export const ids: Tally<object, { ids: Ids; unusable: number }> = {
  ofPage(given) {
    const column = given as NumberColumn | TextColumn;
    const index = new IdIndex(column.kind);
    const indices = index.indices(column, true);
    const unusable = indices.includes(NO_ID) ? indices.filter((each) => each === NO_ID).length : 0;
    return { ids: index.ids(), unusable };
  },
  merge: (left, right) => ({ ids: IdIndex.of(left.ids, right.ids).ids(), unusable: left.unusable + right.unusable }),
};
