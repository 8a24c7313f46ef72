import type { Batch } from '../../data/batch/column.js';
import { takeRows } from '../../data/batch/take.js';
import type { ColumnDrift } from '../../spec/run/result.js';
import type { ColumnProfile, Profile } from './profile.js';
import { type SampledValues, spaced, valuesOf } from './sample.js';

const SAMPLED_ROWS_A_BATCH = 1024;
/** The customary mark of a large shift. */
const DRIFTED_PSI = 0.25;
const FEWEST_ROWS = 30;

/** Rows in each bin of each profiled column, estimated from `sampled` of them. JSON. */
export interface BinCounts {
  sampled: number;
  counts: number[][];
}

export function binOf(bins: ColumnProfile, value: number | string | null): number {
  const others = ('edges' in bins ? bins.edges : bins.values).length;
  if (value === null || Number.isNaN(value)) return others + 1;
  let bin = 0;
  if ('values' in bins) bin = bins.values.indexOf(value as string);
  else while (bin < others && (value as number) > bins.edges[bin]) bin++;
  return bin < 0 ? others : bin;
}

export function countBins(bins: ColumnProfile, sample: SampledValues): number[] {
  const counts: number[] = new Array(('edges' in bins ? bins.edges : bins.values).length + 2).fill(0);
  for (const value of sample) counts[binOf(bins, value)]++;
  return counts;
}

export function noCounts(profile: Profile | undefined): BinCounts {
  return { sampled: 0, counts: profile?.columns.map(({ shares }) => shares.map(() => 0)) ?? [] };
}

/** Changes `total`. */
export function addCounts(total: BinCounts, { sampled, counts }: BinCounts): void {
  total.sampled += sampled;
  for (const [column, bins] of counts.entries())
    for (const [bin, count] of bins.entries()) total.counts[column][bin] += count;
}

/** `conform` gives rows the training types. */
export function countBatch(profile: Profile, batch: Batch, conform: (sample: Batch) => Batch): BinCounts {
  const sample = conform(takeRows(batch, spaced(batch.rows, SAMPLED_ROWS_A_BATCH)));
  const counts = profile.columns.map((bins) => {
    const column = sample.columns.get(bins.column);
    return column ? countBins(bins, valuesOf(column)).map((count) => (count * batch.rows) / sample.rows) : [];
  });
  return { sampled: sample.rows, counts };
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);

/** The population stability index of two lists of shares, each taken from so many rows. */
function stabilityIndex(then: number[], thenRows: number, now: number[], nowRows: number): number {
  // Half a row in every bin keeps an empty one from making the index infinite.
  const smoothed = (share: number, rows: number): number => (share * rows + 0.5) / (rows + then.length / 2);
  return sum(
    then.map((share, bin) => {
      const [before, after] = [smoothed(share, thenRows), smoothed(now[bin], nowRows)];
      return share === 0 && now[bin] === 0 ? 0 : (after - before) * Math.log(after / before);
    }),
  );
}

/** New rows are expected to be recent, so only dates that are too early or missing count against a column. */
function withoutRecency(shares: number[]): number[] {
  return [shares[0], sum(shares.slice(1, -1)), shares[shares.length - 1]];
}

export function driftOf(profile: Profile | undefined, { sampled, counts }: BinCounts): ColumnDrift[] {
  if (!profile || sampled === 0) return [];
  const drift = profile.columns.flatMap((bins, at): ColumnDrift[] => {
    const { column, shares } = bins;
    const rows = sum(counts[at]);
    if (rows === 0) return [];
    const now = counts[at].map((count) => count / rows);
    const isTime = 'isTime' in bins && bins.isTime;
    const psi = stabilityIndex(shares, profile.rows, now, sampled);
    const judged = isTime ? stabilityIndex(withoutRecency(shares), profile.rows, withoutRecency(now), sampled) : psi;
    // Chance alone gives about (bins - 1) / rows on each side, which matters for small tables.
    const chance = (shares.length - 1) * (1 / profile.rows + 1 / sampled);
    const drifted = sampled >= FEWEST_ROWS && judged >= DRIFTED_PSI + 2 * chance;
    return [{ column, psi, drifted, ...(isTime && now[now.length - 2] > 0.5 && { isLater: true }) }];
  });
  return drift.sort((a, b) => b.psi - a.psi);
}
