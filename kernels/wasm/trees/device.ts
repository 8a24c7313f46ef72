import { RoundStartRecord, RoundTotalsRecord, TreeLoss } from '#kernel-layouts';
import {
  type FinishedTree,
  type FitShape,
  type RawPage,
  ROLES,
  type RoundStart,
  type RowsInLeaves,
  type Sweep,
  type SweepResult,
  type TreeDevice,
  type TreeGrowth,
} from '../../trees/device.js';
import type { Arena } from '../arena.js';
import type { QueuedKernels } from '../exports.js';
import type { Machine } from '../machine.js';
import { readRecord, writeRecord } from '../records.js';
import { type PageBudget, ResidentPages } from '../resident-pages.js';
import { Binner } from './binner.js';
import { HistogramPool } from './histogram-pool.js';
import { Histograms, type HistogramWorkspace } from './histograms.js';
import { Lanes, writeSplits, writeTree } from './lanes.js';
import { type BinLayout, writeLayout } from './layout.js';
import { type BinnedPage, type BinnedPageInfo, resetScores, scoresAddress } from './page.js';
import { type BinnedPageView, viewPage } from './page-view.js';

const MOST_KEPT_BYTES = 2 ** 28;

/** Queues one step of a sweep for one page. All pages finish a step before the next begins. */
type PageStep = (kernels: QueuedKernels, page: BinnedPage) => void;

/** Grows trees on the CPU's threads. */
export class WasmTreeDevice implements TreeDevice {
  private readonly arena: Arena;
  private readonly layout: BinLayout;
  private readonly binner: Binner;
  private readonly pages: ResidentPages<BinnedPageInfo>;
  private workspace: HistogramWorkspace | undefined;

  constructor(
    shape: FitShape,
    private readonly machine: Machine,
    private readonly budget: PageBudget,
  ) {
    this.arena = machine.arena();
    this.layout = writeLayout(shape, this.arena);
    this.binner = new Binner(this.layout, machine, this.arena);
    this.pages = new ResidentPages(machine, budget);
  }

  addPage(page: RawPage): void {
    this.binner.add(page, this.pages);
  }

  async sweep({ finished, start, growth = [], rules, ...sweep }: Sweep): Promise<SweepResult> {
    const { machine, layout } = this;
    const workspace = this.openWorkspace();
    return machine.withArena((arena) => {
      const infos = start ? this.pages.infos : [];
      const totals = arena.array(Float64Array, (infos.length * RoundTotalsRecord.bytes) / 8);
      const stages = [
        finished && this.addTrees(finished.trees, finished.inLanes, workspace, arena),
        start && this.startRound(start, totals.byteOffset, workspace, arena),
        this.partition(growth, workspace, arena),
      ].filter((stage) => stage !== undefined);
      const histograms = new Histograms(growth, rules, workspace);
      for (const window of this.pages.windows()) {
        if (sweep.resetScores) for (const page of window) resetScores(page, layout.shape.baseScores, machine.buffer);
        for (const stage of stages) {
          const calls = (kernels: QueuedKernels): void => {
            for (const page of window) stage(kernels, page);
          };
          if (window.length === 1 && layout.shape.lanes === 1) calls(machine.kernels);
          else machine.parallel(calls);
        }
        histograms.addPages(window, arena);
      }
      return {
        totals: new Map(infos.map((info) => [info.index, readRecord(totals, RoundTotalsRecord, info.place)])),
        ...histograms.finish(arena),
      };
    });
  }

  async visitLeaves(tree: FinishedTree, visit: (rows: RowsInLeaves) => void): Promise<void> {
    const { machine, layout } = this;
    const { lanes } = this.openWorkspace();
    machine.withArena((arena) => {
      const records = writeTree(tree, arena);
      const room = arena.array(
        Float32Array,
        this.pages.infos.reduce((most, info) => Math.max(most, info.rows), 0),
      );
      for (const window of this.pages.windows()) {
        for (const page of window) {
          const { address, info } = page;
          const leafValues = room.subarray(0, info.rows).fill(0);
          const [lane, placed] = [lanes.addressOf(0), lanes.placed[0]];
          machine.kernels.addLeaves(layout.address, address, info.place, lane, placed, records, room.byteOffset);
          visit({
            leafValues,
            targets: new Float32Array(machine.buffer, address + info.offsets.targets, info.rows),
            scores: new Float32Array(machine.buffer, scoresAddress(page, 0), info.rows),
            pairs: new Int32Array(machine.buffer, address + info.offsets.pairs, 2 * info.rows),
          });
        }
      }
    });
  }

  /** Every page once a round has started, in any order. */
  *views(): Iterable<BinnedPageView> {
    const { lanes } = this.openWorkspace();
    for (const window of this.pages.windows()) {
      for (const page of window) yield viewPage(this.machine.buffer, page, this.layout, lanes);
    }
  }

  dispose(): void {
    this.pages.dispose();
    this.workspace?.lanes.dispose();
    this.arena.free();
  }

  /** Allocated on first use, after all pages have been added. */
  private openWorkspace(): HistogramWorkspace {
    if (this.workspace) return this.workspace;
    const { machine, layout, arena } = this;
    const { infos, allResident } = this.pages;
    const mostKept = Math.min(MOST_KEPT_BYTES, this.budget.bytes / 4) / layout.histogramBytes;
    const rows = infos.reduce((sum, info) => sum + info.rows, 1);
    const entryBytes = infos.reduce(
      (sum, { offsets }) => sum + (offsets.entries && offsets.targets - offsets.entries),
      0,
    );
    this.workspace = {
      machine,
      layout,
      lanes: new Lanes(layout.shape.lanes, infos.length, machine, arena),
      pool: new HistogramPool(layout.histogramBytes, mostKept, layout.shape.lanes, arena),
      threadCells: arena.array(Uint8Array, machine.threads * layout.histogramBytes).byteOffset,
      cellsPerRow: 4 + layout.columnCount + entryBytes / 4 / rows,
      allResident,
      pageCount: infos.length,
      pageBytes: (rows / infos.length) * (layout.recordBytes + 8) + entryBytes / infos.length,
    };
    return this.workspace;
  }

  private addTrees(
    trees: readonly FinishedTree[],
    inLanes: boolean,
    { lanes }: HistogramWorkspace,
    arena: Arena,
  ): PageStep {
    const records = trees.map((tree) => writeTree(tree, arena));
    const placed = lanes.placed.map((nodes) => (inLanes ? nodes : 0));
    lanes.placed.fill(0);
    return (kernels, page) => {
      records.forEach((tree, lane) => {
        const [address, scores] = [lanes.addressOf(lane), scoresAddress(page, lane)];
        kernels.addLeaves(this.layout.address, page.address, page.info.place, address, placed[lane], tree, scores);
      });
    };
  }

  private startRound(start: RoundStart, totals: number, { lanes, pool }: HistogramWorkspace, arena: Arena): PageStep {
    const record = writeRecord(arena, RoundStartRecord, {
      ...start,
      loss: TreeLoss[start.loss],
      huberDelta: start.huberDelta ?? 0,
      laneCount: start.seeds.length,
      lanes: lanes.addressOf(0),
      seeds: arena.copy(Uint32Array.from(start.seeds)).byteOffset,
      draws: arena.copy(Uint32Array.from(start.draws)).byteOffset,
      packings: this.layout.packings,
      drawCount: start.draws.length,
      lastRole: start.trainsOnValidation ? ROLES.validation : ROLES.training,
    });
    lanes.placed.fill(1);
    pool.forgetKept();
    return (kernels, { address, info }) => {
      kernels.startRound(record, address, info.place, totals + info.place * RoundTotalsRecord.bytes);
    };
  }

  private partition(growth: readonly TreeGrowth[], { lanes }: HistogramWorkspace, arena: Arena): PageStep | undefined {
    const work = growth.flatMap(({ lane, splits }) => {
      const applied = lanes.placed[lane] >> 1;
      if (splits.length <= applied) return [];
      lanes.placed[lane] = 2 * splits.length + 1;
      lanes.reserve(lane, lanes.placed[lane]);
      return {
        lane: lanes.addressOf(lane),
        records: writeSplits(splits, applied, arena),
        count: splits.length - applied,
      };
    });
    if (work.length === 0) return undefined;
    return (kernels, { address, info }) => {
      for (const { lane, records, count } of work) {
        kernels.partitionRows(this.layout.address, address, info.place, lane, records, count);
      }
    };
  }
}
