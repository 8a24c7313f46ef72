// A column of a batch, in the forms that a Parquet page is made of.

import { scratch } from '../thread';
import { copyShort } from './take';

/** Trying a larger dictionary on each column of floats would cost more than it saves. */
export const MOST_DICTIONARY_VALUES: i32 = 8192;
const SLOT_BITS: u64 = 15;

@unmanaged
class ColumnEncoding {
  rows!: i32;
  /** Numbers of `width` bytes, or the codes of a text column. A width of 1 is for booleans. */
  values!: usize;
  width!: i32;
  /** Whether the numbers are integers, whose bounds are wanted. */
  isWhole!: i32;
  /** A byte for each row, or 0 when no number is null. */
  nulls!: usize;
  /** The entries of a text column. `offsets` is 0 for numbers. */
  offsets!: usize;
  bytes!: usize;
  /** In for text, and out for numbers, where 0 means that they have no dictionary. */
  dictionarySize!: i32;
  /** Working space: an i32 for each row. */
  codes!: usize;
  /** Out: how many rows have a value. Unless all do, `present` has a bit for each row, and `kept` has the values. */
  count!: i32;
  present!: usize;
  kept!: usize;
  /** Out: the dictionary, PLAIN. */
  dictionary!: usize;
  /** Out: indices into the dictionary, or booleans, in `bitWidth` bits each. */
  packed!: usize;
  bitWidth!: i32;
  /** Out: the least integer, and 8 bytes later the greatest. */
  bounds!: usize;
}

/** Leaves out the null rows, and returns where the other values are. */
function keepPresent<T>(column: ColumnEncoding): usize {
  const rows = column.rows as usize;
  const values = column.values;
  const nulls = column.nulls;
  column.count = column.rows;
  if (nulls == 0 && (column.offsets == 0 || !hasNegative(values, rows))) return values;
  const kept = column.kept;
  let count: usize = 0;
  for (let first: usize = 0; first < rows; first += 8) {
    let bits: usize = 0;
    for (let row = first; row < min(first + 8, rows); row++) {
      const value = load<T>(values + row * sizeof<T>());
      const isPresent = usize(nulls == 0 ? (value as i32) >= 0 : load<u8>(nulls + row) == 0);
      store<T>(kept + count * sizeof<T>(), value);
      count += isPresent;
      bits |= isPresent << (row & 7);
    }
    store<u8>(column.present + (first >> 3), bits as u8);
  }
  column.count = count as i32;
  return kept;
}

function hasNegative(codes: usize, count: usize): bool {
  let all = 0;
  for (let at: usize = 0; at < count; at++) all |= load<i32>(codes + (at << 2));
  return all < 0;
}

/** Lowest bit first, and padded with zeros to a whole group of eight values. */
function pack<T>(values: usize, count: i32, width: i32, packed: usize): void {
  let out = packed;
  let word: u64 = 0;
  let used: u64 = 0;
  for (let at: usize = 0; at < (count as usize); at++) {
    word |= (load<T>(values + at * sizeof<T>()) as u64) << used;
    used += width;
    if (used < 32) continue;
    store<u32>(out, word as u32);
    out += 4;
    word >>= 32;
    used -= 32;
  }
  memory.fill(out, 0, 40);
  store<u32>(out, word as u32);
}

function packCodes(column: ColumnEncoding, codes: usize): void {
  column.bitWidth = 32 - clz(max(1, column.dictionarySize - 1));
  pack<u32>(codes, column.count, column.bitWidth, column.packed);
}

/** Numbers the distinct values in order of appearance, and returns how many there are, or 0 if more than `most`. */
function fillDictionary<T>(values: usize, count: i32, most: i32, dictionary: usize, codes: usize): i32 {
  const slots = scratch;
  memory.fill(slots, 0, 2 << (SLOT_BITS as i32));
  let size = 0;
  for (let at: usize = 0; at < (count as usize); at++) {
    const value = load<T>(values + at * sizeof<T>());
    const bits = value as u64;
    let slot = (((bits ^ (bits >> 32)) * 0x9e3779b97f4a7c15) >> (64 - SLOT_BITS)) as usize;
    let code = (load<u16>(slots + (slot << 1)) as i32) - 1;
    while (code >= 0 && load<T>(dictionary + code * sizeof<T>()) != value) {
      slot = (slot + 1) & ((1 << (SLOT_BITS as usize)) - 1);
      code = (load<u16>(slots + (slot << 1)) as i32) - 1;
    }
    if (code < 0) {
      if (size == most) return 0;
      code = size++;
      store<u16>(slots + (slot << 1), size as u16);
      store<T>(dictionary + code * sizeof<T>(), value);
    }
    store<i32>(codes + (at << 2), code);
  }
  return size;
}

function findBounds<T>(values: usize, count: i32, bounds: usize): void {
  let least = load<T>(values);
  let most = least;
  for (let at: usize = 1; at < (count as usize); at++) {
    const value = load<T>(values + at * sizeof<T>());
    least = min(least, value);
    most = max(most, value);
  }
  store<T>(bounds, least);
  store<T>(bounds, most, 8);
}

function encodeNumbers<T>(column: ColumnEncoding): void {
  const values = keepPresent<T>(column);
  const count = column.count;
  const most = min(MOST_DICTIONARY_VALUES, (count + 1) >> 1);
  const size = fillDictionary<T>(values, count, most, column.dictionary, column.codes);
  column.dictionarySize = size;
  if (size > 0) packCodes(column, column.codes);
  if (column.isWhole) findBounds<T>(size > 0 ? column.dictionary : values, size > 0 ? size : count, column.bounds);
}

function encodeText(column: ColumnEncoding): void {
  packCodes(column, keepPresent<i32>(column));
  let out = column.dictionary;
  for (let entry: usize = 0; entry < (column.dictionarySize as usize); entry++) {
    const start = load<i32>(column.offsets + (entry << 2));
    const length = load<i32>(column.offsets + (entry << 2), 4) - start;
    store<i32>(out, length);
    copyShort(column.bytes + start, length, out + 4);
    out += 4 + length;
  }
}

/** Fills in a `ColumnEncoding`. Floats are equal when their bits are. */
export function encodeColumn(record: usize): void {
  const column = changetype<ColumnEncoding>(record);
  if (column.offsets != 0) encodeText(column);
  else if (column.width == 8) encodeNumbers<i64>(column);
  else if (column.width == 4) encodeNumbers<i32>(column);
  else {
    const values = keepPresent<u8>(column);
    column.bitWidth = 1;
    pack<u8>(values, column.count, 1, column.packed);
  }
}
