// The interface that the CPU and the GPU implement for training trees.
//
// A histogram has a cell for each bin of each feature. A plane is one full set of cells: multiclass forests have one
// for each class. A lane is one of the trees that grow at the same time. A pair is a row's quantized gradient and
// hessian. A sweep is one visit to all of a shard's pages.
//
// Histograms are integers, and every device must give the same ones. The final split is chosen by the CPU kernels alone.
import type { RoundTotalsRecord, TreeLoss } from '#kernel-layouts';
import type { FeatureBlock } from '../features.js';

/** A slot that trees may split, and how its values become bins. Bin 0 holds the missing values. */
export interface BinnedFeature {
  slot: number;
  /** A value with `k` edges below it is in bin `k + 1`. Empty for a categorical feature. */
  edges: Float64Array;
  /** The bin of each category. The last of all bins pools the rare and unknown ones. */
  categoryBins: Int32Array | null;
  bins: number;
  /** Whether rows list it only where it is not 0. */
  isSparse: boolean;
  monotone: number;
}

/** What stays the same through a fit. Plain data. */
export interface FitShape {
  features: BinnedFeature[];
  /** 1, or the number of classes where a histogram has a plane for each. */
  planes: number;
  /** The most trees that grow side by side. */
  lanes: number;
  /** Where each row's scores start. Empty for a forest, which keeps none. */
  baseScores: number[];
  /** A cell's second integer is its hessian times 2^countBits, plus its rows. */
  countBits: number;
}

export const ROLES = { ignored: 0, training: 1, validation: 2 };

export interface RawPage {
  index: number;
  rows: number;
  blocks: readonly FeatureBlock[];
  targets: Float32Array;
  /** For each output, where the rows' scores start, in place of the shape's `baseScores`. */
  startScores?: Float32Array[];
  /** At most 1. */
  weights: Float32Array | null;
  keys: Uint32Array;
  roles: Uint8Array;
}

/** How rows become integer pairs for the next trees. */
export interface RoundStart {
  loss: keyof typeof TreeLoss;
  quantile: number;
  /** For Huber's loss, in the units of the targets. */
  huberDelta?: number;
  /** For `tweedie`. */
  variancePower: number;
  meanTarget: number;
  /** One for each lane in use. */
  seeds: number[];
  /** A row is drawn once for each of these that its 31-bit hash exceeds. With none, every row is drawn once. */
  draws: number[];
  trainsOnValidation: boolean;
  gradientScale: number;
  hessianScale: number;
  gradientLimit: number;
  hessianLimit: number;
  /** Otherwise a fraction rounds up or down at random. It is for values that scale to at most 2^22. */
  roundsToNearest: boolean;
}

export type RoundTotals = Record<keyof typeof RoundTotalsRecord.at, number>;

export interface SplitTest {
  /** An index into the shape's features. */
  feature: number;
  /** The last bin of a numeric feature that goes left. */
  bin: number;
  missingLeft: boolean;
  /** The bins of a categorical feature that go left. */
  categories: number[];
}

/** A tree is a list of these. Split `s` makes the nodes `2s + 1` and `2s + 2`; the root is node 0. */
export interface TreeSplit extends SplitTest {
  node: number;
  leftIsSmaller: boolean;
}

export interface FinishedTree {
  splits: TreeSplit[];
  /** For each node. The first on a row's way down that is not NaN is its leaf. */
  values: Float32Array;
}

/** A node whose best split is wanted. Values and sums are in the round's integer units. */
export interface NodeQuery {
  node: number;
  /** About how many rows it has on all shards, to balance the work by. */
  rows: number;
  /** Whether its children may be searched for splits, so that its histogram is worth keeping. */
  mayHaveChildren: boolean;
  seed: number;
  lower: number;
  upper: number;
  /** 0 at the root itself. */
  rootHessian: number;
}

export interface TreeGrowth {
  lane: number;
  /** All the tree's splits so far. A device applies those that are new to it. */
  splits: TreeSplit[];
  queries: NodeQuery[];
}

export interface SearchRules {
  l2: number;
  minRows: number;
  minHessian: number;
  minHessianShare: number;
  featuresPerNode: number;
  usesEntropy: boolean;
  smoothing: number;
  minCategoryRows: number;
  maxCategories: number;
}

/** The rows, the hessian, then the gradient or each class's weight. */
export type NodeSums = number[];

export interface SplitChoice {
  total: NodeSums;
  /** `null` when no split gains anything. */
  best: (SplitTest & { gain: number; left: NodeSums }) | null;
}

/** One visit to every page. Its parts are done in this order. */
export interface Sweep {
  resetScores?: boolean;
  /** One for each output, to add to the scores. With `inLanes`, their rows are still partitioned from growing them. */
  finished?: { trees: FinishedTree[]; inLanes: boolean };
  start?: RoundStart;
  growth?: TreeGrowth[];
  /** With rules, the sweep returns the best splits. Without, it returns histograms to be summed over shards. */
  rules?: SearchRules;
}

export interface SweepResult {
  /** By page index, after a `start`. */
  totals: Map<number, RoundTotals>;
  /** For each query in turn. */
  choices?: SplitChoice[];
  histograms?: BigInt64Array;
}

/** One page's rows, as the tree in lane 0 sees them. The arrays are valid until the visitor returns. */
export interface RowsInLeaves {
  leafValues: Float32Array;
  targets: Float32Array;
  scores: Float32Array;
  /** The gradient and hessian of each row; both are 0 if it was not drawn. */
  pairs: Int32Array;
}

/** Holds one shard's binned pages, and each row's scores and place in the growing trees. */
export interface TreeDevice {
  addPage(page: RawPage): void;
  sweep(sweep: Sweep): Promise<SweepResult>;
  visitLeaves(tree: FinishedTree, visit: (rows: RowsInLeaves) => void): Promise<void>;
  dispose(): void;
}
