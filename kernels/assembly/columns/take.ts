// Choosing rows of a column. `rows` are `count` row numbers (i32).

function takeAs<T>(values: usize, rows: usize, count: i32, out: usize): void {
  for (let at: usize = 0; at < (count as usize); at++) {
    store<T>(out + at * sizeof<T>(), load<T>(values + (load<u32>(rows + (at << 2)) as usize) * sizeof<T>()));
  }
}

/** Writes the chosen `values`, of `width` bytes each, to `out`. */
export function takeValues(values: usize, width: i32, rows: usize, count: i32, out: usize): void {
  if (width == 8) takeAs<u64>(values, rows, count, out);
  else if (width == 4) takeAs<u32>(values, rows, count, out);
  else takeAs<u8>(values, rows, count, out);
}

/** Rows of a text column that are to follow others. The arrays are those of `TextColumn` in data/batch/column.ts. */
@unmanaged
class TextTake {
  codes!: usize;
  offsets!: usize;
  bytes!: usize;
  entries!: i32;
  /** Working space: an i32 for each entry. */
  renumbered!: usize;
  /** The entries and bytes that the earlier rows have. New codes and offsets go on from these. */
  entriesBefore!: i32;
  bytesBefore!: i32;
  takenCodes!: usize;
  /** Where each new entry ends. */
  takenEnds!: usize;
  takenBytes!: usize;
  /** Out: how many entries and bytes were written. */
  entryCount!: i32;
  byteCount!: i32;
  /** Out: the lengths of all the rows' texts, added up. It stops growing at 2^30. */
  rowBytes!: i32;
}

/** Writes the chosen rows' codes, and only the entries that those rows use. */
export function takeTexts(record: usize, rows: usize, count: i32): void {
  const take = changetype<TextTake>(record);
  const codes = take.codes;
  const offsets = take.offsets;
  const renumbered = take.renumbered;
  const takenCodes = take.takenCodes;
  memory.fill(renumbered, 0xff, take.entries << 2);
  let entries = 0;
  let filled = 0;
  let rowBytes: i64 = 0;
  for (let at: usize = 0; at < (count as usize); at++) {
    let code = load<i32>(codes + (load<u32>(rows + (at << 2)) << 2));
    if (code >= 0) {
      const entry = (code as usize) << 2;
      const start = load<i32>(offsets + entry);
      const length = load<i32>(offsets + entry, 4) - start;
      rowBytes += length;
      code = load<i32>(renumbered + entry);
      if (code < 0) {
        code = take.entriesBefore + entries;
        store<i32>(renumbered + entry, code);
        copyShort(take.bytes + start, length, take.takenBytes + filled);
        filled += length;
        store<i32>(take.takenEnds + (entries++ << 2), take.bytesBefore + filled);
      }
    }
    store<i32>(takenCodes + (at << 2), code);
  }
  take.entryCount = entries;
  take.byteCount = filled;
  take.rowBytes = min<i64>(rowBytes, 1 << 30) as i32;
}

/** Faster than `memory.copy` for a few bytes. It may write 15 bytes too many. */
export function copyShort(from: usize, length: i32, to: usize): void {
  for (let done = 0; done < length; done += 16) v128.store(to + done, v128.load(from + done));
}

/** Lists the rows whose byte in `marks` is 0 in `unmarked`, and the others in `marked`. Returns how many are marked. */
export function listRowsByMark(marks: usize, count: i32, unmarked: usize, marked: usize): i32 {
  let found = 0;
  for (let row = 0; row < count; row++) {
    // Both are written, since a branch on a random mark is mispredicted.
    store<i32>(unmarked + ((row - found) << 2), row);
    store<i32>(marked + (found << 2), row);
    found += i32(load<u8>(marks + row) != 0);
  }
  return found;
}
