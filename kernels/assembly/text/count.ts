import { scratch } from '../thread';

/** Up to this length, finding each item's rank with SIMD beats a sort that branches. */
const RANKED_ROW = 96;

/** Writes `count` items (i32) to `to` in ascending order. `to` has room for four more. */
function rankSort(from: usize, count: i32, to: usize): void {
  const bytes = (count as usize) << 2;
  const ranks = to + bytes + 16;
  for (let at: usize = 0; at < bytes; at += 16) {
    const items = v128.load(from + at);
    let smaller = i32x4.splat(0);
    for (let other: usize = 0; other < bytes; other += 4) {
      smaller = i32x4.sub(smaller, i32x4.lt_s(v128.load32_splat(from + other), items));
    }
    v128.store(ranks + at, smaller);
    v128.store(to + at, i32x4.splat(0));
  }
  // Equal items share a rank and leave zeros after it, which a running maximum fills.
  for (let at: usize = 0; at < bytes; at += 4) store<i32>(to + (load<i32>(ranks + at) << 2), load<i32>(from + at));
  for (let at: usize = 0, last = 0; at < bytes; at += 4) {
    last = max(last, load<i32>(to + at));
    store<i32>(to + at, last);
  }
}

/** Sorts items (i32, not negative) in place, a byte at a time, through `spare` of the same size. */
function radixSort(items: usize, count: i32, spare: usize): void {
  const bytes = (count as usize) << 2;
  for (let byte: usize = 0; byte < 4; byte++) {
    const from = byte & 1 ? spare : items;
    const to = byte & 1 ? items : spare;
    memory.fill(scratch, 0, 1024);
    for (let at: usize = 0; at < bytes; at += 4) {
      const cell = scratch + ((load<u8>(from + at + byte) as usize) << 2);
      store<u32>(cell, load<u32>(cell) + 4);
    }
    for (let cell = scratch, sum: u32 = 0; cell < scratch + 1024; cell += 4) {
      const size = load<u32>(cell);
      store<u32>(cell, sum);
      sum += size;
    }
    for (let at: usize = 0; at < bytes; at += 4) {
      const cell = scratch + ((load<u8>(from + at + byte) as usize) << 2);
      store<i32>(to + load<u32>(cell), load<i32>(from + at));
      store<u32>(cell, load<u32>(cell) + 4);
    }
  }
}

/**
 * Turns `rows` lists of `items` (i32, not negative; list r runs from `starts[r]` to `starts[r + 1]`) into their
 * distinct items, ascending, and how often each came. Writes them over `items` and into `counts` (f32), packed from
 * `starts[0]` on, and each list's new length into `lengths` (i32).
 */
export function countItems(items: usize, starts: usize, rows: i32, counts: usize, lengths: usize): void {
  let next = (load<u32>(starts) as usize) << 2;
  for (let row: usize = 0; row < (rows as usize); row++) {
    const start = (load<u32>(starts + (row << 2)) as usize) << 2;
    const length = load<i32>(starts + (row << 2), 4) - load<i32>(starts + (row << 2));
    const sorted = length <= RANKED_ROW ? scratch : items + start;
    if (length <= RANKED_ROW) inline.always(rankSort(items + start, length, scratch));
    else radixSort(sorted, length, counts + start);
    const first = next;
    let previous = -1;
    let run = 0;
    for (let at: usize = 0; at < (length as usize) << 2; at += 4) {
      const item = load<i32>(sorted + at);
      const isNew = i32(item != previous);
      next += isNew << 2;
      run = (run & (isNew - 1)) + 1;
      store<i32>(items + next - 4, item);
      store<f32>(counts + next - 4, run as f32);
      previous = item;
    }
    store<i32>(lengths + (row << 2), ((next - first) >> 2) as i32);
  }
}
