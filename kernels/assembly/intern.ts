import { copyShort } from './columns/take';

// DuckDB's string is 16 bytes: a u32 length, then either up to 12 bytes of text padded with zeros, or the first 4 bytes
// and a 64-bit pointer into DuckDB's own memory.
const INLINE_BYTES: u32 = 12;
export const NULL_LENGTH: u32 = 0xffffffff;

/**
 * Two strings that are less than a memory page apart have no unmapped page between them, so the gap can be read with
 * them. This is far below any page size, which also bounds what is copied for nothing.
 */
const WIDEST_GAP: u64 = 256;
const LONGEST_RUN: u64 = 1 << 30;

/** Marks each string whose byte in `nulls` is set, since DuckDB leaves those uninitialized. */
export function markNullStrings(strings: usize, nulls: usize, count: i32): void {
  for (let row = 0; row < count; row++) {
    if (load<u8>(nulls + row)) store<u32>(strings + ((row as usize) << 4), NULL_LENGTH);
  }
}

/**
 * Groups the long strings into runs of neighbouring memory, and returns how many runs there are.
 * Writes `runs` (u64 pointer, u64 length), and replaces each pointer in `strings` by an offset into the joined runs.
 */
export function planStringRuns(strings: usize, count: i32, runs: usize): i32 {
  let runCount = 0;
  let start: u64 = 0;
  let end: u64 = 0;
  let joined: u64 = 0;
  for (let row = 0; row < count; row++) {
    const at = strings + ((row as usize) << 4);
    const length = load<u32>(at);
    if (length <= INLINE_BYTES || length == NULL_LENGTH) continue;
    const pointer = load<u64>(at, 8);
    if (runCount == 0 || pointer < start || pointer > end + WIDEST_GAP || pointer + length - start > LONGEST_RUN) {
      joined += end - start;
      start = pointer;
      end = pointer;
      runCount++;
    }
    end = max<u64>(end, pointer + length);
    const run = runs + (((runCount - 1) as usize) << 4);
    store<u64>(run, start);
    store<u64>(run, end - start, 8);
    store<u64>(at, joined + pointer - start, 8);
  }
  return runCount;
}

function fold(hash: u64, word: u64): u64 {
  const mixed = (hash ^ word) * 0x9e3779b97f4a7c15;
  return mixed ^ (mixed >>> 32);
}

/** `length` is at least 8. */
function hashLong(text: usize, length: u32): u64 {
  let hash: u64 = length;
  for (let at: u32 = 0; at + 8 < length; at += 8) hash = fold(hash, load<u64>(text + at));
  return fold(hash, load<u64>(text + length - 8));
}

function sameLong(a: usize, b: usize, length: u32): bool {
  for (let at: u32 = 0; at + 8 < length; at += 8) if (load<u64>(a + at) != load<u64>(b + at)) return false;
  return load<u64>(a + length - 8) == load<u64>(b + length - 8);
}

/**
 * Numbers the distinct strings in order of first appearance.
 * Reads `strings`, whose long ones lie in `joined`. Writes `codes` (i32, -1 for null), `offsets` (i32), `bytes`, and at
 * `entryCount` (i32) how many are distinct. `slots` (i32, `slotMask + 1` of them, more than `count`) and `keys`
 * (16 bytes a string) are working space.
 */
export function internStrings(
  strings: usize,
  count: i32,
  joined: usize,
  slots: usize,
  slotMask: u32,
  keys: usize,
  codes: usize,
  offsets: usize,
  bytes: usize,
  entryCount: usize,
): void {
  memory.fill(slots, 0, (slotMask + 1) << 2);
  let entries = 0;
  let used: u32 = 0;
  store<u32>(offsets, 0);
  for (let row = 0; row < count; row++) {
    const at = strings + ((row as usize) << 4);
    const length = load<u32>(at);
    let code = -1;
    if (length != NULL_LENGTH) {
      const inlined = length <= INLINE_BYTES;
      const text: usize = inlined ? at + 4 : joined + load<u32>(at, 8);
      const head = load<u64>(at);
      const tail = inlined ? load<u64>(at, 8) : hashLong(text, length);
      for (let slot = (fold(fold(0, head), tail) as u32) & slotMask; ; slot = (slot + 1) & slotMask) {
        code = load<i32>(slots + (slot << 2)) - 1;
        if (code < 0) {
          code = entries++;
          store<i32>(slots + (slot << 2), entries);
          store<u64>(keys + (code << 4), head);
          store<u64>(keys + (code << 4), tail, 8);
          if (inlined) v128.store(bytes + used, v128.load(text));
          else copyShort(text, length, bytes + used);
          used += length;
          store<u32>(offsets + (entries << 2), used);
          break;
        }
        if (load<u64>(keys + (code << 4)) != head || load<u64>(keys + (code << 4), 8) != tail) continue;
        if (inlined || sameLong(bytes + load<u32>(offsets + (code << 2)), text, length)) break;
      }
    }
    store<i32>(codes + ((row as usize) << 2), code);
  }
  store<i32>(entryCount, entries);
}

/** The total length of the strings, which bounds what `internStrings` writes. */
export function measureStrings(strings: usize, count: i32): f64 {
  let total: u64 = 0;
  for (let row = 0; row < count; row++) {
    const length = load<u32>(strings + ((row as usize) << 4));
    if (length != NULL_LENGTH) total += length;
  }
  return total as f64;
}

/** Writes DuckDB's form of each text between neighbouring `offsets` (i32) of `joined`, which has 12 spare bytes. */
export function spansAsStrings(offsets: usize, count: i32, joined: usize, strings: usize): void {
  for (let row = 0; row < count; row++) {
    const start = load<u32>(offsets + ((row as usize) << 2));
    const length = load<u32>(offsets + ((row as usize) << 2), 4) - start;
    inline.always(writeString(strings + ((row as usize) << 4), joined, start, length));
  }
}

export function writeString(at: usize, joined: usize, start: u32, length: u32): void {
  const head = load<u32>(joined + start) & (lowBytes(length) as u32);
  let tail: u64 = start;
  if (length <= INLINE_BYTES) tail = load<u64>(joined + start, 4) & lowBytes(max<u32>(length, 4) - 4);
  store<u64>(at, ((head as u64) << 32) | length);
  store<u64>(at, tail, 8);
}

function lowBytes(count: u32): u64 {
  return select<u64>(-1, ((1 as u64) << ((count as u64) << 3)) - 1, count >= 8);
}
