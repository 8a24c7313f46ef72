import type { Commands } from '../../accelerator/commands.js';
import type { Gpu } from '../../accelerator/gpu.js';
import { tasksFor } from '../../accelerator/shader.js';
import { histogramBytes } from '../../trees/cells.js';
import type {
  FinishedTree,
  FitShape,
  NodeQuery,
  RoundStart,
  RoundTotals,
  SearchRules,
  TreeGrowth,
} from '../../trees/device.js';
import type { BinnedPageView } from '../../wasm/trees/page-view.js';
import { hasEntries, type TreeChunk } from './chunk.js';
import { ACCUMULATE, CLEAR, CUMULATE, SUBTRACT } from './histogram.js';
import { type GpuLayout, gpuLayout } from './layout.js';
import { LIST, ROUTE, ROUTE_ROWS, STARTS, writeTrees } from './partition.js';
import { GpuTreeRows } from './rows.js';
import { GpuScores } from './scores.js';
import { canShortlist, mostPackedBytes, readShortlists } from './shortlist.js';
import { HistogramSlots } from './slots.js';

/** About how many rows a workgroup adds up before it passes its cells on. */
const TASK_ROWS = 8192;

interface PendingQuery {
  tree: TreeGrowth;
  query: NodeQuery;
  slot: number;
}

/** A node whose rows are read and, where its parent's histogram was kept, the slot that becomes its sibling's. */
interface HistogramBuild {
  lane: number;
  node: number;
  rows: number;
  slot: number;
  parent?: number;
}

/** Builds the histograms of a level of the growing trees in one submission, or in several if they overfill a buffer. */
export class GpuLevels {
  private readonly layout: GpuLayout;
  private readonly histogramBytes: number;
  private readonly mostQueries: number;
  private readonly rows: GpuTreeRows;
  private readonly slots: HistogramSlots;
  private readonly plan: GPUBuffer;
  private readonly ranks: GPUBuffer;
  private readonly order: GPUBuffer;
  private scores: GpuScores | undefined;
  private round: number | undefined;

  constructor(
    private readonly gpu: Gpu,
    shape: FitShape,
    pages: () => Iterable<BinnedPageView>,
  ) {
    this.layout = gpuLayout(shape);
    this.histogramBytes = histogramBytes(shape);
    gpu.requireRoom(2 * mostPackedBytes(this.layout), 'a pair of histograms');
    this.mostQueries = Math.floor(gpu.limits.bufferBytes / mostPackedBytes(this.layout));
    this.slots = new HistogramSlots(gpu, this.histogramBytes, Math.floor(gpu.limits.bufferBytes / this.histogramBytes));
    this.rows = new GpuTreeRows(gpu, this.layout, pages);
    this.plan = gpu.upload(this.layout.words);
    this.ranks = gpu.buffer(4 * shape.lanes * this.rows.mostRows);
    this.order = gpu.buffer(4 * shape.lanes * this.rows.mostRows);
  }

  /** Whether the device has the rows' current scores. */
  get hasScores(): boolean {
    return this.scores !== undefined;
  }

  forgetScores(): void {
    this.scores?.dispose();
    this.scores = undefined;
  }

  canStart(start: RoundStart): boolean {
    return GpuScores.canStart(start, this.layout.shape, this.rows);
  }

  addTrees(commands: Commands, trees: readonly FinishedTree[]): void {
    this.scores?.addTrees(commands, this.plan, trees);
  }

  /** Makes a round's gradients on the device, from the CPU's scores if it has none. `GpuScores.start` gives the totals. */
  startRound(commands: Commands, number: number, start: RoundStart): Map<number, RoundTotals> {
    this.openRound(commands, number);
    this.scores ??= new GpuScores(this.gpu, this.layout.shape, this.rows);
    return this.scores.start(commands, start);
  }

  /**
   * Gives `take` the histograms of the queries, in order and some at a time. With `rules`, they hold only the features
   * that may have the best split. The CPU's gradients are uploaded if the round has not been started here.
   */
  async build(
    commands: Commands,
    round: { number: number; lanes: number },
    growth: readonly TreeGrowth[],
    rules: SearchRules | undefined,
    take: (histograms: BigInt64Array, queries: NodeQuery[]) => void,
  ): Promise<void> {
    if (round.number !== this.round) {
      this.openRound(commands, round.number);
      this.rows.uploadPairs(round.lanes);
    }
    const waiting = growth.flatMap((tree) => tree.queries.map((query) => ({ tree, query, slot: 0 })));
    while (waiting.length > 0) {
      const { asked, builds } = this.nextBatch(waiting);
      const queries = asked.map(({ query }) => query);
      take(await this.run(commands, asked, builds, rules), queries);
      const spare = new Set(builds.map(({ slot }) => slot));
      for (const { tree, query, slot } of asked) {
        spare.delete(slot);
        if (query.mayHaveChildren) this.slots.keep(tree.lane, query.node, slot);
        else this.slots.release(slot);
      }
      for (const slot of spare) this.slots.release(slot);
    }
  }

  dispose(): void {
    this.forgetScores();
    this.rows.dispose();
    this.slots.dispose();
    for (const buffer of [this.plan, this.ranks, this.order]) buffer.destroy();
  }

  private openRound(commands: Commands, number: number): void {
    this.round = number;
    this.slots.forgetKept();
    this.rows.returnToRoots(commands);
  }

  /** Takes queries from `waiting`, and gives each a slot. No step takes more than two slots. */
  private nextBatch(waiting: PendingQuery[]): { asked: PendingQuery[]; builds: HistogramBuild[] } {
    const builds: HistogramBuild[] = [];
    let count = 0;
    for (let slots = 0; count < waiting.length && slots + 2 <= this.mostQueries; ) {
      const first = waiting[count++];
      const { tree, query } = first;
      const { lane } = tree;
      const split = query.node > 0 ? tree.splits[(query.node - 1) >> 1] : undefined;
      const left = query.node - ((query.node - 1) & 1);
      const next = waiting[count];
      const family =
        next?.tree === tree && query.node === left && next.query.node === left + 1 ? [first, next] : [first];
      const smaller = split?.leftIsSmaller ? left : left + 1;
      const larger = family.find((one) => one.query.node !== smaller);
      const parent = split && larger && this.slots.takeKept(lane, split.node);
      const slot = this.slots.take();
      if (parent === undefined || !larger) {
        first.slot = slot;
        builds.push({ lane, node: query.node, rows: query.rows, slot });
        slots++;
        continue;
      }
      for (const one of family) one.slot = one === larger ? parent : slot;
      builds.push({ lane, node: smaller, rows: Math.min(...family.map((one) => one.query.rows)), slot, parent });
      count += family.length - 1;
      slots += 2;
    }
    return { asked: waiting.splice(0, count), builds };
  }

  private async run(
    commands: Commands,
    asked: PendingQuery[],
    builds: HistogramBuild[],
    rules?: SearchRules,
  ): Promise<BigInt64Array> {
    const { gpu, layout, plan } = this;
    const { planes, features } = layout.shape;
    const cells = this.slots.cells(commands);
    const slots = builds.map(({ slot }) => slot);
    const growth = [...new Set(asked.map(({ tree }) => tree))];
    commands.run(CLEAR, tasksFor(slots.length * planes * layout.planeCells), [slots.length, ...slots], [plan, cells]);
    const [trees, starts] = [gpu.upload(writeTrees(growth, builds)), gpu.buffer(4 * (builds.length + 1))];
    await this.rows.visit(commands, (chunk) => this.addChunk(commands, chunk, growth, builds, [trees, starts, cells]));
    for (const buffer of [trees, starts]) commands.temporary(buffer);
    if (rules) {
      const queries = asked.map(({ query }) => query);
      if (!canShortlist(rules, queries))
        gpu.refuse('its penalty or its leaf values are too large for single precision');
      commands.run(
        CUMULATE,
        tasksFor(slots.length * planes * features.length),
        [slots.length, ...slots],
        [plan, cells],
      );
    }
    const pairs = builds.flatMap(({ parent, slot }) => (parent === undefined ? [] : [parent, slot]));
    const pairCount = pairs.length / 2;
    commands.run(SUBTRACT, tasksFor(pairCount * planes * layout.planeCells), [pairCount, ...pairs], [plan, cells]);
    if (rules) return readShortlists(gpu, commands, layout, [plan, cells], asked, rules);
    const places = asked.map(({ slot }) => slot * this.histogramBytes);
    return new BigInt64Array(await commands.read(cells, this.histogramBytes, places));
  }

  private addChunk(
    commands: Commands,
    chunk: TreeChunk,
    growth: TreeGrowth[],
    builds: HistogramBuild[],
    buffers: GPUBuffer[],
  ): void {
    const { layout, plan, ranks, order } = this;
    const [trees, starts, cells] = buffers;
    const { rows, bins, pairs, nodes } = chunk;
    const runs = growth.length * Math.ceil(rows / ROUTE_ROWS);
    const sizes = [rows, growth.length, builds.length];
    commands.clear(starts);
    commands.run(ROUTE, runs, sizes, [plan, trees, bins, pairs, nodes, ranks, starts]);
    commands.run(STARTS, 1, [builds.length], [starts]);
    commands.run(LIST, runs, sizes, [trees, nodes, ranks, starts, order]);
    const job = [rows, Number(hasEntries(layout))];
    let pieces = 0;
    builds.forEach((build, index) => {
      const parts = Math.max(1, Math.ceil(Math.min(rows, build.rows) / TASK_ROWS));
      for (let part = 0; part < parts; part++, pieces++) job.push(index, build.lane, build.slot, part, parts);
    });
    commands.run(ACCUMULATE, pieces * layout.groupCount, job, [plan, bins, pairs, starts, order, cells]);
  }
}
