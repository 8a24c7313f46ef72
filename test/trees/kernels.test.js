import fc from 'fast-check';
import { expect, test } from 'vitest';
import { openSpill } from '../../data/storage/scratch.js';
import { openTreeDevice } from '../../kernels/dispatch/tree-device.js';
import { cellFormat, MOST_ROWS } from '../../kernels/trees/cells.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { SplitChooser } from '../../kernels/wasm/trees/search.js';
import { countValues, edgesOf } from '../../ml/estimators/trees/train/edges.js';
import { testOnBackends } from '../support/gpu.js';
import { seededRandom } from '../support/random.js';
import { bestGain, binOf, DERIVATIVES, goesLeft, histogramOf } from '../twins/trees.js';
import { column, scalar, sparse } from './support.js';

const machine = machineWith(2);
const START = {
  quantile: 0.3,
  seeds: [5],
  draws: [],
  trainsOnValidation: false,
  gradientLimit: 2 ** 30,
  hessianLimit: 2 ** 30,
};
const RULES = {
  l2: 0,
  minRows: 1,
  minHessian: 0,
  minHessianShare: 0,
  featuresPerNode: 99,
  usesEntropy: false,
  smoothing: 0,
  minCategoryRows: 1,
  maxCategories: 64,
};
const query = (node, rows) => ({
  node,
  rows,
  mayHaveChildren: true,
  seed: 1,
  lower: -1e99,
  upper: 1e99,
  rootHessian: 0,
});
const forSeeds = (numRuns, check) =>
  fc.assert(
    fc.asyncProperty(fc.nat(), (seed) => check(seededRandom(seed))),
    { seed: 1, numRuns },
  );

function randomFeatures(random, withCategories) {
  return column(1 + random.integer(20), (slot) => {
    const size = [2, 9, 254, 400][random.integer(4)];
    const base = { slot, bins: size + 2, isSparse: false, monotone: 0, edges: new Float64Array(), categoryBins: null };
    if (withCategories && random.uniform() < 0.3)
      return { ...base, categoryBins: Int32Array.from(column(size, (at) => size - at)) };
    return { ...base, isSparse: random.uniform() < 0.3, edges: Float64Array.from(column(size, (at) => at - 1)) };
  });
}

/** Weights are sixteenths and targets whole, so that at a scale of 16 no rounding is drawn. */
function randomRows(random, features, count) {
  return column(count, () => {
    const [target, hessian] = [random.integer(2001) - 1000, 1 + random.integer(16)];
    const values = features.map(
      ({ bins }) => [Number.NaN, 0, random.integer(2 * bins) / 2 - 2][Math.min(2, random.integer(7))],
    );
    return { values, target, weight: hessian / 16, gradient: -target * hessian, hessian };
  });
}

async function withDevice({ on = machine, ...shape }, rows, pageRows, work) {
  const device = await openTreeDevice({ planes: 1, lanes: 1, baseScores: [], ...shape }, on, {
    bytes: 1e9,
    openSpill,
  });
  for (let first = 0; first < rows.length; first += pageRows) {
    const page = rows.slice(first, first + pageRows);
    const blocks = shape.features.map(({ slot, isSparse }) => {
      const values = page.map((row) => row.values[slot]);
      return isSparse
        ? sparse(
            1,
            values.map((value) => [value]),
          )
        : scalar(values);
    });
    const [targets, weights] = ['target', 'weight'].map((name) => Float32Array.from(page, (row) => row[name]));
    const keys = Uint32Array.from(page, (_, row) => first + row);
    device.addPage({
      index: first / pageRows,
      rows: page.length,
      blocks,
      targets,
      weights,
      keys,
      roles: new Uint8Array(page.length).fill(1),
    });
  }
  try {
    return await work(device);
  } finally {
    device.dispose();
  }
}

const exact = { ...START, loss: 'targets', gradientScale: 16, hessianScale: 16 };

testOnBackends("every node's histogram, read or subtracted, is the sum over its rows", machine, (on, isGpu) =>
  forSeeds(isGpu ? 5 : 8, (random) => {
    const shape = { features: randomFeatures(random, true), countBits: 12 };
    const rowsOfNode = [randomRows(random, shape.features, 1 + random.integer(2500))];
    return withDevice({ ...shape, on }, rowsOfNode[0], 1 + random.integer(2000), async (device) => {
      const splits = [];
      for (let level = 0, nodes = [0]; level < 3; level++) {
        const growth = [{ lane: 0, splits, queries: nodes.map((node) => query(node, 1e5)) }];
        const { histograms } = await device.sweep({ start: level === 0 ? exact : undefined, growth });
        const expected = nodes.flatMap((node) => [...histogramOf(shape, rowsOfNode[node])]);
        expect(expected.findIndex((cell, at) => cell !== histograms[at])).toBe(-1);
        nodes = nodes.flatMap((node) => {
          const index = random.integer(shape.features.length);
          const feature = shape.features[index];
          const categories = feature.categoryBins
            ? column(feature.bins >> 1, () => 1 + random.integer(feature.bins - 2))
            : [];
          const [missingLeft, leftIsSmaller] = [random.uniform() < 0.5, random.uniform() < 0.5];
          const split = {
            node,
            feature: index,
            bin: 1 + random.integer(feature.bins - 1),
            missingLeft,
            categories,
            leftIsSmaller,
          };
          splits.push(split);
          const isLeft = (row) => goesLeft(feature, split, binOf(feature, row.values[index]));
          return [true, false].map(
            (left) => rowsOfNode.push(rowsOfNode[node].filter((row) => isLeft(row) === left)) - 1,
          );
        });
      }
    });
  }),
);

test.each([8, 13, 30, 45])(
  '%i continuous columns are binned and summed as one by one, whatever their spread',
  (count) =>
    forSeeds(1, (random) => {
      const spreads = [(x) => x, (x) => 1.7e15 + 1e3 * x, (x) => Math.exp(3 * x), (x) => 1e307 * x, (x) => 1e-308 * x];
      const features = column(count, (slot) => {
        const edges = Float64Array.from(column(254, () => spreads[slot % 5](random.normal()))).sort();
        return { slot, edges, bins: 256, isSparse: false, monotone: 0, categoryBins: null };
      });
      const rows = randomRows(random, features, 300);
      const nudges = [1, 1 - 2 ** -53, 1 + 2 ** -52, 1.01, -9, Number.POSITIVE_INFINITY, Number.NaN];
      for (const row of rows) {
        row.values = features.map(({ edges }) => edges[random.integer(254)] * nudges[random.integer(nudges.length)]);
      }
      const shape = { features, countBits: 12 };
      return withDevice(shape, rows, 200, async (device) => {
        const growth = [{ lane: 0, splits: [], queries: [query(0, 300)] }];
        const { histograms } = await device.sweep({ start: exact, growth });
        expect(histogramOf(shape, rows).findIndex((cell, at) => cell !== histograms[at])).toBe(-1);
      });
    }),
);

test('columns that keep one value over long runs of rows are summed as any others', () =>
  forSeeds(8, (random) => {
    const shape = { features: randomFeatures(random, true), countBits: 12 };
    const rows = randomRows(random, shape.features, 1200);
    for (const { slot } of shape.features) {
      const run = [1, 1, 300, 700, 1200][random.integer(5)];
      for (const [at, { values }] of rows.entries()) values[slot] = rows[at - (at % run)].values[slot];
    }
    return withDevice(shape, rows, 1100, async (device) => {
      const growth = [{ lane: 0, splits: [], queries: [query(0, 1200)] }];
      const { histograms } = await device.sweep({ start: exact, growth });
      expect(histogramOf(shape, rows).findIndex((cell, at) => cell !== histograms[at])).toBe(-1);
    });
  }));

testOnBackends('the chosen split gains as much as the best of all thresholds', machine, (on) =>
  forSeeds(25, (random) => {
    const features = randomFeatures(random, false);
    const rows = randomRows(random, features, 20 + random.integer(60));
    const rules = { ...RULES, l2: random.integer(3) * 20, minRows: 1 + random.integer(8) };
    return withDevice({ features, countBits: 8, on }, rows, 50, async (device) => {
      const { choices } = await device.sweep({
        start: exact,
        growth: [{ lane: 0, splits: [], queries: [query(0, 1)] }],
        rules,
      });
      const { best } = choices[0];
      expect(best.gain / bestGain(features, rows, rules)).toBeCloseTo(1, 9);
      const feature = features[best.feature];
      expect(rows.filter((row) => goesLeft(feature, best, binOf(feature, row.values[best.feature]))).length).toBe(
        best.left[0],
      );
    });
  }),
);

test.each([1, -1])('of a thousand categories, the few at one extreme (%i) are split off', async (sign) => {
  const random = seededRandom(2);
  const categoryBins = Int32Array.from(column(1000, (category) => category + 1));
  const features = [{ slot: 0, edges: new Float64Array(), categoryBins, bins: 1002, isSparse: false, monotone: 0 }];
  const extreme = [3, 4, 517, 999];
  const rows = column(1000, (category) => ({
    values: [category],
    target: random.integer(21) - 10 + (extreme.includes(category) ? 900 * sign : 0),
    weight: 1,
  }));
  const growth = [{ lane: 0, splits: [], queries: [query(0, 1000)] }];
  const { choices } = await withDevice({ features, countBits: 10 }, rows, 1000, (device) =>
    device.sweep({ start: exact, growth, rules: { ...RULES, maxCategories: 4 } }),
  );
  expect(choices[0].best.categories.toSorted((a, b) => a - b)).toEqual(extreme.map((category) => category + 1));
});

const STUMP = { splits: [], values: Float32Array.of(0) };

async function pairsOf(device) {
  const all = [];
  await device.visitLeaves(STUMP, ({ pairs }) => all.push(...pairs));
  return all;
}

test.each(Object.keys(DERIVATIVES))('the %s loss and its derivatives agree with their formulas', (loss) =>
  forSeeds(15, (random) => {
    const baseScores = column(loss === 'softmax' ? 3 : 1, () =>
      Math.fround(random.normal() * (loss === 'poisson' ? 1 : 4)),
    );
    const top = { logistic: 2, softmax: 3 }[loss] ?? 20;
    const rows = column(1 + random.integer(1200), () => ({
      values: [],
      target: random.integer(top),
      weight: random.integer(17) / 16,
    }));
    return withDevice(
      { features: [], countBits: 11, baseScores, lanes: baseScores.length },
      rows,
      5000,
      async (device) => {
        const scale = 2 ** 22;
        const roundsToNearest = (loss === 'logistic' || loss === 'softmax') && random.uniform() < 0.5;
        const seeds = baseScores.map(() => 1);
        const { totals } = await device.sweep({
          start: { ...START, seeds, loss, roundsToNearest, gradientScale: scale, hessianScale: scale },
        });
        const pairs = await pairsOf(device);
        const expected = rows.map(({ target, weight }) =>
          DERIVATIVES[loss](target, baseScores, 0.3).map((value) => value * weight),
        );
        const errors = pairs.map((whole, at) => {
          const value = expected[at >> 1][at & 1];
          return Math.abs(whole / scale - value) / (1 + Math.abs(value));
        });
        expect(Math.max(...errors)).toBeLessThan(5e-6);
        const total = expected.reduce((sum, row) => sum + row[2], 0);
        expect(Math.abs(totals.get(0).trainingLoss - total)).toBeLessThan(1e-5 * (total + rows.length));
      },
    );
  }),
);

test('rounding is unbiased for gradients far below one unit, and bootstrap counts are Poisson', async () => {
  const rows = column(40_000, () => ({ values: [], target: -0.02, weight: 1 }));
  const draws = [1, 2, 2.5, 8 / 3, 65 / 24].map((terms) => Math.floor((terms / Math.E) * 2 ** 31));
  await withDevice({ features: [], countBits: 16 }, rows, 9000, async (device) => {
    await device.sweep({ start: { ...START, loss: 'targets', draws, gradientScale: 1, hessianScale: 1 } });
    const pairs = await pairsOf(device);
    const share = (part, test) => pairs.filter((value, at) => at % 2 === part && test(value)).length / rows.length;
    expect(Math.abs(share(0, (value) => value === 1) - 0.02)).toBeLessThan(0.003);
    for (const [times, expected] of [1, 1, 1 / 2, 1 / 6].entries()) {
      expect(Math.abs(share(1, (value) => value === times) - expected / Math.E)).toBeLessThan(0.01);
    }
  });
});

test('no sum can overflow, or be inexact as a double, for any number of rows', () => {
  const rowCounts = fc.oneof(
    fc.integer({ min: 1, max: MOST_ROWS }),
    fc.constantFrom(1, 1e9, 2 ** 30 - 1, 2 ** 30, MOST_ROWS),
  );
  const property = fc.property(rowCounts, (count) => {
    const { countBits, gradientLimit, hessianLimit } = cellFormat(count);
    const [rows, shift] = [BigInt(count), BigInt(countBits)];
    expect(rows < 1n << shift).toBe(true);
    expect(rows * BigInt(Math.max(gradientLimit, hessianLimit)) < 1n << 51n).toBe(true);
    expect(((rows * BigInt(hessianLimit)) << shift) + rows < 1n << 64n).toBe(true);
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test.each([1e9, 2e9])(
  'rows never pass the limits, and %i at the limits are summed and split exactly',
  async (count) => {
    const { countBits, ...limits } = cellFormat(count);
    const features = [
      { slot: 0, edges: Float64Array.of(0.5), categoryBins: null, bins: 3, isSparse: false, monotone: 0 },
    ];
    const rows = column(1000, (row) => ({ values: [row < 250 ? 0 : 1], target: row < 250 ? 3e38 : -3e38, weight: 1 }));
    const start = { ...START, ...limits, loss: 'targets', gradientScale: 1e30, hessianScale: 1e30 };
    const growth = [{ lane: 0, splits: [], queries: [query(0, count)] }];
    const { histograms } = await withDevice({ features, countBits }, rows, 300, (device) =>
      device.sweep({ start, growth }),
    );
    const chooser = new SplitChooser({ features, countBits, planes: 1 }, machine);
    const [{ total, best }] = chooser.choose(
      histograms.map((cell) => cell * BigInt(count / rows.length)),
      growth[0].queries,
      RULES,
    );
    chooser.dispose();
    expect(total).toEqual([1, limits.hessianLimit, limits.gradientLimit / 2].map((each) => each * count));
    expect(best.left).toEqual([1, limits.hessianLimit, -limits.gradientLimit].map((each) => (each * count) / 4));
  },
);

const anyDoubles = fc.array(fc.oneof(fc.double(), fc.integer({ min: -3, max: 3 })), { maxLength: 300, size: 'max' });

test('doubles sort as the language sorts them', () => {
  const property = fc.property(anyDoubles, (list) =>
    machine.withArena((arena) => {
      const values = arena.copy(Float64Array.from(list));
      machine.kernels.sortDoubles(
        values.byteOffset,
        list.length,
        arena.array(Float64Array, list.length + 128).byteOffset,
      );
      expect([...values]).toEqual([...Float64Array.from(list, (value) => value + 0).sort()]);
    }),
  );
  fc.assert(property, { seed: 1 });
});

test('edges stay within the limit, leave no bin empty, and part all values when they can', () => {
  const property = fc.property(anyDoubles, fc.nat(50), fc.integer({ min: 2, max: 200 }), (list, zeros, maxBins) => {
    const edges = edgesOf(countValues(Float64Array.from(list).sort(), zeros), maxBins);
    const values = new Set([...list.filter((value) => !Number.isNaN(value)), ...column(zeros, () => 0)]);
    const bins = new Set([...values].map((value) => binOf({ edges }, value)));
    expect(edges.length).toBeLessThan(maxBins);
    expect(Math.max(1, bins.size)).toBe(edges.length + 1);
    if (values.size <= maxBins) expect(bins.size).toBe(values.size);
  });
  fc.assert(property, { seed: 1 });
});
