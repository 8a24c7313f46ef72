/** Arrow and DuckDB both keep validity as bits, lowest first, set for a row that is not null. */
export function markNulls(
  validity: Uint8Array,
  firstBit: number,
  count: number,
  nulls: Uint8Array,
  at: number,
): boolean {
  let found = false;
  for (let row = 0; row < count; row++) {
    const bit = firstBit + row;
    const byte = validity[bit >> 3];
    if (byte === 0xff) row += 7 - (bit & 7);
    else if (((byte >> (bit & 7)) & 1) === 0) {
      nulls[at + row] = 1;
      found = true;
    }
  }
  return found;
}

/** A bit for each row, set where `isSet` holds. Padded to whole 64-bit words. */
export function bitmapOf(count: number, isSet: (row: number) => boolean): Uint8Array {
  const bits = new Uint8Array(Math.ceil(count / 64) * 8);
  for (let row = 0; row < count; row++) if (isSet(row)) bits[row >> 3] |= 1 << (row & 7);
  return bits;
}
