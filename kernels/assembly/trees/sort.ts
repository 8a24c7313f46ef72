import { double, fillVectors, int, setDouble, setInt } from './memory';

const COUNTS_BYTES = 1024;
const FEW = 40;

function insertionSort(keys: usize, count: i32): void {
  for (let i = 1; i < count; i++) {
    const key = load<u64>(keys + (i << 3));
    let at = keys + (i << 3);
    for (; at > keys && load<u64>(at - 8) > key; at -= 8) store<u64>(at, load<u64>(at - 8));
    store<u64>(at, key);
  }
}

/**
 * Sorts `keys` (u64), which must already ascend in the bytes below `firstByte`. `spare` has room for as many keys
 * and 1,024 bytes more.
 */
export function sortKeys(keys: usize, count: i32, firstByte: i32, spare: usize): void {
  if (count <= FEW) {
    insertionSort(keys, count);
    return;
  }
  const counts = spare;
  let from = keys;
  let to = spare + COUNTS_BYTES;
  for (let byte = firstByte; byte < 8; byte++) {
    fillVectors(counts, COUNTS_BYTES, 0);
    for (let i = 0; i < count; i++) {
      const digit = load<u8>(from + (i << 3) + byte) as i32;
      setInt(counts, digit, int(counts, digit) + 1);
    }
    if (int(counts, load<u8>(from + byte)) == count) continue;
    for (let digit = 0, start = 0; digit < 256; digit++) {
      const size = int(counts, digit);
      setInt(counts, digit, start);
      start += size;
    }
    for (let i = 0; i < count; i++) {
      const digit = load<u8>(from + (i << 3) + byte) as i32;
      const at = int(counts, digit);
      setInt(counts, digit, at + 1);
      store<u64>(to + (at << 3), load<u64>(from + (i << 3)));
    }
    const sorted = to;
    to = from;
    from = sorted;
  }
  if (from != keys) memory.copy(keys, from, count << 3);
}

/** Sorts `values` (f64) in place, with NaN last and -0 as 0. `spare` is as for `sortKeys`. */
export function sortDoubles(values: usize, count: i32, spare: usize): void {
  const sign: u64 = 1 << 63;
  for (let i = 0; i < count; i++) {
    const value = double(values, i);
    const bits = reinterpret<u64>(value == 0 ? 0 : value);
    store<u64>(values + (i << 3), isNaN(value) ? u64.MAX_VALUE : value < 0 ? ~bits : bits | sign);
  }
  sortKeys(values, count, 0, spare);
  for (let i = 0; i < count; i++) {
    const key = load<u64>(values + (i << 3));
    setDouble(values, i, reinterpret<f64>(key & sign ? key ^ sign : ~key));
  }
}
