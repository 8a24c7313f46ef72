import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { encodeEntries } from '../../../data/batch/text.js';
import { ByteIndex } from './byte-index.js';
import { spell } from './spelling.js';

/** Each row's code, or -1 for null, and for each code the first row that has it. */
interface Distinct {
  codes: Int32Array;
  firstRows: number[];
}

function distinctNumbers(column: NumberColumn): Distinct {
  const { values, nulls } = column;
  if (values.length === 1) return { codes: Int32Array.of(nulls?.[0] ? -1 : 0), firstRows: nulls?.[0] ? [] : [0] };
  const words = asWords(values);
  return (words && distinctInRange(words, nulls)) ?? distinctByBytes(column);
}

/** Whole numbers as 32-bit ones, where they all fit. */
function asWords(values: NumberColumn['values']): Int32Array | undefined {
  if (values instanceof Int32Array) return values;
  if (values instanceof Uint8Array) return new Int32Array(values);
  if (!(values instanceof BigInt64Array)) return undefined;
  const halves = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
  const words = new Int32Array(values.length);
  for (let row = 0; row < words.length; row++) {
    if (halves[2 * row + 1] !== halves[2 * row] >> 31) return undefined;
    words[row] = halves[2 * row];
  }
  return words;
}

/** Integers that lie close together need no hashing. */
function distinctInRange(values: Int32Array, nulls: Uint8Array | null): Distinct | undefined {
  let low = 2 ** 31 - 1;
  let high = -(2 ** 31);
  for (let row = 0; row < values.length; row++) {
    if (nulls?.[row]) continue;
    if (values[row] < low) low = values[row];
    if (values[row] > high) high = values[row];
  }
  if (high < low || high - low > 2 * values.length) return undefined;
  const codeOf = new Int32Array(high - low + 1).fill(-1);
  const codes = new Int32Array(values.length);
  const firstRows: number[] = [];
  for (let row = 0; row < values.length; row++) {
    if (nulls?.[row]) {
      codes[row] = -1;
      continue;
    }
    if (codeOf[values[row] - low] < 0) codeOf[values[row] - low] = firstRows.push(row) - 1;
    codes[row] = codeOf[values[row] - low];
  }
  return { codes, firstRows };
}

function distinctByBytes({ values, nulls }: NumberColumn): Distinct {
  const bytes = new Uint8Array(values.buffer, values.byteOffset, values.byteLength);
  const width = values.BYTES_PER_ELEMENT;
  const index = new ByteIndex();
  const codes = new Int32Array(values.length);
  const firstRows: number[] = [];
  for (let row = 0; row < codes.length; row++) {
    codes[row] = nulls?.[row] ? -1 : index.add(bytes, row * width, (row + 1) * width);
    if (codes[row] === firstRows.length) firstRows.push(row);
  }
  return { codes, firstRows };
}

/** A column as the names of its categories. Each distinct number is spelled once, and NaN is null unless kept. */
export function asText(column: NumberColumn | TextColumn, { keepNaN = false } = {}): TextColumn {
  if (column.kind === 'text') return column;
  const { codes, firstRows } = distinctNumbers(column);
  const texts = firstRows.map((row) => spell(column.values[row], column.type));
  if (!keepNaN && texts.includes('NaN')) {
    const isNan = Uint8Array.from(texts, (text) => Number(text === 'NaN'));
    for (let row = 0; row < codes.length; row++) if (codes[row] >= 0 && isNan[codes[row]]) codes[row] = -1;
  }
  return { kind: 'text', codes, entries: encodeEntries(texts) };
}
