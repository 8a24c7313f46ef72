// From the Parquet pages that `convertFields` writes to the columns of a batch, which have a value for every row.

import { NULL_LENGTH, writeString } from '../intern';
import { ConvertedColumn } from './layout';

/** Where the rows of one column go. */
@unmanaged
class UnpackedColumn {
  /** Which of the pages it is. */
  task!: i32;
  /** The bytes of a value: 1 for a boolean, 4, 8, or 16 for a text in the form of intern.ts, which points into its page. */
  width!: i32;
  values!: usize;
  /** A byte for each row, set where a number is null. 0 when none is. */
  nulls!: usize;
}

function isPresent(present: usize, row: usize): usize {
  return ((load<u8>(present + (row >> 3)) as usize) >> (row & 7)) & 1;
}

function spread<From, To>(present: usize, rows: usize, out: usize, nulls: usize): void {
  let from = present + ((rows + 7) >> 3);
  for (let row: usize = 0; row < rows; row++) {
    const has = inline.always(isPresent(present, row));
    store<To>(out + row * sizeof<To>(), select<From>(load<From>(from), 0 as From, has) as To);
    if (nulls != 0) store<u8>(nulls + row, (has ^ 1) as u8);
    from += has * sizeof<From>();
  }
}

function listTexts(present: usize, rows: usize, out: usize): void {
  let from = present + ((rows + 7) >> 3);
  for (let row: usize = 0; row < rows; row++) {
    if (inline.always(isPresent(present, row))) {
      const length = load<u32>(from);
      inline.always(writeString(out + (row << 4), 0, (from + 4) as u32, length));
      from += 4 + length;
    } else store<u32>(out + (row << 4), NULL_LENGTH);
  }
}

/** Writes a block's `rows` into each of `count` columns, from row `firstRow` on. */
export function unpackPages(pages: usize, rows: usize, columns: usize, count: i32, firstRow: usize): void {
  for (let index = 0; index < count; index++) {
    const column = changetype<UnpackedColumn>(columns + index * offsetof<UnpackedColumn>());
    const page = changetype<ConvertedColumn>(pages + column.task * offsetof<ConvertedColumn>());
    const width = column.width as usize;
    const out = column.values + firstRow * width;
    const nulls: usize = column.nulls == 0 ? 0 : column.nulls + firstRow;
    if (width == 16) listTexts(page.start, rows, out);
    else if (width == 1) spread<u32, u8>(page.start, rows, out, nulls);
    else if (page.nulls == 0) {
      memory.copy(out, page.start + ((rows + 7) >> 3), rows * width);
      if (nulls != 0) memory.fill(nulls, 0, rows);
    } else if (width == 4) spread<u32, u32>(page.start, rows, out, nulls);
    else spread<u64, u64>(page.start, rows, out, nulls);
  }
}
