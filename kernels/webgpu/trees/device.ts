import type { Accelerator } from '../../accelerator/accelerator.js';
import { Commands } from '../../accelerator/commands.js';
import { DeviceComparison } from '../../accelerator/device-comparison.js';
import type { Gpu } from '../../accelerator/gpu.js';
import { histogramBytes } from '../../trees/cells.js';
import type { FitShape, RawPage, SplitChoice, Sweep, SweepResult, TreeDevice, TreeGrowth } from '../../trees/device.js';
import type { Machine } from '../../wasm/machine.js';
import type { WasmTreeDevice } from '../../wasm/trees/device.js';
import { SplitChooser } from '../../wasm/trees/search.js';
import { CpuBacklog, type RowUpdate } from './cpu-backlog.js';
import { GpuLevels } from './levels.js';

/**
 * Grows trees on the GPU, which also keeps the rows' scores and makes their gradients where it can. The CPU bins the
 * rows and makes the final choice of each split. The trees are the same as on the CPU, which can take over at any level.
 */
export class GpuTreeDevice implements TreeDevice {
  private readonly chooser: SplitChooser;
  private readonly comparison: DeviceComparison;
  private readonly backlog: CpuBacklog;
  private levels: GpuLevels | undefined;
  private rows = 0;
  private round = { number: 0, lanes: 0, levels: 0, ms: 0 };

  constructor(
    private readonly onCpu: WasmTreeDevice,
    private readonly shape: FitShape,
    machine: Machine,
    private readonly accelerator: Accelerator,
  ) {
    this.chooser = new SplitChooser(shape, machine);
    this.backlog = new CpuBacklog(onCpu);
    this.comparison = new DeviceComparison(accelerator, 'Tree growing');
  }

  addPage(page: RawPage): void {
    this.rows += page.rows;
    this.onCpu.addPage(page);
  }

  async sweep(sweep: Sweep): Promise<SweepResult> {
    if (sweep.start) this.nextRound(sweep.start.seeds.length);
    const started = performance.now();
    const result = await this.sweepOnEither(sweep);
    this.round.ms += performance.now() - started;
    if (sweep.growth?.length) this.round.levels++;
    return result;
  }

  async visitLeaves(...args: Parameters<TreeDevice['visitLeaves']>): Promise<void> {
    await this.backlog.catchUp();
    return this.onCpu.visitLeaves(...args);
  }

  dispose(): void {
    this.leaveGpu();
    this.chooser.dispose();
    this.onCpu.dispose();
  }

  /** Each round is one timed turn of the comparison between the CPU and the GPU. */
  private nextRound(lanes: number): void {
    const { number, levels, ms } = this.round;
    if (levels > 0) this.comparison.record(ms / levels / this.round.lanes);
    if (!this.comparison.usesGpu) this.leaveGpu();
    this.round = { number: number + 1, lanes, levels: 0, ms: 0 };
  }

  private async sweepOnEither({ growth = [], rules, ...update }: Sweep): Promise<SweepResult> {
    const { accelerator, shape } = this;
    this.backlog.add(update);
    const isWanted =
      this.comparison.usesGpu && accelerator.isWantedFor(this.rows * shape.features.length * shape.lanes);
    if (isWanted && (growth.length > 0 || (update.start && this.levels?.hasScores))) {
      const result = await accelerator.attempt('Tree growing', (gpu) => this.sweepOnGpu(gpu, update, growth, rules));
      if (result) return result;
      this.leaveGpu();
    }
    if (update.resetScores || update.finished) this.levels?.forgetScores();
    return this.backlog.catchUp({ growth, rules });
  }

  private async sweepOnGpu(
    gpu: Gpu,
    { resetScores, finished, start }: RowUpdate,
    growth: TreeGrowth[],
    rules: Sweep['rules'],
  ): Promise<SweepResult> {
    this.levels ??= new GpuLevels(gpu, this.shape, () => this.onCpu.views());
    const { levels } = this;
    const commands = new Commands(gpu);
    const startsOnGpu = start !== undefined && levels.canStart(start);
    if (resetScores || ((start || finished) && !startsOnGpu)) levels.forgetScores();
    let totals: SweepResult['totals'] = new Map();
    if (!levels.hasScores) ({ totals } = await this.backlog.catchUp());
    else if (finished) levels.addTrees(commands, finished.trees);
    if (startsOnGpu) totals = levels.startRound(commands, this.round.number, start);
    const answers = await this.answer(levels, commands, growth, rules);
    await commands.readRest();
    return { totals, ...answers };
  }

  private async answer(
    levels: GpuLevels,
    commands: Commands,
    growth: TreeGrowth[],
    rules: Sweep['rules'],
  ): Promise<Omit<SweepResult, 'totals'>> {
    if (rules) {
      const choices: SplitChoice[][] = [];
      await levels.build(commands, this.round, growth, rules, (shortlists, queries) => {
        choices.push(this.chooser.choose(shortlists, queries, rules));
      });
      return { choices: choices.flat() };
    }
    const count = growth.reduce((sum, { queries }) => sum + queries.length, 0);
    const histograms = new BigInt64Array((count * histogramBytes(this.shape)) / 8);
    let filled = 0;
    await levels.build(commands, this.round, growth, undefined, (some) => {
      histograms.set(some, filled);
      filled += some.length;
    });
    return { histograms };
  }

  private leaveGpu(): void {
    this.levels?.dispose();
    this.levels = undefined;
  }
}
