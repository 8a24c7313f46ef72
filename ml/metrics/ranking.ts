/**
 * The weight of each class at each distinct score, in ascending order. Past MOST_BINS scores, the fewest low bits
 * are dropped from every key that leave no more bins than that, so the bins do not depend on the order of merging.
 *
 * A key is 64 bits in two halves: those of the probability up to one half, and mirrored above it, so that scores
 * near 1 are told apart as finely as scores near 0.
 */
export interface Ranking {
  droppedBits: number;
  high: Int32Array;
  low: Uint32Array;
  positives: Float64Array;
  negatives: Float64Array;
}

const MOST_BINS = 65_536;
/** Twice the high half of 0.5. */
const MIRROR = 0x7fc00000;
const DIGIT_BITS = 11;
const DIGITS = 1 << DIGIT_BITS;

const double = new Float64Array(1);
const halves = new Uint32Array(double.buffer);

/** The lowest probability in a bin. */
export function scoreOfBin({ high, low }: Ranking, bin: number): number {
  const mirrored = high[bin] >= MIRROR / 2;
  halves[0] = mirrored ? -low[bin] : low[bin];
  halves[1] = mirrored ? MIRROR - high[bin] - (low[bin] === 0 ? 0 : 1) : high[bin];
  return mirrored ? 1 - double[0] : double[0];
}

export function rankingOf(scores: Float64Array, labels: Float64Array, weights: Float64Array | null): Ranking {
  const rows = labels.length;
  const high = new Int32Array(rows);
  const low = new Uint32Array(rows);
  for (let row = 0; row < rows; row++) {
    const mirrored = scores[row] > 0.5;
    double[0] = mirrored ? Math.max(0, 1 - scores[row]) : Math.max(0, scores[row]);
    low[row] = mirrored ? -halves[0] : halves[0];
    high[row] = mirrored ? MIRROR - halves[1] - (halves[0] === 0 ? 0 : 1) : halves[1];
  }
  const order = ascending(high, low);
  const ranking = emptyRanking(rows, 0);
  let last = -1;
  for (let at = 0; at < rows; at++) {
    const row = order[at];
    const weight = weights ? weights[row] : 1;
    if (weight === 0) continue;
    if (last < 0 || high[row] !== ranking.high[last] || low[row] !== ranking.low[last]) {
      ranking.high[++last] = high[row];
      ranking.low[last] = low[row];
    }
    ranking.positives[last] += weight * labels[row];
    ranking.negatives[last] += weight * (1 - labels[row]);
  }
  return bounded(ranking, last + 1);
}

export function mergeRankings(left: Ranking, right: Ranking): Ranking {
  const [leftBins, rightBins] = [left.high.length, right.high.length];
  const merged = emptyRanking(leftBins + rightBins, Math.max(left.droppedBits, right.droppedBits));
  const { high, low, positives, negatives } = merged;
  const [highMask, lowMask] = masksOf(merged.droppedBits);
  let last = -1;
  for (let i = 0, j = 0; i < leftBins || j < rightBins; ) {
    const fromLeft =
      j === rightBins ||
      (i < leftBins && (left.high[i] === right.high[j] ? left.low[i] <= right.low[j] : left.high[i] < right.high[j]));
    const side = fromLeft ? left : right;
    const bin = fromLeft ? i++ : j++;
    const keyHigh = side.high[bin] & highMask;
    const keyLow = (side.low[bin] & lowMask) >>> 0;
    if (last < 0 || keyHigh !== high[last] || keyLow !== low[last]) {
      high[++last] = keyHigh;
      low[last] = keyLow;
    }
    positives[last] += side.positives[bin];
    negatives[last] += side.negatives[bin];
  }
  return bounded(merged, last + 1);
}

function emptyRanking(bins: number, droppedBits: number): Ranking {
  const [positives, negatives] = [new Float64Array(bins), new Float64Array(bins)];
  return { droppedBits, high: new Int32Array(bins), low: new Uint32Array(bins), positives, negatives };
}

function masksOf(droppedBits: number): [high: number, low: number] {
  return droppedBits < 32 ? [-1, -1 << droppedBits] : [-1 << (droppedBits - 32), 0];
}

/** The first `bins` of a ranking, coarsened in place where they are too many. */
function bounded(ranking: Ranking, bins: number): Ranking {
  const { high, low, positives, negatives } = ranking;
  let { droppedBits } = ranking;
  let kept = bins;
  if (bins > MOST_BINS) {
    // Two neighbours join once their highest differing bit is dropped.
    const joinedBy = new Int32Array(64);
    for (let bin = 1; bin < bins; bin++) {
      const differing = high[bin] ^ high[bin - 1];
      joinedBy[differing === 0 ? 31 - Math.clz32(low[bin] ^ low[bin - 1]) : 63 - Math.clz32(differing)]++;
    }
    while (kept > MOST_BINS) kept -= joinedBy[droppedBits++];
    const [highMask, lowMask] = masksOf(droppedBits);
    for (let bin = 0, last = -1; bin < bins; bin++) {
      const keyHigh = high[bin] & highMask;
      const keyLow = (low[bin] & lowMask) >>> 0;
      const joins = last >= 0 && keyHigh === high[last] && keyLow === low[last];
      if (!joins) last++;
      high[last] = keyHigh;
      low[last] = keyLow;
      positives[last] = positives[bin] + (joins ? positives[last] : 0);
      negatives[last] = negatives[bin] + (joins ? negatives[last] : 0);
    }
  }
  return {
    droppedBits,
    high: high.subarray(0, kept),
    low: low.subarray(0, kept),
    positives: positives.subarray(0, kept),
    negatives: negatives.subarray(0, kept),
  };
}

/** Rows in the order of their keys: a radix sort on the high halves, which leave few runs to settle by the low. */
function ascending(high: Int32Array, low: Uint32Array): Int32Array {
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
