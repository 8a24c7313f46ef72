const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

/** Rows in the order of their keys: a radix sort on the high halves, which leave few runs to settle by the low. */
export function ascending(high: Int32Array, low: Uint32Array): Int32Array {
  const rows = high.length;
  let order = new Int32Array(rows);
  let spare = new Int32Array(rows);
  for (let row = 0; row < rows; row++) order[row] = row;
  for (let shift = 0; shift < 32; shift += DIGIT_BITS) {
    const next = new Int32Array(DIGITS + 1);
    for (let row = 0; row < rows; row++) next[((high[row] >>> shift) & (DIGITS - 1)) + 1]++;
    for (let digit = 1; digit < DIGITS; digit++) next[digit] += next[digit - 1];
    for (let at = 0; at < rows; at++) spare[next[(high[order[at]] >>> shift) & (DIGITS - 1)]++] = order[at];
    [order, spare] = [spare, order];
  }
  for (let start = 0, end = 1; start < rows; start = end++) {
    let sorted = true;
    for (; end < rows && high[order[end]] === high[order[start]]; end++) {
      if (low[order[end]] < low[order[end - 1]]) sorted = false;
    }
    if (!sorted) order.subarray(start, end).sort((a, b) => low[a] - low[b] || a - b);
  }
  return order;
}
