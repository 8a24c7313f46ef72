/** The different values of a slot, ascending, and how often each occurs. */
export interface Tally {
  values: Float64Array;
  counts: Float64Array;
  missing: number;
}

/** `sorted` has NaN last. `absent` zeros count as well. */
export function tallyOf(sorted: Float64Array, absent: number): Tally {
  let present = sorted.length;
  while (present > 0 && Number.isNaN(sorted[present - 1])) present--;
  const values = new Float64Array(present + 1);
  const counts = new Float64Array(present + 1);
  let size = 0;
  let zeros = absent;
  for (let at = 0; at <= present; at++) {
    if (zeros > 0 && (at === present || sorted[at] >= 0)) {
      counts[size++] = zeros;
      zeros = 0;
    }
    if (at === present) break;
    if (size === 0 || sorted[at] !== values[size - 1]) values[size++] = sorted[at];
    counts[size - 1]++;
  }
  return { values: values.subarray(0, size), counts: counts.subarray(0, size), missing: sorted.length - present };
}

/** At least `low` and below `high`, even where the two are neighbouring doubles or infinite. */
function between(low: number, high: number): number {
  const middle = low / 2 + high / 2;
  return middle >= low && middle < high ? middle : low;
}

/**
 * Cuts into at most `maxBins` ranges of about equal counts, midway between values. A value that would fill a range
 * has one to itself, so that a common value does not blur its neighbours.
 */
export function edgesOf({ values, counts }: Tally, maxBins: number): Float64Array {
  const size = values.length;
  if (size <= maxBins) return values.slice(1).map((value, at) => between(values[at], value));
  let rest = 0;
  for (let at = 0; at < size; at++) rest += counts[at];
  const common = rest / maxBins;
  let ranges = maxBins;
  for (let at = 0; at < size; at++) {
    if (counts[at] < common) continue;
    rest -= counts[at];
    ranges--;
  }
  const edges: number[] = [];
  let filled = 0;
  for (let at = 0; at + 1 < size && edges.length + 1 < maxBins; at++) {
    if (counts[at] < common) {
      filled += counts[at];
      const target = rest / Math.max(1, ranges);
      // A few rows before a common value join it, since a range of their own would be taken from later values.
      const isFull = counts[at + 1] >= common ? filled >= target / 2 : filled + counts[at + 1] / 2 > target;
      if (!isFull) continue;
    }
    edges.push(between(values[at], values[at + 1]));
    rest -= filled;
    if (counts[at] < common) ranges--;
    filled = 0;
  }
  return Float64Array.from(edges);
}
