import type { VectorField } from '../../../data/batch/field.js';
import { concat } from '../../../data/batch/join-rows.js';
import { square } from '../../../kernels/pow.js';
import { quoted } from '../../../spec/text/wording.js';
import type { Problem } from '../../core/examples.js';
import type { Passes } from '../../passes/pass.js';
import { classLeakFinder } from './class-leaks.js';
import { type LeakageSample, leakagePass, SAMPLE_ROWS } from './leakage-pass.js';

const BINS = 64;
/** The share of the label's variance past which one feature is suspect. Quantities often correlate without leakage. */
const SUSPECT = { classes: 0.85, quantity: 0.98 };

/** A feature that explains less than `share` in every `stride`th row is not checked further, if each class has `rows` there. */
const PRECHECK = { stride: 8, share: 0.4, rows: 20 };

/** Asks for one pass. */
export async function warnOfLeakage(
  passes: Passes,
  { recipe, features }: Problem,
  pages: number,
  classNames?: string[],
): Promise<void> {
  const sample = await passes.ask(leakagePass, { recipe, pages });
  for (const warning of leakageWarnings(sample, features, classNames)) passes.reporter.warn(warning);
}

/** A warning for each feature that predicts the label almost by itself. A label that is a quantity has no `names` of classes. */
export function leakageWarnings(sample: LeakageSample, features: VectorField, names?: string[]): string[] {
  const { labels, blocks, rare } = sample;
  const targets = (names ? classTargets(labels) : [new Float64Array(labels)]).map(centred);
  if (labels.length < 40) return [];
  const allLabels = new Float64Array(labels.concat(rare?.labels ?? []));
  // For a quantity, such as the size of a claim, the question is whether it is 0.
  const findLeak = classLeakFinder(names ? allLabels : allLabels.map((label) => Number(label !== 0)));
  const subsampled = targets.map((target) => centred(subsample(target)));
  const hasRows = (target: Float64Array): boolean =>
    [-1, 1].every((sign) => target.filter((own) => own * sign > 0).length >= PRECHECK.rows);
  const mayPrecheck = labels.length >= SAMPLE_ROWS / 2 && (!names || subsampled.every(hasRows));
  const ofNumber = (values: Float64Array): number =>
    mayPrecheck && explained(binned(subsample(values)), subsampled) < PRECHECK.share
      ? 0
      : explained(binned(values), targets);
  const warnings = new Map<string, string>();
  let [group, groupEnd] = [0, features.groups[0]?.width];
  for (const [at, { slot, categorical, values: ofPages }] of blocks.entries()) {
    while (slot >= groupEnd) groupEnd += features.groups[++group].width;
    const all = concat([...ofPages, ...(rare?.blocks[at].values ?? [])]);
    const values = all.subarray(0, labels.length);
    const { name, sources, levels } = features.groups[group];
    const feature = sources.length === 1 ? sources[0] : name;
    const warn = (evidence: string): void => {
      if (warnings.has(feature)) return;
      const mend = 'If it is not known at scoring time, leave it out (for `emberline train`: --exclude).';
      warnings.set(feature, `The feature ${quoted(feature)} all but gives away the label: ${evidence}. ${mend}`);
    };
    const isCategory = categorical || levels !== undefined;
    const byBins = isCategory
      ? explained(new Int32Array(values.map((code) => (code >= 0 ? code + 1 : 0))), targets)
      : ofNumber(values);
    const share = names || isCategory ? byBins : Math.max(byBins, squaredCorrelation(values, targets[0]));
    if (share >= SUSPECT[names ? 'classes' : 'quantity']) {
      warn(`alone it explains ${Math.floor(share * 100)}% of the label's variance`);
      continue;
    }
    const leak = findLeak(all);
    if (!leak) continue;
    const rows = names ? `is ${quoted(names?.[leak.label] ?? String(leak.label))}` : leak.label ? 'is not 0' : 'is 0';
    warn(`it has one fixed value, or none, except in ${Math.floor(leak.share * 100)}% of the rows whose label ${rows}`);
  }
  return [...warnings.values()];
}

function subsample(values: Float64Array, stride = PRECHECK.stride): Float64Array {
  const some = new Float64Array(Math.ceil(values.length / stride));
  for (let at = 0; at < some.length; at++) some[at] = values[at * stride];
  return some;
}

/** An indicator for each class that has enough rows to judge by. With two classes, one indicator is enough. */
function classTargets(labels: number[]): Float64Array[] {
  const counts = new Map<number, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  const common = [...counts].filter(([, count]) => count >= 10 && count <= labels.length - 10).slice(0, 16);
  return common
    .slice(counts.size === 2 ? 1 : 0)
    .map(([value]) => new Float64Array(labels).map((label) => Number(label === value)));
}

/** Bins of equal counts, from 1; 0 is for missing values. A value that fills a bin, often 0, shares none with others. */
function binned(values: Float64Array): Int32Array {
  const bins = Math.min(BINS, Math.floor(values.length / 5));
  const sorted = subsample(values, Math.ceil(values.length / 256)).sort();
  // No value is at or above NaN, so the search never goes past the last edge.
  const edges = new Float64Array(BINS).fill(Number.NaN);
  for (let bin = 0; bin < bins; bin++) edges[bin] = sorted[Math.floor((bin * sorted.length) / bins)];
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) codes[row] = binOf(values[row], edges);
  return codes;
}

function binOf(value: number, edges: Float64Array): number {
  if (Number.isNaN(value)) return 0;
  let below = 0;
  for (let step = BINS / 2; step > 0; step >>= 1) if (edges[below + step] <= value) below += step;
  return below > 0 && value === edges[below] && value === edges[below - 1] ? below : below + 1;
}

/** Each row is predicted by the mean of the others in its bin, so an id explains nothing. */
function explained(bins: Int32Array, targets: Float64Array[]): number {
  let most = 0;
  for (let row = 0; row < bins.length; row++) most = Math.max(most, bins[row]);
  let [residual, variance] = [0, 0];
  for (const target of targets) {
    const [counts, sums, squares] = momentsByBin(bins, most + 1, target);
    for (let bin = 0; bin <= most; bin++) {
      const count = counts[bin];
      // A row is n / (n - 1) times as far from the others' mean as from that of all n.
      residual += count > 1 ? (squares[bin] - square(sums[bin]) / count) * square(count / (count - 1)) : squares[bin];
      variance += squares[bin];
    }
  }
  return 1 - residual / variance;
}

function momentsByBin(bins: Int32Array, size: number, target: Float64Array): Float64Array[] {
  const moments = [0, 1, 2].map(() => new Float64Array(size));
  const [counts, sums, squares] = moments;
  for (let row = 0; row < bins.length; row++) {
    counts[bins[row]]++;
    sums[bins[row]] += target[row];
    squares[bins[row]] += target[row] * target[row];
  }
  return moments;
}

function centred(values: Float64Array): Float64Array {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return values.map((value) => value - mean);
}

function squaredCorrelation(x: Float64Array, y: Float64Array): number {
  const [meanX, meanY] = [x, y].map((values) => values.reduce((sum, value) => sum + value, 0) / values.length);
  let [xy, xx, yy] = [0, 0, 0];
  for (let row = 0; row < x.length; row++) {
    xy += (x[row] - meanX) * (y[row] - meanY);
    xx += square(x[row] - meanX);
    yy += square(y[row] - meanY);
  }
  return (xy * xy) / (xx * yy) || 0;
}
