import { type LinearLink, type LossParametersRecord, LossSumsRecord, MomentsRecord, TILE_ROWS } from '#kernel-layouts';
import type { FeatureBlock } from '../features.js';
import type { PageBudget } from '../page-budget.js';
import { square } from '../pow.js';

/**
 * The interface that the CPU and the GPU implement for training linear models.
 *
 * A slot is an index into the feature vector, and a place is an index into the coefficients. Only the slots that occur
 * in the training rows have a place. Place 0 is the intercept, then come the scalar
 * blocks, then the slots of one-hot and sparse blocks in ascending order. A model has one such run for each margin.
 */
export interface LinearDevice {
  openPages(budget: PageBudget): LinearPages;
  openHistory(size: number, capacity: number): CurvatureHistory;
}

export interface PageRows {
  page: number;
  /** At most 65,536. */
  rows: number;
  blocks: readonly FeatureBlock[];
  labels: Float64Array;
  weights: Float64Array | null;
  /** Needed only to draw batches. */
  keys: Uint32Array | null;
}

/** A slot's moments are four numbers, over the values that rows store for it. Rows of weight 0 do not count. */
export const MOMENT = { ...MomentsRecord.at, size: MomentsRecord.bytes / 8 };

/**
 * The slots that occur, in the order of their places. The count of a scalar is that of its values other than 0.
 * The spread, a weighted sum of squares about the mean, is exactly 0 for a constant, and is not finite if a value is not.
 */
export interface FeatureMoments {
  scalars: number;
  slots: Int32Array;
  moments: Float64Array;
}

export interface SlotPlacement {
  /** The slot at each place from 1 on. */
  slots: Int32Array;
  /** What to subtract from each scalar before it is used, so that a large mean costs no precision. */
  centres: Float64Array;
}

/** Rows are processed in tiles of this many. A sample of rows takes the first rows of every tile. */
export { TILE_ROWS };

export interface RowSampling {
  /** How many rows of each tile count; a multiple of 4. */
  tileRows: number;
  /** How many of those are in the Hessian; a multiple of 4, and 0 for no Hessian. */
  hessianRows: number;
  /** Keeps a row when the hash of its key and `seed` is in the lowest `fraction` of hashes. */
  batch?: { seed: number; fraction: number };
}

/** The largest hash of a row that is in the mini-batch. */
export function batchLimitOf({ batch }: RowSampling): number {
  return Math.ceil((batch?.fraction ?? 1) * 2 ** 32) - 1;
}

export interface SumRequest extends RowSampling {
  link: keyof typeof LinearLink;
  coefficients: Float64Array;
  /** For the links `hinge` and `glm`, which only the CPU has. */
  lossParameters?: Partial<Record<keyof typeof LossParametersRecord.at, number>>;
}

/**
 * Sums over rows are one array: `LossSums`, the gradient (shaped as the coefficients), then, if asked for, one
 * triangle of the Hessian for each pair of margins (0 0, 1 0, 1 1, 2 0...). */
export const SUM = { ...LossSumsRecord.at, gradient: LossSumsRecord.bytes / 8 };

/** Where a row of a lower triangle starts. Rows are padded to an even length. */
export function triangleRow(row: number): number {
  return Math.floor(square(row + 1) / 2);
}

export interface PageSums {
  page: number;
  sums: Float64Array;
}

export interface LinearPages {
  load(rows: PageRows): { features: FeatureMoments; label: Float64Array };
  /** Every page's sums, in any order. A GPU reports one total as the first page's. The slots must not change. */
  sum(request: SumRequest, places: SlotPlacement): Iterable<PageSums> | Promise<Iterable<PageSums>>;
  dispose(): void;
}

/** The latest steps of L-BFGS, each with the change in gradient that it made. */
export interface CurvatureHistory {
  /** Drops the oldest pair when full. The dot product of the two must be positive. */
  push(step: Float64Array, change: Float64Array): void;
  /** Minus the gradient, times the inverse Hessian that the pairs imply. */
  direction(gradient: Float64Array): Float64Array | Promise<Float64Array>;
  dispose(): void;
}
