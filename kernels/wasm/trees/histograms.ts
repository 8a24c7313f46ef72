import { CELL_BYTES } from '#kernel-layouts';
import type { NodeQuery, SearchRules, SweepResult, TreeGrowth } from '../../trees/device.js';
import type { Arena } from '../arena.js';
import type { QueuedKernels } from '../exports.js';
import type { Machine } from '../machine.js';
import type { HistogramPool } from './histogram-pool.js';
import type { Lanes } from './lanes.js';
import type { BinLayout } from './layout.js';
import { type BinnedPage, writeWindow } from './page.js';
import { SplitSearches } from './search.js';

const TASKS_PER_THREAD = 6;
/** A node is divided among threads only if each part adds to this many times the cells that it clears and merges. */
const LEAST_WORK = 6;
/** Touching fewer cells than this takes about as long as waking other threads and fetching their caches. */
const LEAST_THREADED_CELLS = 2 ** 17;
/** How much data each thread works through before the next pages are taken. */
const SLICE_BYTES = 2 ** 21;

export interface HistogramWorkspace {
  machine: Machine;
  layout: BinLayout;
  lanes: Lanes;
  pool: HistogramPool;
  /** A histogram for each thread, for nodes whose histogram is not kept after the search. */
  threadCells: number;
  /** The cells that an average row adds to. */
  cellsPerRow: number;
  allResident: boolean;
  pageCount: number;
  /** What the rows of an average page take in records and pairs. */
  pageBytes: number;
}

/** A node whose rows are read and, if its parent's histogram was kept, the sibling that is found by subtraction. */
interface HistogramTask {
  lane: number;
  node: number;
  rows: number;
  /** Indices into the queries, or -1. */
  query: number;
  siblingQuery: number;
  parent: number;
  /** 0 for the thread's own. */
  cells: number;
  /** Where each share of the rows is added, `cells` first. Empty if one task does the whole job. */
  shares: number[];
}

/** Builds the histograms of one sweep, and searches them if there are rules to search by. */
export class Histograms {
  private readonly queries: NodeQuery[];
  private readonly jobs: HistogramTask[] = [];
  private readonly slicePages: number;
  private readonly isThreaded: boolean;
  private window = 0;

  constructor(
    growth: readonly TreeGrowth[],
    private readonly rules: SearchRules | undefined,
    private readonly workspace: HistogramWorkspace,
  ) {
    this.queries = growth.flatMap(({ queries }) => queries);
    let first = 0;
    for (const tree of growth) {
      this.listJobs(tree, first);
      first += tree.queries.length;
    }
    const added = this.jobs.reduce((sum, job) => sum + job.rows, 0) * workspace.cellsPerRow;
    const searched = (this.queries.length * workspace.layout.histogramBytes) / CELL_BYTES;
    this.isThreaded = workspace.machine.threads > 1 && added + 2 * searched >= LEAST_THREADED_CELLS;
    this.slicePages = this.pagesInSlice();
    this.divideAmongThreads();
  }

  /** When all pages are resident, they and `arena` must last until `finish`. */
  addPages(pages: readonly BinnedPage[], arena: Arena): void {
    for (let first = 0; first < pages.length; first += this.slicePages) {
      this.addWindow(writeWindow(pages.slice(first, first + this.slicePages), arena));
    }
  }

  private addWindow(window: number): void {
    const { layout, lanes } = this.workspace;
    const isFirst = this.window === 0;
    this.window = window;
    this.run((kernels) => {
      for (const { lane, node, shares } of this.jobs) {
        for (let part = 0; part < shares.length; part++) {
          const address = lanes.addressOf(lane);
          kernels.accumulateNode(layout.address, window, address, node, part, shares.length, isFirst, shares[part]);
        }
      }
    });
  }

  finish(arena: Arena): Pick<SweepResult, 'choices' | 'histograms'> {
    const { layout, lanes, threadCells } = this.workspace;
    const searches = this.rules && new SplitSearches(this.queries, this.rules, layout, arena);
    const addressOf = (query: number): number => (searches && query >= 0 ? searches.addressOf(query) : 0);
    this.run((kernels) => {
      for (const { lane, node, cells, shares, parent, query, siblingQuery } of this.jobs) {
        kernels.finishNode(
          layout.address,
          shares.length === 0 ? this.window : 0,
          lanes.addressOf(lane),
          node,
          cells || threadCells,
          cells === 0,
          shares.length > 1 ? arena.copy(Uint32Array.from(shares.slice(1))).byteOffset : 0,
          Math.max(0, shares.length - 1),
          parent,
          searches?.rules ?? 0,
          addressOf(query),
          addressOf(siblingQuery),
        );
      }
    });
    const result = searches ? { choices: searches.choices() } : { histograms: this.copyOut() };
    for (const { lane, cells, shares, parent, query, siblingQuery } of this.jobs) {
      const release = (address: number, index: number): void => {
        const willSplit = index >= 0 && result.choices?.[index].best !== null && this.isWorthKeeping(index);
        if (willSplit) this.workspace.pool.keep(lane, this.queries[index].node, address);
        else this.workspace.pool.release(address);
      };
      if (cells) release(cells, query);
      if (parent) release(parent, siblingQuery);
      for (let part = 1; part < shares.length; part++) release(shares[part], -1);
    }
    return result;
  }

  private run(calls: (kernels: QueuedKernels) => void): void {
    const { machine } = this.workspace;
    if (this.isThreaded) machine.parallel(calls);
    else calls(machine.kernels);
  }

  private listJobs({ lane, splits, queries }: TreeGrowth, first: number): void {
    const indexOf = new Map(queries.map(({ node }, at) => [node, first + at]));
    const add = (node: number, query: number, siblingQuery: number, parent: number): void => {
      const rows = query < 0 ? 0 : this.queries[query].rows;
      this.jobs.push({ lane, node, rows, query, siblingQuery, parent, cells: 0, shares: [] });
    };
    for (const [node, query] of indexOf) {
      if (node === 0) {
        add(node, query, -1, 0);
        continue;
      }
      const split = splits[(node - 1) >> 1];
      const left = node - ((node - 1) & 1);
      const [smaller, larger] = split.leftIsSmaller ? [left, left + 1] : [left + 1, left];
      const parent = indexOf.has(larger) ? this.workspace.pool.takeKept(lane, split.node) : 0;
      if (parent) add(smaller, indexOf.get(smaller) ?? -1, indexOf.get(larger) as number, parent);
      else add(node, query, -1, 0);
      if (parent) indexOf.delete(node === smaller ? larger : smaller);
    }
  }

  /**
   * The nodes of a level share cache lines, since their rows are mixed. While their histograms are small beside the
   * data, all of them take a few pages in turn, so that each line comes from memory once.
   */
  private pagesInSlice(): number {
    const { layout, pageBytes, pageCount, machine } = this.workspace;
    const bytes = Math.max(SLICE_BYTES * machine.threads, 2 * this.jobs.length * layout.histogramBytes);
    const pages = Math.ceil(bytes / pageBytes);
    return this.jobs.length < 4 || 3 * pages > pageCount ? pageCount : pages;
  }

  /** Large nodes are cut into shares for the threads. Others are one task, over many pages, that stays in cache. */
  private divideAmongThreads(): void {
    const { machine, layout, pool, cellsPerRow, allResident, pageCount } = this.workspace;
    const isOneWindow = allResident && this.slicePages >= pageCount;
    const rows = this.jobs.reduce((sum, job) => sum + job.rows, 0);
    const leastRows = Math.max(1024, (LEAST_WORK * layout.histogramBytes) / CELL_BYTES / cellsPerRow);
    const shareRows = Math.max(leastRows, rows / (machine.threads * TASKS_PER_THREAD));
    this.jobs.sort((a, b) => b.rows - a.rows);
    const wanted = (job: HistogramTask): number => (this.isThreaded ? Math.ceil(job.rows / shareRows) : 1);
    const isShared = !isOneWindow || this.jobs.some((job) => wanted(job) > 1);
    for (const job of this.jobs) {
      // If any node is divided, medium nodes are built in the same step, which balances the two steps.
      const shares = !isOneWindow || (isShared && job.rows > shareRows / 4) ? Math.max(1, wanted(job)) : 0;
      for (let part = 0; part < shares; part++) job.shares.push(pool.take());
      if (shares > 0) job.cells = job.shares[0];
      else if (!this.rules || (job.query >= 0 && this.isWorthKeeping(job.query))) job.cells = pool.take();
    }
  }

  /** A small node's children are built faster from their rows than from a histogram that has left the cache. */
  private isWorthKeeping(index: number): boolean {
    const { layout, cellsPerRow } = this.workspace;
    const { rows, mayHaveChildren } = this.queries[index];
    return mayHaveChildren && rows * cellsPerRow > (2 * layout.histogramBytes) / CELL_BYTES;
  }

  private copyOut(): BigInt64Array {
    const length = this.workspace.layout.histogramBytes / 8;
    const histograms = new BigInt64Array(this.queries.length * length);
    const copy = (address: number, query: number): void => {
      if (query >= 0) histograms.set(new BigInt64Array(this.workspace.machine.buffer, address, length), query * length);
    };
    for (const { cells, query, parent, siblingQuery } of this.jobs) {
      copy(cells, query);
      copy(parent, siblingQuery);
    }
    return histograms;
  }
}
