import { forEachEntry, type Numbers, placeBlocks } from '../../../../kernels/features.js';
import type { Machine } from '../../../../kernels/wasm/machine.js';
import { valueTypeOf } from '../../../../kernels/wasm/numbers.js';
import type { Examples, Problem } from '../../../core/examples.js';
import { readExamples } from '../../../core/read-examples.js';
import type { Pass } from '../../../passes/pass.js';
import type { BayesHead } from '../model/head.js';
import { type BadValue, firstBadValue } from '../model/values.js';

interface SumsRequest extends Pick<Problem, 'recipe' | 'classCount'> {
  kind: BayesHead['modelType'];
  featureCount: number;
}

/** `sums` and `spreads` hold, for each slot in turn, one value for each class. */
export interface ClassSums {
  rows: number;
  weights: Float64Array;
  /** Weighted sums of the values. */
  sums: Float64Array;
  /** For `gaussian`: weighted sums of the squares of their distances from the class's mean. */
  spreads?: Float64Array;
  /** The first value that the kind cannot take. */
  bad?: BadValue;
}

/** Columns are copied into kernel memory this many at a time, so that they are still in the cache when summed. */
const COLUMNS_AT_ONCE = 8;

function sumPage(examples: Examples, { kind, classCount, featureCount }: SumsRequest, machine: Machine): ClassSums {
  const { rows, features, labels, weights } = examples;
  const cells = featureCount * classCount;
  const page: ClassSums = { rows, weights: new Float64Array(classCount), sums: new Float64Array(cells) };
  if (kind === 'gaussian') page.spreads = new Float64Array(cells);
  const classes = new Int32Array(labels);
  for (let row = 0; row < rows; row++) page.weights[classes[row]] += weights ? weights[row] : 1;
  const { scalars, scattered } = placeBlocks(features.blocks);
  const areScalarsClean = addScalars(page, [...scalars], classes, weights, kind, machine);

  const { sums, spreads } = page;
  const add = (slot: number, value: number, row: number): void => {
    const [cell, weighted] = [slot * classCount + classes[row], weights ? weights[row] * value : value];
    sums[cell] += weighted;
    if (spreads) spreads[cell] += weighted * value;
  };
  for (let row = 0; scattered.length > 0 && row < rows; row++) forEachEntry(scattered, row, add);
  for (const { block, first } of spreads ? scattered : []) {
    for (let cell = first * classCount; cell < (first + block.width) * classCount; cell++) centre(page, cell, 0);
  }
  const blocks = scattered.map(({ block }) => block);
  if (!areScalarsClean || firstBadValue(kind, { kind: 'vector', blocks }, rows))
    page.bad = firstBadValue(kind, features, rows);
  return page;
}

/** Turns a cell's sums of distances from `origin`, and of their squares, into what `ClassSums` holds. */
function centre({ weights, sums, spreads }: ClassSums, cell: number, origin: number): void {
  const weight = weights[cell % weights.length];
  if (!spreads || weight === 0) return;
  spreads[cell] = Math.max(0, spreads[cell] - (sums[cell] * sums[cell]) / weight);
  sums[cell] += origin * weight;
}

/** Returns whether the kind can take all the values. */
function addScalars(
  page: ClassSums,
  columns: [slot: number, values: Numbers][],
  classes: Int32Array,
  weights: Float64Array | null,
  kind: SumsRequest['kind'],
  machine: Machine,
): boolean {
  const { rows, sums, spreads } = page;
  const classCount = page.weights.length;
  // Counting from a value of the class keeps a large mean from washing out its variance.
  const firstRows = new Int32Array(classCount);
  for (let row = rows - 1; spreads && row >= 0; row--) if (!weights || weights[row] > 0) firstRows[classes[row]] = row;
  let isClean = true;
  machine.withArena((shared) => {
    const ofRows = [rows, shared.copy(classes).byteOffset, weights ? shared.copy(weights).byteOffset : 0] as const;
    for (let first = 0; rows > 0 && first < columns.length; first += COLUMNS_AT_ONCE) {
      machine.withArena((arena) => {
        const tasks = columns.slice(first, first + COLUMNS_AT_ONCE).map(([slot, values]) => ({
          slot,
          values: arena.copy(values.subarray(0, rows)),
          origins: arena.copy(Float64Array.from(firstRows, (row) => (spreads ? values[row] : 0))),
          out: arena.zeros(Float64Array, 4 * classCount + 2),
        }));
        machine.parallel((kernels) => {
          for (const { values, origins, out } of tasks) {
            const type = valueTypeOf(values);
            kernels.bayesSumColumn(values.byteOffset, type, ...ofRows, origins.byteOffset, classCount, out.byteOffset);
          }
        });
        for (const { slot, origins, out } of tasks) {
          for (let k = 0, cell = slot * classCount; k < classCount; k++, cell++) {
            sums[cell] = out[4 * k] + out[4 * k + 2];
            if (spreads) spreads[cell] = out[4 * k + 1] + out[4 * k + 3];
            centre(page, cell, origins[k]);
            isClean &&= Number.isFinite(sums[cell]);
          }
          const [least, awayFromBinary] = out.subarray(4 * classCount);
          isClean &&= kind === 'gaussian' || (kind === 'bernoulli' ? awayFromBinary === 0 : least >= 0);
        }
      });
    }
  });
  return isClean;
}

/** Spreads are pooled by Chan's rule. */
function merge(left: ClassSums, right: ClassSums): ClassSums {
  const { weights, sums, spreads } = left;
  for (let cell = 0; spreads && right.spreads && cell < sums.length; cell++) {
    const [a, b] = [weights[cell % weights.length], right.weights[cell % weights.length]];
    const gap = a > 0 && b > 0 ? right.sums[cell] / b - sums[cell] / a : 0;
    spreads[cell] += right.spreads[cell] + (gap === 0 ? 0 : gap * gap * a * (b / (a + b)));
  }
  for (let cell = 0; cell < sums.length; cell++) sums[cell] += right.sums[cell];
  for (let k = 0; k < weights.length; k++) weights[k] += right.weights[k];
  const bad = left.bad ?? (right.bad && { ...right.bad, row: left.rows + right.bad.row });
  return { ...left, rows: left.rows + right.rows, bad };
}

export const classSumsPass: Pass<SumsRequest, ClassSums> = {
  name: 'bayes.sums',
  isCacheable: true,
  async run(request, shard, add) {
    for await (const examples of readExamples(shard, request.recipe, 'train')) {
      add(examples.page, sumPage(examples, request, shard.machine));
    }
  },
  merge,
};
