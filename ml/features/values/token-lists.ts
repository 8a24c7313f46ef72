import type { Nulls, TextColumn, TokensColumn } from '../../../data/batch/column.js';
import { takeColumn } from '../../../data/batch/take.js';
import { hasNullCode } from '../../../data/batch/text.js';
import type { TextLists, Texts } from '../../../kernels/text/spans.js';

/**
 * Token lists of which rows share some, because their texts were one dictionary entry. Stages work on the distinct
 * lists; the plain form is made only for a reader that asks for it.
 */
class SharedTokens implements TokensColumn {
  readonly kind = 'tokens';
  readonly bytes: Uint8Array;
  readonly #lists: TextLists;
  readonly #listOfRow: Int32Array;
  #plain: TokensColumn | undefined;

  constructor(
    lists: TextLists,
    listOfRow: Int32Array,
    readonly nulls: Nulls,
  ) {
    this.bytes = lists.bytes;
    this.#lists = lists;
    this.#listOfRow = listOfRow;
  }

  get rowStarts(): Int32Array {
    return this.#expand().rowStarts;
  }

  get spans(): Int32Array {
    return this.#expand().spans;
  }

  distinct(): DistinctLists {
    return { lists: this.#lists, listOfRow: this.#listOfRow };
  }

  #expand(): TokensColumn {
    this.#plain ??= takeColumn({ kind: 'tokens', ...this.#lists, nulls: null }, this.#listOfRow) as TokensColumn;
    return this.#plain;
  }
}

/** `listOfRow` is null when each row has its own list. A null row's list is empty. */
export interface DistinctLists {
  lists: TextLists;
  listOfRow: Int32Array | null;
}

export function distinctLists(column: TokensColumn): DistinctLists {
  if (column instanceof SharedTokens) return column.distinct();
  return { lists: { bytes: column.bytes, spans: column.spans, rowStarts: column.rowStarts }, listOfRow: null };
}

function tokensOfRows({ lists, listOfRow }: DistinctLists, nulls: Nulls): TokensColumn {
  return listOfRow ? new SharedTokens(lists, listOfRow, nulls) : { kind: 'tokens', ...lists, nulls };
}

/** Applies `change` to each distinct list once. It must leave an empty list empty. */
export function mapLists(column: TokensColumn, change: (lists: TextLists) => TextLists): TokensColumn {
  const { lists, listOfRow } = distinctLists(column);
  return tokensOfRows({ lists: change(lists), listOfRow }, column.nulls);
}

/** Splits each dictionary entry that a row uses, once. A null text has no tokens. */
export function tokenize(column: TextColumn, split: (texts: Texts) => TextLists): TokensColumn {
  const { texts, textOfRow } = usedEntries(column);
  const lists = split(texts);
  const count = texts.spans.length / 2;
  if (count === textOfRow.length) return tokensOfRows({ lists, listOfRow: null }, null);
  if (!hasNullCode(textOfRow)) return tokensOfRows({ lists, listOfRow: textOfRow }, null);
  const rowStarts = new Int32Array(count + 2);
  rowStarts.set(lists.rowStarts);
  rowStarts[count + 1] = rowStarts[count];
  const nulls = new Uint8Array(textOfRow.length);
  for (let row = 0; row < nulls.length; row++) {
    if (textOfRow[row] >= 0) continue;
    nulls[row] = 1;
    textOfRow[row] = count;
  }
  return tokensOfRows({ lists: { ...lists, rowStarts }, listOfRow: textOfRow }, nulls);
}

/** The entries in the order that rows first use them, and no more bytes than it takes to hold them. */
export function usedEntries({ codes, entries }: TextColumn): { texts: Texts; textOfRow: Int32Array } {
  const { offsets, bytes } = entries;
  const placeOf = new Int32Array(offsets.length - 1);
  const textOfRow = new Int32Array(codes.length);
  const all = new Int32Array(2 * Math.min(codes.length, placeOf.length));
  let count = 0;
  let low = bytes.length;
  let high = 0;
  let size = 0;
  for (let row = 0; row < codes.length; row++) {
    const entry = codes[row];
    if (entry >= 0 && placeOf[entry] === 0) {
      all[2 * count] = offsets[entry];
      all[2 * count + 1] = offsets[entry + 1];
      low = Math.min(low, offsets[entry]);
      high = Math.max(high, offsets[entry + 1]);
      size += offsets[entry + 1] - offsets[entry];
      placeOf[entry] = ++count;
    }
    textOfRow[row] = entry < 0 ? -1 : placeOf[entry] - 1;
  }
  const spans = 2 * count < all.length ? all.subarray(0, 2 * count) : all;
  if (high - low > 4 * size) return { texts: packed({ bytes, spans }, new Uint8Array(0)), textOfRow };
  if (low > 0) for (let at = 0; at < spans.length; at++) spans[at] -= low;
  return { texts: { bytes: high - low === bytes.length ? bytes : bytes.subarray(low, high), spans }, textOfRow };
}

/** The texts one after another, each with `prefix` before it. */
export function packed({ bytes, spans }: Texts, prefix: Uint8Array): Texts {
  let size = 0;
  for (let at = 0; at < spans.length; at += 2) size += prefix.length + spans[at + 1] - spans[at];
  const out = { bytes: new Uint8Array(size), spans: new Int32Array(spans.length) };
  for (let at = 0, to = 0; at < spans.length; at += 2) {
    out.spans[at] = to;
    for (let from = 0; from < prefix.length; from++) out.bytes[to++] = prefix[from];
    for (let from = spans[at]; from < spans[at + 1]; from++) out.bytes[to++] = bytes[from];
    out.spans[at + 1] = to;
  }
  return out;
}

export function countNulls({ nulls }: TokensColumn): number {
  let count = 0;
  if (nulls) for (let row = 0; row < nulls.length; row++) count += nulls[row];
  return count;
}
