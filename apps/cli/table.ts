import type { ColumnSchema } from '../../spec/columns.js';

const WIDEST_CELL = 60;
const NUMBER_TYPE = /^(U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|FLOAT|DOUBLE|DECIMAL\(.*\))$/;

/** Control characters are shown escaped, so that data cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => {
    const escaped = JSON.stringify(char).slice(1, -1);
    return escaped === char ? `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}` : escaped;
  });
}

function widthOf(text: string): number {
  const wide =
    text.match(/[\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{Emoji_Presentation}]/gu)?.length ?? 0;
  return [...text.replace(/\p{M}/gu, '')].length + wide;
}

function cellOf(value: string | null): string {
  const characters = [...printable(value ?? 'NULL')];
  return characters.length > WIDEST_CELL ? `${characters.slice(0, WIDEST_CELL - 1).join('')}…` : characters.join('');
}

/** Aligned text, with each column's type under its name. */
export function textTable(columns: readonly ColumnSchema[], rows: readonly (string | null)[][]): string {
  const head = [columns.map(({ name }) => name), columns.map(({ type }) => type.toLowerCase())];
  const cells = [...head, ...rows].map((row) => row.map(cellOf));
  const widths = columns.map((_, at) => cells.reduce((widest, row) => Math.max(widest, widthOf(row[at])), 0));
  const line = (row: string[]): string =>
    row
      .map((cell, at) => {
        const gap = ' '.repeat(widths[at] - widthOf(cell));
        return NUMBER_TYPE.test(columns[at].type) ? gap + cell : cell + gap;
      })
      .join('  ')
      .trimEnd();
  cells.splice(
    2,
    0,
    widths.map((width) => '-'.repeat(width)),
  );
  return `${cells.map(line).join('\n')}\n`;
}
