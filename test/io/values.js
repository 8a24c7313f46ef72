import { denseValues, widthOf } from '../../data/batch/lists.js';
import { decodeEntries, textReader } from '../../data/batch/text.js';

/** A column as plain values, with null for a null. */
export function valuesOf(column, rows) {
  const each = (read) => Array.from({ length: rows }, (_, row) => (column.nulls?.[row] ? null : read(row)));
  if (column.kind === 'number') return each((row) => column.values[row]);
  if (column.kind === 'text') {
    const texts = decodeEntries(column.entries);
    return each((row) => (column.codes[row] < 0 ? null : texts[column.codes[row]]));
  }
  if (column.kind === 'tokens') {
    const { rowStarts, spans } = column;
    const read = textReader(column.bytes);
    const token = (at) => read(spans[2 * at], spans[2 * at + 1]);
    return each((row) =>
      Array.from({ length: rowStarts[row + 1] - rowStarts[row] }, (_, i) => token(rowStarts[row] + i)),
    );
  }
  const [dense, width] = [denseValues(column, rows), widthOf(column)];
  return each((row) => [...dense.subarray(row * width, (row + 1) * width)]);
}

/** Batches as one object of plain columns. */
export function tableOf(batches) {
  const names = [...batches[0].columns.keys()];
  return Object.fromEntries(
    names.map((name) => [name, batches.flatMap(({ columns, rows }) => valuesOf(columns.get(name), rows))]),
  );
}
