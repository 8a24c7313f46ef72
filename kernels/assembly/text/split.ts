// `gaps` is 16 bytes that say which ASCII characters separate tokens: bit h of byte l stands for the character 16h + l.
// `wideGaps` is 1 when every character beyond ASCII separates too.

/** One bit for each of the 16 bytes at `address` that separates. */
function gapBits(address: usize, gaps: v128, wideMask: i32): i32 {
  const bytes = v128.load(address);
  const columns = i8x16.swizzle(gaps, v128.and(bytes, i8x16.splat(15)));
  const rows = i8x16.swizzle(i8x16(1, 2, 4, 8, 16, 32, 64, -128, 0, 0, 0, 0, 0, 0, 0, 0), i8x16.shr_u(bytes, 4));
  return i8x16.bitmask(i8x16.ne(v128.and(columns, rows), i8x16.splat(0))) | (i8x16.bitmask(bytes) & wideMask);
}

/** Java measures a token in UTF-16 units. */
function isLongEnough(bytes: usize, start: i32, end: i32, shortest: i32): bool {
  if (end - start < shortest) return false;
  if (shortest <= 1) return true;
  let units = 0;
  for (let at = start; at < end && units < shortest; at++) {
    const byte = load<u8>(bytes + at);
    units += i32((byte & 0xc0) != 0x80) + i32(byte >= 0xf0);
  }
  return units >= shortest;
}

/** Splits as Java does, where empty tokens stay except at the end. Gives the number of tokens; `out` may be 0. */
function splitText(bytes: usize, start: i32, limit: i32, gaps: v128, wideMask: i32, shortest: i32, out: usize): i32 {
  let end = limit;
  while (end > start && gapBits(bytes + end - 1, gaps, wideMask) & 1) end--;
  if (end == start && limit > start) return 0;
  let count = 0;
  let from = start;
  for (let at = start; at <= end; at += 16) {
    let bits = gapBits(bytes + at, gaps, wideMask);
    // The end of the text acts as one last gap.
    if (end - at < 16) bits = (bits & ((1 << (end - at)) - 1)) | (1 << (end - at));
    if (out == 0 && shortest <= 1) {
      const afterGap = (bits << 1) | i32(from == at);
      count += popcnt(shortest == 0 ? bits : bits & ~afterGap);
      if (bits & 0x8000) from = at + 16;
      continue;
    }
    for (; bits != 0; bits &= bits - 1) {
      const gap = at + ctz(bits);
      if (inline.always(isLongEnough(bytes, from, gap, shortest))) {
        if (out != 0) store<u64>(out + ((count as usize) << 3), (from as u64) | ((gap as u64) << 32));
        count++;
      }
      from = gap + 1;
    }
  }
  return count;
}

/**
 * Splits `count` spans of `bytes` into tokens of at least `shortest` characters. With `tokens` 0 it writes each
 * text's number of tokens to `rows` (i32). Otherwise it reads from `rows` where each text's tokens start, and writes
 * their spans to `tokens`.
 */
export function splitTexts(
  bytes: usize,
  spans: usize,
  count: i32,
  gaps: usize,
  wideGaps: i32,
  shortest: i32,
  rows: usize,
  tokens: usize,
): void {
  const table = v128.load(gaps);
  for (let text: usize = 0; text < (count as usize); text++) {
    const start = load<i32>(spans + (text << 3));
    const end = load<i32>(spans + (text << 3), 4);
    const out: usize = tokens == 0 ? 0 : tokens + ((load<u32>(rows + (text << 2)) as usize) << 3);
    const found = inline.always(splitText(bytes, start, end, table, -wideGaps, shortest, out));
    if (tokens == 0) store<i32>(rows + (text << 2), found);
  }
}
