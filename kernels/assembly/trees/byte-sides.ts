// Decides which side of a split sixteen rows go to at once, where their bins are bytes.

/** The bins in `column` of the sixteen rows (u16) listed at `rows`. */
export function sixteenBins(column: usize, rows: usize): v128 {
  // Filling two vectors halves the time that each load waits for the one before.
  let even = i8x16.splat(0);
  let odd = even;
  even = v128.load8_lane(column + load<u16>(rows, 0), even, 0);
  odd = v128.load8_lane(column + load<u16>(rows, 2), odd, 1);
  even = v128.load8_lane(column + load<u16>(rows, 4), even, 2);
  odd = v128.load8_lane(column + load<u16>(rows, 6), odd, 3);
  even = v128.load8_lane(column + load<u16>(rows, 8), even, 4);
  odd = v128.load8_lane(column + load<u16>(rows, 10), odd, 5);
  even = v128.load8_lane(column + load<u16>(rows, 12), even, 6);
  odd = v128.load8_lane(column + load<u16>(rows, 14), odd, 7);
  even = v128.load8_lane(column + load<u16>(rows, 16), even, 8);
  odd = v128.load8_lane(column + load<u16>(rows, 18), odd, 9);
  even = v128.load8_lane(column + load<u16>(rows, 20), even, 10);
  odd = v128.load8_lane(column + load<u16>(rows, 22), odd, 11);
  even = v128.load8_lane(column + load<u16>(rows, 24), even, 12);
  odd = v128.load8_lane(column + load<u16>(rows, 26), odd, 13);
  even = v128.load8_lane(column + load<u16>(rows, 28), even, 14);
  odd = v128.load8_lane(column + load<u16>(rows, 30), odd, 15);
  return v128.or(even, odd);
}

/** A bit for each bin that is from `first` to `first + span`. */
export function areInRange(bins: v128, first: v128, span: v128): i32 {
  return i8x16.bitmask(i8x16.le_u(i8x16.sub(bins, first), span));
}

/** 128 bytes of 0 or 1 as the bits of one vector. It writes over 16 bytes at `spare`. */
export function sideBits(sides: usize, spare: usize): v128 {
  for (let at = 0; at < 8; at++) store<u16>(spare + 2 * at, i8x16.bitmask(i16x8.shl(v128.load(sides + 16 * at), 7)));
  return v128.load(spare);
}

/** A bit for each bin that is in the set of 256 bits, of which `low` holds the first half and `high` the second. */
export function areInSet(bins: v128, low: v128, high: v128): i32 {
  const index = v128.and(i16x8.shr_u(bins, 3), i8x16.splat(31));
  // A swizzle gives 0 for an index outside its sixteen bytes.
  const bytes = v128.or(i8x16.swizzle(low, index), i8x16.swizzle(high, i8x16.sub(index, i8x16.splat(16))));
  const bits = i8x16.swizzle(i64x2.splat(0x8040201008040201), v128.and(bins, i8x16.splat(7)));
  return i8x16.bitmask(i8x16.eq(v128.and(bytes, bits), bits));
}
