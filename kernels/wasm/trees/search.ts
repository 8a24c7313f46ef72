// Writes the Rules and Query records of kernels/assembly/trees/gain.ts, and reads the Choice of search.ts there.
import type { Choice, FitShape, Query, SearchRules } from '../../trees/device.js';
import type { Arena } from '../arena.js';
import type { Machine } from '../machine.js';
import { type Layout, writeLayout } from './layout.js';

const QUERY_FIELDS = 4;
const CHOICE_FIELDS = 5;

function writeRules(rules: SearchRules, arena: Arena): number {
  const { l2, minRows, minHessian, minHessianShare, featuresPerNode, smoothing, minCategoryRows } = rules;
  const entropy = rules.usesEntropy ? 1 : 0;
  const fields = [l2, minRows, minHessian, minHessianShare, featuresPerNode, entropy, smoothing, minCategoryRows];
  return arena.copy(Float64Array.of(...fields, rules.maxCategories)).byteOffset;
}

/** Queries in kernel memory, each with room for its answer. */
export class Searches {
  readonly rules: number;
  private readonly records: Float64Array;
  private readonly address: number;
  private readonly sumCount: number;
  private readonly stride: number;

  constructor(
    private readonly queries: readonly Query[],
    rules: SearchRules,
    layout: Layout,
    arena: Arena,
  ) {
    this.rules = writeRules(rules, arena);
    this.sumCount = 2 + layout.shape.planes;
    this.stride = QUERY_FIELDS + CHOICE_FIELDS + 2 * this.sumCount + rules.maxCategories;
    const records = arena.array(Float64Array, queries.length * this.stride);
    queries.forEach(({ seed, lower, upper, rootHessian }, index) => {
      const at = index * this.stride;
      records[at] = seed;
      records[at + 1] = lower;
      records[at + 2] = upper;
      records[at + 3] = rootHessian;
    });
    this.records = records;
    this.address = records.byteOffset;
  }

  addressOf(index: number): number {
    return this.address + index * this.stride * 8;
  }

  choices(): Choice[] {
    const { records, sumCount } = this;
    const read = (first: number, count: number): number[] => {
      const numbers: number[] = [];
      for (let at = first; at < first + count; at++) numbers.push(records[at]);
      return numbers;
    };
    return this.queries.map((_, index) => {
      const at = index * this.stride + QUERY_FIELDS;
      const sums = at + CHOICE_FIELDS;
      const total = read(sums, sumCount);
      if (records[at] < 0) return { total, best: null };
      const categories = read(sums + 2 * sumCount, records[at + 4]);
      const best = {
        feature: records[at] | 0,
        gain: records[at + 1],
        bin: records[at + 2] | 0,
        missingLeft: records[at + 3] === 1 || categories.includes(0),
        categories,
        left: read(sums + sumCount, sumCount),
      };
      return { total, best };
    });
  }
}

/** Chooses from histograms that were summed over shards, with the routine that a whole shard uses on its own. */
export class SplitChooser {
  private readonly arena: Arena;
  private readonly layout: Layout;

  constructor(
    shape: FitShape,
    private readonly machine: Machine,
  ) {
    this.arena = machine.arena();
    this.layout = writeLayout(shape, this.arena);
  }

  choose(histograms: BigInt64Array, queries: readonly Query[], rules: SearchRules): Choice[] {
    const { machine, layout } = this;
    return machine.withArena((arena) => {
      const searches = new Searches(queries, rules, layout, arena);
      const cells = arena.copy(histograms).byteOffset;
      machine.parallel((kernels) => {
        for (let at = 0; at < queries.length; at++) {
          kernels.chooseSplit(
            layout.address,
            searches.rules,
            searches.addressOf(at),
            cells + at * layout.histogramBytes,
          );
        }
      });
      return searches.choices();
    });
  }

  dispose(): void {
    this.arena.free();
  }
}
