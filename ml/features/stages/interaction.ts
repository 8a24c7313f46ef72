import { z } from 'zod';
import {
  type Block,
  blockWidth,
  type Column,
  type NumberColumn,
  type VectorColumn,
} from '../../../data/batch/column.js';
import type { SlotGroup } from '../../../data/batch/field.js';
import { sparseValues, widthOf } from '../../../data/batch/lists.js';
import { toDoubles } from '../../../data/batch/numbers.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MOST_SLOTS } from '../../../spec/stages/common.js';
import { formatCount, quotedList } from '../../../spec/text/wording.js';
import { manyToOne } from '../saved.js';
import { refuseTemporal, sourcesOf } from '../scope.js';
import { groupsOf, vectorField } from '../slots.js';
import type { Binding, Scope } from '../stage.js';
import { denseSlots, placedBlocks, scalarBlock } from '../values/blocks.js';

export const schema = z.strictObject({
  type: z.literal('Interaction'),
  ...manyToOne,
  /** What to call the slots, where `outputCol` is not a name that the user gave. */
  groupName: z.string().optional(),
});
type Interaction = z.infer<typeof schema>;

const MOST_NAMED_SLOTS = 10_000;

/** Spark encodes an index only if it has several levels. */
const levelCount = ({ levels }: SlotGroup): number => (levels && levels.length > 1 ? levels.length : 0);

export function bind({ type, inputCols, outputCol, groupName }: Interaction, scope: Scope): Binding {
  const inputs = inputCols.map((name) => refuseTemporal(scope.field(name, 'number', 'vector'), type));
  const factors = inputs.map(groupsOf);
  const widths = factors.map((groups) => groups.reduce((sum, group) => sum + (levelCount(group) || group.width), 0));
  const width = widths.reduce((product, each) => product * each);
  if (width > MOST_SLOTS) {
    throw new EmberlineError(
      'LIMIT',
      `The interaction of ${quotedList(sourcesOf(...inputs))} would have more than ${formatCount(MOST_SLOTS)} slots, ` +
        'which is the limit. Join the columns as text in SQL, and hash that with a FeatureHasher.',
    );
  }
  const named = width > 1 && width <= MOST_NAMED_SLOTS;
  const categories =
    named && factors.map(slotNames).reduce((left, right) => left.flatMap((a) => right.map((b) => `${a}:${b}`)));
  const group = {
    name: groupName ?? outputCol,
    sources: sourcesOf(...inputs),
    width,
    ...(categories && { categories }),
  };
  const indexSlots = factors.map(indexSlotsOf);
  return {
    inputs,
    outputs: [vectorField(outputCol, inputs, [group])],
    apply(columns, rows) {
      if (width === 0) return { columns: [{ kind: 'vector', blocks: [] }] };
      const encoded = columns.map((column, i) => encode(column, indexSlots[i], rows));
      return { columns: [{ kind: 'vector', blocks: encoded.reduce((left, right) => multiply(left, right, rows)) }] };
    },
  };
}

function slotNames(groups: SlotGroup[]): string[] {
  return groups.flatMap((group) => {
    if (levelCount(group) > 0) return group.levels as string[];
    return (
      group.categories ??
      Array.from({ length: group.width }, (_, i) => (group.width > 1 ? `${group.name}_${i}` : group.name))
    );
  });
}

/** The number of levels of each slot that holds an index. */
export function indexSlotsOf(groups: SlotGroup[]): Map<number, number> {
  const levels = new Map<number, number>();
  let slot = 0;
  for (const group of groups) {
    if (levelCount(group) > 0) levels.set(slot, levelCount(group));
    slot += group.width;
  }
  return levels;
}

/** 1 for each row whose vector Spark's assembler would store as sparse. Spark never sees an index of 0 in such a row. */
function sparseInSpark(vector: VectorColumn, rows: number): Uint8Array {
  const size = widthOf(vector);
  const { rowStarts, values } = sparseValues(vector, rows);
  return new Uint8Array(rows).map((_, row) => {
    let nonZeros = 0;
    for (let at = rowStarts[row]; at < rowStarts[row + 1]; at++) if (values[at] !== 0) nonZeros++;
    return Number(1.5 * (nonZeros + 1) < size);
  });
}

/** The column's blocks, with each index one-hot encoded. A missing index sets no slot. */
function encode(column: Column, indexSlots: Map<number, number>, rows: number): Block[] {
  const vector: VectorColumn =
    column.kind === 'vector' ? column : { kind: 'vector', blocks: [scalarBlock(toDoubles(column as NumberColumn))] };
  const lowest = column.kind === 'vector' && indexSlots.size > 0 ? sparseInSpark(column, rows) : new Uint8Array(rows);
  return placedBlocks(vector).flatMap(({ block, first }): Block[] => {
    if (![...indexSlots.keys()].some((slot) => slot >= first && slot < first + blockWidth(block))) return [block];
    return denseSlots(block, rows, 'Give the Interaction its category indices as columns of their own.').map(
      (values, i) => {
        const width = indexSlots.get(first + i);
        if (width === undefined) return scalarBlock(values);
        const codes = new Int32Array(rows);
        for (let row = 0; row < rows; row++)
          codes[row] = values[row] >= lowest[row] && values[row] < width ? values[row] : -1;
        return { kind: 'oneHot', width, codes, scales: null };
      },
    );
  });
}

/** The left slot varies slowest. 0 times anything is 0, so that it does not matter whether a 0 is stored. */
function multiply(left: Block[], right: Block[], rows: number): Block[] {
  const [a, b] = [left[0], right[0]];
  const [leftWidth, rightWidth] = [left, right].map((blocks) => widthOf({ kind: 'vector', blocks }));
  const width = leftWidth * rightWidth;
  if (left.length + right.length === 2 && a.kind === 'oneHot' && b.kind === 'oneHot' && !a.scales && !b.scales) {
    const codes = new Int32Array(rows);
    for (let row = 0; row < rows; row++)
      codes[row] = (a.codes[row] | b.codes[row]) < 0 ? -1 : a.codes[row] * b.width + b.codes[row];
    return [{ kind: 'oneHot', width, codes, scales: null }];
  }
  if (left.every((block) => block.kind === 'scalar') && right.every((block) => block.kind === 'scalar')) {
    return left.flatMap(({ values: x }) =>
      right.map(({ values: y }) => {
        const products = new Float64Array(rows);
        for (let row = 0; row < rows; row++) if (x[row] !== 0 && y[row] !== 0) products[row] = x[row] * y[row];
        return scalarBlock(products);
      }),
    );
  }
  const [x, y] = [left, right].map((blocks) => sparseValues({ kind: 'vector', blocks }, rows));
  let most = 0;
  for (let row = 0; row < rows; row++)
    most += (x.rowStarts[row + 1] - x.rowStarts[row]) * (y.rowStarts[row + 1] - y.rowStarts[row]);
  const [rowStarts, indices, values] = [new Int32Array(rows + 1), new Int32Array(most), new Float64Array(most)];
  let end = 0;
  for (let row = 0; row < rows; row++) {
    for (let i = x.rowStarts[row]; i < x.rowStarts[row + 1]; i++) {
      for (let j = y.rowStarts[row]; j < y.rowStarts[row + 1]; j++) {
        if (x.values[i] === 0 || y.values[j] === 0) continue;
        indices[end] = x.indices[i] * rightWidth + y.indices[j];
        values[end++] = x.values[i] * y.values[j];
      }
    }
    rowStarts[row + 1] = end;
  }
  return [{ kind: 'sparse', width, rowStarts, indices: indices.subarray(0, end), values: values.subarray(0, end) }];
}
