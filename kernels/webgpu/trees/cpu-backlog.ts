import type { Sweep, SweepResult } from '../../trees/device.js';
import type { WasmTreeDevice } from '../../wasm/trees/device.js';

/** The parts of a sweep that change the rows' scores and gradients. */
export type RowUpdate = Pick<Sweep, 'resetScores' | 'finished' | 'start'>;

/** The updates that the CPU's copy of the rows has missed while the GPU worked. It does them when it is next needed. */
export class CpuBacklog {
  /** Of the last round that the CPU started. */
  private totals: SweepResult['totals'] = new Map();
  private updates: RowUpdate[] = [];

  constructor(private readonly onCpu: WasmTreeDevice) {}

  add({ resetScores, finished, start }: RowUpdate): void {
    if (!resetScores && !finished && !start) return;
    // The CPU's rows are partitioned for a round only if it has missed nothing of that round.
    const inLanes = this.updates.length === 0 && Boolean(finished?.inLanes);
    const { start: _outdated, ...last } = this.updates.pop() ?? {};
    if (resetScores) this.updates = [];
    else if (last.resetScores || last.finished) this.updates.push(last);
    this.updates.push({ resetScores, finished: finished && { ...finished, inLanes }, start });
  }

  /** Does the updates, the last of them in one sweep with `work`. */
  async catchUp(work: Pick<Sweep, 'growth' | 'rules'> = {}): Promise<SweepResult> {
    const last = this.updates.pop();
    for (const update of this.updates.splice(0)) await this.onCpu.sweep(update);
    if (!last && !work.growth) return { totals: this.totals };
    const result = await this.onCpu.sweep({ ...last, ...work });
    if (last?.start) this.totals = result.totals;
    return { ...result, totals: this.totals };
  }
}
