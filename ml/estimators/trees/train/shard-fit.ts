import { openTreeDevice } from '../../../../kernels/dispatch/tree-device.js';
import type { FinishedTree, RoundStart, Sweep, SweepResult, TreeDevice } from '../../../../kernels/trees/device.js';
import { readExamples } from '../../../core/read-examples.js';
import type { Shard, Shared } from '../../../passes/pass.js';
import { marginsOf } from './continue.js';
import { requireRoomForClasses } from './many-classes.js';
import type { BinningPlan } from './plan.js';
import { rolesOf } from './roles.js';

/** A round's trees, linked to the round before. */
export interface FinishedRound {
  serial: number;
  trees: FinishedTree[];
  previous: Shared<FinishedRound> | null;
}

/** The current round of a fit. A shard that is behind, or new, replays finished rounds to reach it. */
export interface FitPosition {
  plan: Shared<BinningPlan>;
  /** The last round in the rows' scores. */
  last: Shared<FinishedRound> | null;
  serial: number;
  start: RoundStart;
}

/** What one shard keeps of a fit between passes. */
export class ShardFit {
  private lastKey: string | undefined;
  private serial = -1;
  private totals: SweepResult['totals'] = new Map();

  private constructor(
    readonly device: TreeDevice,
    private readonly shard: Shard,
  ) {}

  static of(shard: Shard, shared: Shared<BinningPlan>): Promise<ShardFit> {
    return shard.cached(shared.key, async () => {
      const plan = await shard.get(shared);
      requireRoomForClasses(plan.shape.baseScores.length, shard);
      const device = await openTreeDevice(plan.shape, shard.machine, shard.budget);
      try {
        await loadPages(device, plan, shard);
      } catch (error) {
        device.dispose();
        throw error;
      }
      return new ShardFit(device, shard);
    });
  }

  /** Catches up with `position` and does `work`, in one sweep unless rounds were missed. */
  async sweep({ last, serial, start }: FitPosition, work: Pick<Sweep, 'growth' | 'rules'>): Promise<SweepResult> {
    if (serial === this.serial) return { ...(await this.device.sweep(work)), totals: this.totals };
    const missed: { key: string; round: FinishedRound }[] = [];
    let link = last;
    for (; link && link.key !== this.lastKey; link = missed[missed.length - 1].round.previous) {
      missed.push({ key: link.key, round: await this.shard.get(link) });
    }
    let resetScores = link?.key !== this.lastKey;
    for (;;) {
      const next = missed.pop();
      const finished = next && { trees: next.round.trees, inLanes: next.round.serial === this.serial };
      const isCurrent = missed.length === 0;
      const result = await this.device.sweep({ resetScores, finished, ...(isCurrent && { start, ...work }) });
      this.lastKey = isCurrent ? last?.key : next?.key;
      this.serial = isCurrent ? serial : -1;
      this.totals = result.totals;
      if (isCurrent) return result;
      resetScores = false;
      await this.shard.breathe();
    }
  }

  /** Readies the binned pages for another fit with the same plan. */
  rewind(): void {
    this.serial = -1;
  }

  dispose(): void {
    this.device.dispose();
  }
}

function inUnits(values: Float64Array, centre: number, unit: number): Float32Array {
  const scaled = new Float32Array(values.length);
  for (let row = 0; row < values.length; row++) scaled[row] = (values[row] - centre) / unit;
  return scaled;
}

async function loadPages(device: TreeDevice, plan: BinningPlan, shard: Shard): Promise<void> {
  const startMargins = plan.startFrom && marginsOf(plan.startFrom, shard.machine);
  for await (const examples of readExamples(shard, plan.recipe, 'train')) {
    const startScores = (await startMargins?.(examples))?.map((each) => inUnits(each, plan.centre, plan.targetUnit));
    const { page, rows, features, labels, weights, keys } = examples;
    const targets = inUnits(labels, plan.centre, plan.targetUnit);
    // The summary ignores rows of weight 0, and an infinite target times 0 would be NaN.
    if (weights) for (let row = 0; row < rows; row++) if (weights[row] === 0) targets[row] = 0;
    device.addPage({
      index: page,
      rows,
      blocks: features.blocks,
      targets,
      startScores,
      weights: weights && inUnits(weights, 0, plan.weightUnit),
      keys,
      roles: rolesOf(examples, plan.holdout),
    });
  }
}
