import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { distinctNumbers } from '../../../data/batch/distinct.js';
import { encodeEntries } from '../../../data/batch/text.js';
import { spell } from './spelling.js';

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
