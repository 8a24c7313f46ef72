import { type Distinct, distinctNumbers } from '../../../data/batch/distinct.js';
import { doubleColumn } from '../../../data/batch/numbers.js';
import { ascending } from '../../core/key-order.js';
import type { ScoredRows } from '../../core/task.js';

/**
 * The weight of each class at each distinct score, in ascending order. From MOST_BINS rows on, low bits may be dropped
 * from every key, so that there are never more bins than that. The bins do not depend on the order of merging.
 *
 * A key is 64 bits in two halves: those of the probability up to one half, and mirrored above it, so that scores
 * near 1 are told apart as finely as scores near 0.
 */
export interface ScoreHistogram {
  droppedBits: number;
  high: Int32Array;
  low: Uint32Array;
  positives: Float64Array;
  negatives: Float64Array;
}

const MOST_BINS = 65_536;
const FEW_SCORES = 2048;
const CELLS = 2 * MOST_BINS;
const FEWEST_FILLED_CELLS = 16_384;
/** Twice the high half of 0.5. */
const MIRROR = 0x7fc00000;

const double = new Float64Array(1);
const halves = new Uint32Array(double.buffer);

/** The lowest probability in a bin. */
export function scoreOfBin({ high, low }: ScoreHistogram, bin: number): number {
  const mirrored = high[bin] >= MIRROR / 2;
  halves[0] = mirrored ? -low[bin] : low[bin];
  halves[1] = mirrored ? MIRROR - high[bin] - (low[bin] === 0 ? 0 : 1) : high[bin];
  return mirrored ? 1 - double[0] : double[0];
}

export function scoreHistogram(
  scores: Float64Array,
  labels: Float64Array,
  weights: Float64Array | null,
): ScoreHistogram {
  const tied = labels.length >= 8 * FEW_SCORES ? distinctNumbers(doubleColumn(scores), FEW_SCORES) : undefined;
  if (tied) return byTies(scores, tied, { labels, weights });
  const rows = labels.length;
  const { high, low } = rows <= MOST_BINS ? workSpace().keys : emptyBins(rows);
  const bits = new Int32Array(scores.buffer, scores.byteOffset, 2 * rows);
  for (let row = 0; row < rows; row++) {
    if (scores[row] > 0.5) {
      double[0] = Math.max(0, 1 - scores[row]);
      low[row] = -halves[0];
      high[row] = MIRROR - halves[1] - (halves[0] === 0 ? 0 : 1);
    } else {
      low[row] = bits[2 * row];
      high[row] = Math.max(0, bits[2 * row + 1]);
    }
  }
  const keyed = { high: high.subarray(0, rows), low: low.subarray(0, rows), labels, weights };
  return (rows >= MOST_BINS && byCounting(keyed)) || bySorting(keyed);
}

/** Categories and small trees give few scores. Each then stands as two weighted rows, one of each class. */
function byTies(scores: Float64Array, tied: Distinct, { labels, weights }: LabelledRows): ScoreHistogram {
  const { codes, firstRows } = tied;
  const sums = new Float64Array(2 * firstRows.length);
  for (let row = 0; row < codes.length; row++) sums[2 * codes[row] + (labels[row] | 0)] += weights ? weights[row] : 1;
  return scoreHistogram(
    sums.map((_, at) => scores[firstRows[at >> 1]]),
    sums.map((_, at) => at & 1),
    sums,
  );
}

type LabelledRows = Omit<ScoredRows, 'scores'>;
type KeyedRows = LabelledRows & Pick<ScoreHistogram, 'high' | 'low'>;

/** Fills even cells between the extreme keys, with no sort. Gives nothing where the rows crowd into too few of them. */
function byCounting({ high, low, labels, weights }: KeyedRows): ScoreHistogram | undefined {
  let least = MIRROR;
  let most = 0;
  for (let row = 0; row < high.length; row++) {
    if (high[row] < least) least = high[row];
    if (high[row] > most) most = high[row];
  }
  let shift = 0;
  while ((most >> shift) - (least >> shift) >= CELLS) shift++;
  const first = least >> shift;
  const count = (most >> shift) - first + 1;
  const { cells, bins } = workSpace();
  cells.fill(0, 0, 2 * count);
  for (let row = 0; row < low.length; row++) {
    cells[2 * ((high[row] >> shift) - first) + (labels[row] | 0)] += weights ? weights[row] : 1;
  }
  const { high: binHigh, positives, negatives } = bins;
  let filled = 0;
  for (let cell = 0; cell < count; cell++) {
    binHigh[filled] = (first + cell) << shift;
    negatives[filled] = cells[2 * cell];
    positives[filled] = cells[2 * cell + 1];
    filled += Number(cells[2 * cell] + cells[2 * cell + 1] > 0);
  }
  bins.low.fill(0, 0, filled);
  return filled < FEWEST_FILLED_CELLS ? undefined : bounded(bins, filled, 32 + shift);
}

function bySorting({ high, low, labels, weights }: KeyedRows): ScoreHistogram {
  const order = ascending(high, low);
  const bins = binsFor(order.length);
  const { high: binHigh, low: binLow, positives, negatives } = bins;
  let last = -1;
  for (let at = 0; at < order.length; at++) {
    const row = order[at];
    const weight = weights ? weights[row] : 1;
    if (weight === 0) continue;
    if (last < 0 || high[row] !== binHigh[last] || low[row] !== binLow[last]) {
      binHigh[++last] = high[row];
      binLow[last] = low[row];
      positives[last] = negatives[last] = 0;
    }
    positives[last] += weight * labels[row];
    negatives[last] += weight * (1 - labels[row]);
  }
  return bounded(bins, last + 1, 0);
}

export function mergeScoreHistograms(left: ScoreHistogram, right: ScoreHistogram): ScoreHistogram {
  const droppedBits = Math.max(left.droppedBits, right.droppedBits);
  const { high: leftHigh, low: leftLow } = left;
  const { high: rightHigh, low: rightLow } = right;
  const bins = binsFor(leftHigh.length + rightHigh.length);
  const { high, low, positives, negatives } = bins;
  const [highMask, lowMask] = masksOf(droppedBits);
  let count = 0;
  for (let i = 0, j = 0; i < leftHigh.length || j < rightHigh.length; count++) {
    const fromLeft =
      j === rightHigh.length ||
      (i < leftHigh.length && (leftHigh[i] === rightHigh[j] ? leftLow[i] <= rightLow[j] : leftHigh[i] < rightHigh[j]));
    const keyHigh = (fromLeft ? leftHigh[i] : rightHigh[j]) & highMask;
    const keyLow = (fromLeft ? leftLow[i] : rightLow[j]) & lowMask;
    let positive = 0;
    let negative = 0;
    for (; i < leftHigh.length && (leftHigh[i] & highMask) === keyHigh && (leftLow[i] & lowMask) === keyLow; i++) {
      positive += left.positives[i];
      negative += left.negatives[i];
    }
    for (; j < rightHigh.length && (rightHigh[j] & highMask) === keyHigh && (rightLow[j] & lowMask) === keyLow; j++) {
      positive += right.positives[j];
      negative += right.negatives[j];
    }
    high[count] = keyHigh;
    low[count] = keyLow;
    positives[count] = positive;
    negatives[count] = negative;
  }
  return bounded(bins, count, droppedBits);
}

/** The histogram with at most `most` bins. */
export function coarsened(ranking: ScoreHistogram, most: number): ScoreHistogram {
  const { droppedBits, high, low, positives, negatives } = ranking;
  if (high.length <= most) return ranking;
  const copy = { high: high.slice(), low: low.slice(), positives: positives.slice(), negatives: negatives.slice() };
  return bounded(copy, high.length, droppedBits, most);
}

/** Of one class's probabilities, against all the other classes. */
export function classHistogram({ scores, labels, weights }: ScoredRows, own: number): ScoreHistogram {
  const { probabilities } = scores;
  const isOwn = own === 1 && probabilities.length === 2 ? labels : labels.map((label) => Number(label === own));
  return scoreHistogram(probabilities[own], isOwn, weights);
}

type ScoreBins = Omit<ScoreHistogram, 'droppedBits'>;

let work: { keys: ScoreBins; bins: ScoreBins; cells: Float64Array } | undefined;

/** Kept from page to page, since mapping fresh memory costs more than the work done in it. */
function workSpace(): NonNullable<typeof work> {
  work ??= { keys: emptyBins(MOST_BINS), bins: emptyBins(CELLS), cells: new Float64Array(2 * CELLS) };
  return work;
}

function binsFor(count: number): ScoreBins {
  return count <= CELLS ? workSpace().bins : emptyBins(count);
}

function emptyBins(bins: number): ScoreBins {
  const [positives, negatives] = [new Float64Array(bins), new Float64Array(bins)];
  return { high: new Int32Array(bins), low: new Uint32Array(bins), positives, negatives };
}

function masksOf(droppedBits: number): [high: number, low: number] {
  return droppedBits < 32 ? [-1, -1 << droppedBits] : [-1 << (droppedBits - 32), 0];
}

/** A copy of the first `bins`, coarsened where they are too many. */
function bounded(ranking: ScoreBins, bins: number, alreadyDropped: number, most = MOST_BINS): ScoreHistogram {
  const { high, low, positives, negatives } = ranking;
  let droppedBits = alreadyDropped;
  let kept = bins;
  if (bins > most) {
    // Two neighbours join once their highest differing bit is dropped.
    const joinedBy = new Int32Array(64);
    for (let bin = 1; bin < bins; bin++) {
      const differing = high[bin] ^ high[bin - 1];
      joinedBy[differing === 0 ? 31 - Math.clz32(low[bin] ^ low[bin - 1]) : 63 - Math.clz32(differing)]++;
    }
    while (kept > most) kept -= joinedBy[droppedBits++];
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
    high: high.slice(0, kept),
    low: low.slice(0, kept),
    positives: positives.slice(0, kept),
    negatives: negatives.slice(0, kept),
  };
}
