import { double, fillVectors, int, setInt } from './memory';

/** Room for the counts of a radix pass. */
export const SORT_SPARE_BYTES = 1024;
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
 * and SORT_SPARE_BYTES more.
 */
export function sortKeys(keys: usize, count: i32, firstByte: i32, spare: usize): void {
  if (count <= FEW) {
    insertionSort(keys, count);
    return;
  }
  const counts = spare;
  let from = keys;
  let to = spare + SORT_SPARE_BYTES;
  let differing: u64 = 0;
  for (let i = 1; i < count; i++) differing |= load<u64>(keys + (i << 3)) ^ load<u64>(keys);
  for (let byte = firstByte; byte < 8; byte++) {
    if (((differing >> (byte << 3)) & 255) == 0) continue;
    fillVectors(counts, SORT_SPARE_BYTES, 0);
    for (let i = 0; i < count; i++) {
      const digit = load<u8>(from + (i << 3) + byte) as i32;
      setInt(counts, digit, int(counts, digit) + 1);
    }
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

/**
 * Drops many of the `keys` (u64) that are not among the `wanted` smallest or largest by their high halves, so that
 * there are fewer to sort. The others keep their order. Says how many are left.
 */
export function keepExtremes(keys: usize, count: i32, wanted: i32): i32 {
  if (wanted == 0 || count < 16 * wanted) return count;
  // Cut into `wanted` groups, the keys have at least that many up to the largest of the groups' least.
  const groupBytes = (count / wanted) << 3;
  let lowCut: u32 = 0;
  let highCut = u32.MAX_VALUE;
  for (let group = keys; group < keys + wanted * groupBytes; group += groupBytes) {
    let least = i32x4.splat(-1);
    let most = i32x4.splat(0);
    for (let key = group; key < group + groupBytes; key += 8) {
      least = i32x4.min_u(least, v128.load32_zero(key, 4));
      most = i32x4.max_u(most, v128.load32_zero(key, 4));
    }
    lowCut = max<u32>(lowCut, i32x4.extract_lane(least, 0));
    highCut = min<u32>(highCut, i32x4.extract_lane(most, 0));
  }
  let kept = keys;
  for (let key = keys; key < keys + (count << 3); key += 8) {
    const high = load<u32>(key, 4);
    store<u64>(kept, load<u64>(key));
    kept += (((high <= lowCut) as i32) | ((high >= highCut) as i32)) << 3;
  }
  return ((kept - keys) >> 3) as i32;
}

/** Sorts `values` (f64) in place, with NaN last and -0 as 0. `spare` is as for `sortKeys`. */
export function sortDoubles(values: usize, count: i32, spare: usize): void {
  const sign: u64 = 1 << 63;
  // Negating, unlike inverting, keeps the low bytes of short numbers 0, and those take no pass.
  for (let i = 0; i < count; i++) {
    const value = double(values, i);
    const negative = reinterpret<i64>(value) >> 63;
    const size = reinterpret<u64>(abs(value));
    store<u64>(values + (i << 3), isNaN(value) ? reinterpret<u64>(NaN) | sign : sign + ((size ^ negative) - negative));
  }
  sortKeys(values, count, 0, spare);
  for (let i = 0; i < count; i++) {
    const signed = load<i64>(values + (i << 3)) ^ sign;
    store<u64>(values + (i << 3), abs<i64>(signed) | (signed & sign));
  }
}
