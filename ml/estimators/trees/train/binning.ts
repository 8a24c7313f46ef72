import type { SlotGroup, VectorField } from '../../../../data/batch/field.js';
import type { BinnedFeature } from '../../../../kernels/trees/device.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { Reporter } from '../../../../spec/run/progress.js';
import { didYouMean, formatCount, quoted, quotedList } from '../../../../spec/text/wording.js';
import { countValues, edgesOf, type ValueCounts } from './edges.js';
import { visitSampledSlots } from './sampled-slots.js';
import type { TreeSettings } from './settings.js';
import type { TreeSummary } from './summary-pass.js';

/** A slot of a sparse block that is set in more of the rows than this is faster as a column. */
const DENSE_SHARE = 0.25;
/** Sparse slots get fewer bins while they would make a histogram larger than this. */
const MOST_SPARSE_CELLS = 2 ** 19;
const FEWEST_SPARSE_BINS = 4;
const MEMBER_BINS = { least: 64, rowsEach: 32 };
const ID_LIKE = { levels: 50, rowsEach: 2 };

/** The slots that could be split, by ascending slot, each with its bins. */
export function binFeatures(
  summary: TreeSummary,
  field: VectorField,
  settings: TreeSettings,
  { machine, reporter }: { machine: Machine; reporter: Reporter },
): BinnedFeature[] {
  const { maxBins } = settings.spec;
  const categorical = new Map([...firstSlots(field)].filter(([, group]) => group.levels));
  const monotone = monotoneSlots(field, settings);
  const sampled = summary.samples.reduce((sum, sample) => sum + sample.labels.length, 0);
  const rowsPerSampled = summary.trainingRows / sampled;
  const features: BinnedFeature[] = [];
  const sparse = new Map<BinnedFeature, ValueCounts>();
  visitSampledSlots(summary.samples, machine, ({ slot, isScalar, values, absent }) => {
    const counted = countValues(values, absent);
    const commonest = Math.max(counted.commonest, counted.missing);
    if ((sampled - commonest) * rowsPerSampled < settings.minRows) return;
    const group = categorical.get(slot);
    const bins = group
      ? categoryBinsOf(counted, group, rowsPerSampled === 1, settings, reporter)
      : staggered(numericBins(counted, maxBins), settings, slot, summary.trainingRows);
    const isSparse = !isScalar && !group && values.length < DENSE_SHARE * sampled;
    const feature = { slot, ...bins, isSparse, monotone: monotone.get(slot) ?? 0 };
    features.push(feature);
    if (isSparse) sparse.set(feature, counted);
  });
  const sparseCells = (): number => [...sparse.keys()].reduce((cells, { bins }) => cells + bins, 0);
  for (let most = maxBins >> 1; most >= FEWEST_SPARSE_BINS && sparseCells() > MOST_SPARSE_CELLS; most >>= 1) {
    for (const [feature, counted] of sparse)
      if (feature.bins > most + 1) Object.assign(feature, numericBins(counted, most));
  }
  return features.sort((a, b) => a.slot - b.slot);
}

type Bins = Pick<BinnedFeature, 'edges' | 'categoryBins' | 'bins'>;

function numericBins(counted: ValueCounts, maxBins: number): Bins {
  const edges = edgesOf(counted, maxBins);
  return { edges, categoryBins: null, bins: edges.length + 2 };
}

/**
 * Each member of a bag keeps every few edges, starting from another. It trains sooner on fewer bins, and the members'
 * mean still changes at nearly every edge, and more smoothly.
 */
function staggered(all: Bins, { fold }: TreeSettings, slot: number, rows: number): Bins {
  const stride = Math.ceil(all.edges.length / Math.max(MEMBER_BINS.least, rows / MEMBER_BINS.rowsEach));
  if (!fold || stride <= 1) return all;
  const first = Math.floor(((((fold.index + slot) % fold.count) + 0.5) * stride) / fold.count);
  const edges = all.edges.filter((_, at) => at % stride === first);
  return { ...all, edges, bins: edges.length + 2 };
}

function categoryBinsOf(
  counted: ValueCounts,
  group: SlotGroup,
  isWhole: boolean,
  settings: TreeSettings,
  reporter: Reporter,
): Bins {
  const { maxCategories } = settings.spec;
  const counts = new Float64Array(group.levels?.length ?? 0);
  // A value that is no category's index falls outside the array, and is pooled.
  counted.values.forEach((value, at) => {
    counts[value] = counted.counts[at];
  });
  const seen = counts.filter((count) => count > 0);
  const rows = seen.reduce((sum, count) => sum + count, 0);
  if (seen.length >= ID_LIKE.levels && rows < ID_LIKE.rowsEach * seen.length) {
    reporter.warn(
      `The feature ${quoted(group.name)} looks like an id: ${formatCount(seen.length)} different values in ` +
        `${formatCount(rows)} rows. Trees learn nothing from it that holds for new rows, so leave it out.`,
    );
  }
  // A category that the sample missed may still have rows.
  let kept = [...counts.keys()].filter((category) => counts[category] > 0 || !isWhole);
  if (kept.length > maxCategories) {
    reporter.warn(
      `The feature ${quoted(group.name)} has ${formatCount(kept.length)} categories. All but the commonest ` +
        `${formatCount(maxCategories)} are pooled as one; model.maxCategories sets how many are kept.`,
    );
    kept = kept.sort((a, b) => counts[b] - counts[a] || a - b).slice(0, maxCategories);
  }
  const categoryBins = new Int32Array(counts.length).fill(kept.length + 1);
  kept.forEach((category, at) => {
    categoryBins[category] = at + 1;
  });
  return { edges: new Float64Array(), categoryBins, bins: kept.length + 2 };
}

function firstSlots({ groups }: VectorField): Map<number, SlotGroup> {
  const found = new Map<number, SlotGroup>();
  let slot = 0;
  for (const group of groups) {
    if (group.width > 0) found.set(slot, group);
    slot += group.width;
  }
  return found;
}

/** The direction of each constrained slot. A name is a feature's, or else the one column that features came from. */
export function monotoneSlots(field: VectorField, { spec, loss }: TreeSettings): Map<number, number> {
  const directions = new Map<number, number>();
  const groups = [...firstSlots(field)];
  for (const [name, direction] of Object.entries(spec.monotoneConstraints ?? {})) {
    if (direction === 0) continue;
    const refuse = (reason: string): never => {
      throw new EmberlineError('BAD_PIPELINE', `model.monotoneConstraints names ${quoted(name)}, but ${reason}`);
    };
    if (loss === 'classes' || loss === 'softmax') {
      refuse('only regressors and two-class models that do not use entropy can be constrained. Remove the constraint.');
    }
    let named = groups.filter(([, group]) => group.name === name);
    if (named.length === 0) named = groups.filter(([, { sources }]) => sources.length === 1 && sources[0] === name);
    const names = field.groups.map((group) => group.name);
    if (named.length === 0) refuse(`the features are ${quotedList(names)}.${didYouMean(name, names)}`);
    if (
      named.some(([, group]) => group.levels || group.categories || group.width > 1 || group.name !== named[0][1].name)
    ) {
      refuse('that is not a single number, so it has no order to follow. Name a numeric feature.');
    }
    for (const [slot] of named) directions.set(slot, direction);
  }
  return directions;
}
