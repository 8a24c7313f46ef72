import type { NumberColumn, ScalarBlock } from './column.js';

export function doubleColumn(values: Float64Array): NumberColumn {
  return { kind: 'number', type: 'DOUBLE', values, nulls: null };
}

/** Nulls become NaN. The result may be the column's own array. */
export function toDoubles({ values, nulls }: NumberColumn): Float64Array {
  if (values instanceof Float64Array && !nulls) return values;
  const doubles =
    values instanceof BigInt64Array
      ? longsToDoubles(values)
      : values instanceof Int32Array
        ? wordsToDoubles(values)
        : new Float64Array(values);
  if (nulls) for (let row = 0; row < nulls.length; row++) if (nulls[row]) doubles[row] = Number.NaN;
  return doubles;
}

/** V8's own conversion is several times slower. */
function wordsToDoubles(words: Int32Array): Float64Array {
  const doubles = new Float64Array(words.length);
  for (let row = 0; row < doubles.length; row++) doubles[row] = words[row];
  return doubles;
}

/** Reads the halves, since a BigInt for each row would be far slower. */
function longsToDoubles(longs: BigInt64Array): Float64Array {
  const halves = new Int32Array(longs.buffer, longs.byteOffset, longs.length * 2);
  const doubles = new Float64Array(longs.length);
  for (let row = 0; row < doubles.length; row++) doubles[row] = halves[2 * row + 1] * 2 ** 32 + (halves[2 * row] >>> 0);
  return doubles;
}

/** The column as one slot of a vector, with no copy and no loss of precision where its type allows. */
export function toScalarBlock(column: NumberColumn): ScalarBlock {
  const { values, nulls } = column;
  const direct = !nulls && (values instanceof Float32Array || values instanceof Int32Array);
  return { kind: 'scalar', values: direct ? values : toDoubles(column) };
}
