import { forEachEntry, type Numbers, placeBlocks } from '../../../../kernels/features.js';
import { ROLES } from '../../../../kernels/trees/device.js';
import type { Examples } from '../../../core/examples.js';
import { readExamples } from '../../../core/read-examples.js';
import type { Recipe } from '../../../core/recipe.js';
import type { Pass, Shared } from '../../../passes/pass.js';
import { mixSeed, streamSeed } from '../../../passes/seeds.js';
import { type Holdout, rolesOf } from './roles.js';

export interface TreeSummaryRequest {
  recipe: Shared<Recipe>;
  holdout: Holdout;
  classCount: number;
  /** The share of training rows to sample. */
  rate: number;
  /** A row with more values than this is less likely to be sampled, so that the sample's size has a bound. */
  rowValues: number;
}

/** The sampled rows of one page. */
export interface BinningSample {
  labels: Float64Array;
  weights: Float64Array;
  scalarSlots: Int32Array;
  scalars: Numbers[];
  /** What the other blocks hold, zeros left out. */
  entrySlots: Int32Array;
  entryValues: Float64Array;
}

export interface TreeSummary {
  trainingRows: number;
  trainingWeight: number;
  validationWeight: number;
  /** Over the training rows: the weight of each class, or one weighted sum of labels. */
  labelSums: number[];
  /** Over training and validation rows. */
  leastLabel: number;
  mostLabel: number;
  mostWeight: number;
  samples: BinningSample[];
}

/** Totals of the labels and weights, and the rows that bins are cut from. */
export const summaryPass: Pass<TreeSummaryRequest, TreeSummary> = {
  name: 'trees.survey',
  isCacheable: true,
  runsOnThreads: true,
  async run(request, shard, add) {
    for await (const examples of readExamples(shard, request.recipe, 'train')) {
      const roles = rolesOf(examples, request.holdout);
      const sample = sampleOf(examples, drawRows(examples, roles, request));
      add(examples.page, { ...totalsOf(examples, roles, request.classCount), samples: [sample] });
    }
  },
  merge: (left, right) => ({
    trainingRows: left.trainingRows + right.trainingRows,
    trainingWeight: left.trainingWeight + right.trainingWeight,
    validationWeight: left.validationWeight + right.validationWeight,
    labelSums: left.labelSums.map((sum, at) => sum + right.labelSums[at]),
    leastLabel: Math.min(left.leastLabel, right.leastLabel),
    mostLabel: Math.max(left.mostLabel, right.mostLabel),
    mostWeight: Math.max(left.mostWeight, right.mostWeight),
    samples: left.samples.concat(right.samples),
  }),
};

function totalsOf({ labels, weights }: Examples, roles: Uint8Array, classCount: number): Omit<TreeSummary, 'samples'> {
  const sums = new Float64Array(Math.max(1, classCount));
  const [rowsOfRole, weightOfRole, labelRange] = [new Int32Array(3), new Float64Array(3), rangeOf(labels, roles)];
  addUp(labels, weights, roles, classCount > 0, rowsOfRole, weightOfRole, sums);
  return {
    trainingRows: rowsOfRole[ROLES.training],
    trainingWeight: weightOfRole[ROLES.training],
    validationWeight: weightOfRole[ROLES.validation],
    labelSums: [...sums],
    leastLabel: labelRange[0],
    mostLabel: labelRange[1],
    mostWeight: weights ? Math.max(0, rangeOf(weights, roles)[1]) : 1,
  };
}

// Each long loop has its own function, since V8 deoptimizes a running loop's function on reaching the code after it.

/** The least and the largest value of the rows that are not ignored. */
function rangeOf(values: Float64Array, roles: Uint8Array): Float64Array {
  const range = Float64Array.of(Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY);
  const { ignored } = ROLES;
  for (let row = 0; row < roles.length; row++) {
    const value = values[row];
    if (value < range[0] && roles[row] !== ignored) range[0] = value;
    if (value > range[1] && roles[row] !== ignored) range[1] = value;
  }
  return range;
}

function addUp(
  labels: Float64Array,
  weights: Float64Array | null,
  roles: Uint8Array,
  isClass: boolean,
  rowsOfRole: Int32Array,
  weightOfRole: Float64Array,
  labelSums: Float64Array,
): void {
  const { training } = ROLES;
  for (let row = 0; row < roles.length; row++) {
    const role = roles[row];
    const weight = weights === null ? 1 : weights[row];
    rowsOfRole[role]++;
    weightOfRole[role] += weight;
    if (role !== training) continue;
    if (isClass) labelSums[labels[row] | 0] += weight;
    else labelSums[0] += weight * labels[row];
  }
}

/** The values that an average row of the page stores. */
function valuesPerRow({ rows, features }: Examples): number {
  return features.blocks.reduce((sum, block) => sum + (block.kind === 'sparse' ? block.values.length / rows : 1), 0);
}

function drawRows(examples: Examples, roles: Uint8Array, { holdout, rate, rowValues }: TreeSummaryRequest): Int32Array {
  const { rows, keys } = examples;
  const stream = streamSeed(holdout.seed, 'sample');
  const below = rate * Math.min(1, rowValues / valuesPerRow(examples)) * 2 ** 32;
  const drawn = new Int32Array(rows);
  let count = 0;
  for (let row = 0; row < rows; row++) {
    // Equal rows may share a key. Adding the row number lets some of them be sampled and others not.
    if (mixSeed(stream, (keys[row] + row) | 0) < below && roles[row] === ROLES.training) drawn[count++] = row;
  }
  return drawn.subarray(0, count);
}

function pick<T extends Numbers>(values: T, rows: Int32Array): T {
  const picked = new (values.constructor as new (length: number) => T)(rows.length);
  for (let at = 0; at < rows.length; at++) picked[at] = values[rows[at]];
  return picked;
}

function sampleOf({ features, labels, weights }: Examples, rows: Int32Array): BinningSample {
  const { scalars, scattered } = placeBlocks(features.blocks);
  const slots: number[] = [];
  const values: number[] = [];
  const keep = (slot: number, value: number): void => {
    if (value === 0) return;
    slots.push(slot);
    values.push(value);
  };
  if (scattered.length > 0) for (const row of rows) forEachEntry(scattered, row, keep);
  return {
    labels: pick(labels, rows),
    weights: weights ? pick(weights, rows) : new Float64Array(rows.length).fill(1),
    scalarSlots: Int32Array.from(scalars.keys()),
    scalars: [...scalars.values()].map((column) => pick(column, rows)),
    entrySlots: Int32Array.from(slots),
    entryValues: Float64Array.from(values),
  };
}
