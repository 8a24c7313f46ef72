import fc from 'fast-check';
import { expect, test } from 'vitest';
import { chiSquaredTail, logGamma, twoSidedTail } from '../../kernels/distributions.js';
import { ItemRanker } from '../../kernels/wasm/als/ranker.js';
import { FactorSolver, paddedRank } from '../../kernels/wasm/als/solver.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { seededRandom } from '../support/random.js';
import { rowGradient, topItems } from '../twins/als.js';
import { expectClose } from './support.js';

const list = (length, each) => Array.from({ length }, (_, at) => each(at));

test("each of ALS's solvers ends where no factor can lower its row's loss", () => {
  const cases = fc.record({
    seed: fc.integer(),
    rank: fc.integer({ min: 1, max: 37 }),
    implicitPrefs: fc.boolean(),
    solver: fc.constantFrom(
      { steps: 0, nonnegative: false },
      { steps: 0, nonnegative: true },
      { steps: 60, nonnegative: false },
    ),
  });
  const property = fc.property(cases, ({ seed, rank, implicitPrefs, solver }) => {
    const [random, machine, stride] = [seededRandom(seed), machineWith(2), paddedRank(rank)];
    const settings = { rank, implicitPrefs, alpha: 2, regParam: 0.3, ...solver };
    const fixed = list(4 * (1 + random.integer(80)), () => list(rank, () => Math.fround(random.normal())));
    const rows = [1, 0, 2, 3, 4, 7, 300].map((count) =>
      list(count, () => [random.integer(fixed.length), random.integer(7) - 1]),
    );
    machine.withArena((arena) => {
      const padded = Float32Array.from(fixed.flatMap((y) => list(stride, (at) => y[at] ?? 0)));
      const column = (Type, part) => arena.copy(Type.from([...rows.flat().map((entry) => entry[part]), 0, 0, 0]));
      const starts = arena.copy(Int32Array.from(list(rows.length + 1, (row) => rows.slice(0, row).flat().length)));
      const factors = arena.zeros(Float32Array, rows.length * stride);
      const block = { rows: { starts, others: column(Int32Array, 0), ratings: column(Float32Array, 1) }, factors };
      new FactorSolver(machine, arena, settings, padded).solve([block]);
      for (const [row, rated] of rows.entries()) {
        const x = [...factors.subarray(row * stride, row * stride + rank)];
        const size =
          1 +
          Math.hypot(
            ...rowGradient(
              x.map(() => 0),
              rated,
              fixed,
              settings,
            ),
          );
        const free = rowGradient(x, rated, fixed, settings).map((slope, at) =>
          solver.nonnegative && x[at] === 0 ? Math.min(slope, 0) : slope,
        );
        expect(Math.hypot(...free) / size).toBeLessThan(solver.nonnegative ? 5e-3 : 2e-4);
        if (solver.nonnegative) expect(Math.min(...x)).toBeGreaterThanOrEqual(0);
      }
    });
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('the ranker finds the top items on any number of threads, with ties in order', () => {
  const cases = fc.record({
    seed: fc.integer(),
    rank: fc.integer({ min: 1, max: 6 }),
    count: fc.constantFrom(1, 15, 33, 9000),
    queries: fc.constantFrom(0, 1, 2, 35),
    top: fc.constantFrom(1, 10, 40),
    threads: fc.constantFrom(1, 2),
  });
  const property = fc.property(cases, ({ seed, rank, count, queries, top, threads }) => {
    const [random, machine] = [seededRandom(seed), machineWith(threads)];
    const vector = () => list(rank, () => Math.fround((random.integer(9) - 4.5) / 3));
    const items = list(count, vector);
    const asked = list(count > 100 ? queries % 4 : queries, () => ({
      factors: vector(),
      excluded: [...items.keys()].filter(() => random.uniform() < 0.02),
    }));
    const found = machine.withArena((arena) =>
      new ItemRanker(machine, arena, Float32Array.from(items.flat()), rank).top(
        asked.map(({ factors, excluded }) => ({
          factors: Float32Array.from(factors),
          excluded: Int32Array.from(excluded),
        })),
        top,
      ),
    );
    expect(found.map((each) => Array.from(each.items, (item, at) => [item, each.scores[at]]))).toEqual(
      asked.map(({ factors, excluded }) => topItems(factors, items, excluded, top)),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 40 });
});

test('the special functions have their closed forms', () => {
  expectClose([0.5, 6, 21].map(logGamma), [Math.sqrt(Math.PI), 120, 2432902008176640000].map(Math.log), 1e-13);
  for (const x of [0.01, 1, 3.5, 40, 900]) {
    expectClose(chiSquaredTail(x, 4), Math.exp(-x / 2) * (1 + x / 2), 1e-12);
    expectClose(twoSidedTail(x, 1), (2 * Math.atan(1 / x)) / Math.PI, 1e-12);
  }
  for (const z of [0.1, 1, 2.99, 3, 8, 30]) {
    expectClose(2 * machineWith(1).kernels.normalCdf(-z), twoSidedTail(z, Number.POSITIVE_INFINITY), 1e-12);
  }
  expectClose(twoSidedTail(1.959963984540054, Number.POSITIVE_INFINITY), 0.05, 1e-13);
});
