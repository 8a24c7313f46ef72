import type { NumberColumn, TextColumn } from '../../../data/batch/column.js';
import { distinctNumbers } from '../../../data/batch/distinct.js';
import { encodeEntries } from '../../../data/batch/text.js';
import { spell } from './spelling.js';

/** A column as the names of its categories. Each distinct number is spelled once, and NaN is null unless kept. */
export function asText(column: NumberColumn | TextColumn, { keepNaN = false } = {}): TextColumn {
  if (column.kind === 'text') return column;
  const { codes, firstRows } = distinctNumbers(column);
  const texts = firstRows.map((row) => spell(column.values[row], column.type));
  const entries = encodeEntries(texts);
  if (keepNaN || !texts.includes('NaN')) return { kind: 'text', codes, entries };
  const isNan = Uint8Array.from(texts, (text) => Number(text === 'NaN'));
  return { kind: 'text', codes: codes.map((code) => (code >= 0 && isNan[code] ? -1 : code)), entries };
}
