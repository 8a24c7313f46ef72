import type {
  Batch,
  Block,
  Column,
  NumberColumn,
  SparseBlock,
  TextColumn,
  TokensColumn,
  VectorColumn,
} from '../batch/column.js';
import { takeRows } from '../batch/take.js';

type Values = NumberColumn['values'];

/** The chosen rows of several batches as one, which keeps no text that its rows do not use. */
export function joinRows(parts: readonly { batch: Batch; rows: Int32Array }[]): Batch {
  const taken = parts.map(({ batch, rows }) => takeRows(batch, rows));
  const sizes = taken.map((batch) => batch.rows);
  const columns = new Map<string, Column>();
  for (const name of taken[0].columns.keys())
    columns.set(
      name,
      joinColumns(
        taken.map((batch) => batch.columns.get(name) as Column),
        sizes,
      ),
    );
  return { rows: sizes.reduce((sum, size) => sum + size, 0), columns };
}

function joinColumns(columns: Column[], sizes: number[]): Column {
  const [first] = columns;
  switch (first.kind) {
    case 'number': {
      const numbers = columns as NumberColumn[];
      return { ...first, values: concat(numbers.map(({ values }) => values)), nulls: joinNulls(numbers, sizes) };
    }
    case 'text':
      return joinText(columns as TextColumn[]);
    case 'tokens':
      return joinTokens(columns as TokensColumn[], sizes);
    case 'vector':
      return {
        kind: 'vector',
        blocks: first.blocks.map((_, at) => joinBlocks((columns as VectorColumn[]).map(({ blocks }) => blocks[at]))),
      };
  }
}

function concat<T extends Values>(arrays: T[]): T {
  if (arrays.length === 1) return arrays[0];
  const joined = new (arrays[0].constructor as new (length: number) => T)(
    arrays.reduce((sum, { length }) => sum + length, 0),
  );
  let at = 0;
  for (const array of arrays) {
    joined.set(array as never, at);
    at += array.length;
  }
  return joined;
}

function joinNulls(columns: { nulls: Uint8Array | null }[], sizes: number[]): Uint8Array | null {
  if (!columns.some(({ nulls }) => nulls?.includes(1))) return null;
  return concat(columns.map(({ nulls }, at) => nulls ?? new Uint8Array(sizes[at])));
}

function joinStarts(lists: { rowStarts: Int32Array }[]): Int32Array {
  const joined = new Int32Array(lists.reduce((sum, { rowStarts }) => sum + rowStarts.length - 1, 1));
  let at = 0;
  for (const { rowStarts } of lists) {
    const before = joined[at];
    for (let row = 1; row < rowStarts.length; row++) joined[++at] = before + rowStarts[row];
  }
  return joined;
}

function joinText(columns: TextColumn[]): TextColumn {
  const codes = new Int32Array(columns.reduce((sum, column) => sum + column.codes.length, 0));
  const offsets = new Int32Array(codes.length + 1);
  const bytes = new Uint8Array(columns.reduce((sum, { entries }) => sum + entries.bytes.length, 0));
  let [row, count, filled] = [0, 0, 0];
  for (const { codes: old, entries } of columns) {
    const renumbered = new Int32Array(entries.offsets.length - 1).fill(-1);
    for (let at = 0; at < old.length; at++) {
      const code = old[at];
      if (code >= 0 && renumbered[code] < 0) {
        for (let byte = entries.offsets[code]; byte < entries.offsets[code + 1]; byte++)
          bytes[filled++] = entries.bytes[byte];
        renumbered[code] = count;
        offsets[++count] = filled;
      }
      codes[row++] = code < 0 ? -1 : renumbered[code];
    }
  }
  return {
    kind: 'text',
    codes,
    entries: { offsets: offsets.subarray(0, count + 1), bytes: bytes.subarray(0, filled) },
  };
}

function joinTokens(columns: TokensColumn[], sizes: number[]): TokensColumn {
  const spans = new Int32Array(columns.reduce((sum, column) => sum + column.spans.length, 0));
  let length = 0;
  for (const { spans: old } of columns) for (let at = 0; at < old.length; at += 2) length += old[at + 1] - old[at];
  const bytes = new Uint8Array(length);
  let [span, filled] = [0, 0];
  for (const { spans: old, bytes: text } of columns) {
    for (let at = 0; at < old.length; at += 2) {
      spans[span++] = filled;
      for (let byte = old[at]; byte < old[at + 1]; byte++) bytes[filled++] = text[byte];
      spans[span++] = filled;
    }
  }
  return { kind: 'tokens', rowStarts: joinStarts(columns), spans, bytes, nulls: joinNulls(columns, sizes) };
}

function joinBlocks(blocks: Block[]): Block {
  const [first] = blocks;
  if (first.kind === 'oneHot')
    return { ...first, codes: concat((blocks as (typeof first)[]).map(({ codes }) => codes)) };
  if (first.kind === 'scalar')
    return { ...first, values: concat((blocks as (typeof first)[]).map(({ values }) => values)) };
  const sparse = blocks as SparseBlock[];
  return {
    ...first,
    rowStarts: joinStarts(sparse),
    indices: concat(sparse.map(({ indices }) => indices)),
    values: concat(sparse.map(({ values }) => values)),
  };
}
