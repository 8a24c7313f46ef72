import { createHash } from 'node:crypto';
import { vectorSize } from '../../../../data/batch/field.js';
import { square } from '../../../../kernels/pow.js';
import { histogramBytes } from '../../../../kernels/trees/cells.js';
import type { RoundTotals, SplitChoice, TreeGrowth } from '../../../../kernels/trees/device.js';
import { SplitChooser } from '../../../../kernels/wasm/trees/search.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes, Shared } from '../../../passes/pass.js';
import { mixSeed, streamSeed } from '../../../passes/seeds.js';
import type { TreeHead } from '../model/head.js';
import { monotoneSlots } from './binning.js';
import { exportTree, type HeadTree, headOf, importancesOf } from './export.js';
import { growPass, releasePass } from './grow-pass.js';
import { advance, type GrowingTree, type GrowthLimits, keptSplits, newTree, nextQueries } from './grower.js';
import { forestLeaves, newtonSteps, quantileSteps } from './leaves.js';
import { type BinningPlan, makePlan } from './plan.js';
import { LEAVES_PER_PASS, leafQuantile, quantilePass } from './quantile-pass.js';
import { firstBounds, type GradientBounds, nextBounds, roundOf, type TreeRound, unitsOf } from './round.js';
import { type Boosting, boostingLink, lossParameters, type TreeSettings } from './settings.js';
import type { FinishedRound, FitPosition } from './shard-fit.js';
import { earlyStopping } from './stopping.js';

/** Upper limit on the histogram memory of one pass. */
const PASS_BYTES = 2 ** 26;

export interface TreeProgress {
  plan: BinningPlan;
  sharedPlan: Shared<BinningPlan>;
  next: 'grow' | 'quantiles' | 'release';
  /** Rounds of boosting, or trees of a forest. */
  done: number;
  wanted: number;
  /** Whether validation rows are still held out, to decide when to stop. */
  isValidating: boolean;
  trees: HeadTree[];
  last: Shared<FinishedRound> | null;
  round: TreeRound;
  growing: GrowingTree[];
  /** `null` until the round's first pass. */
  totals: RoundTotals | null;
  /** By node, for the leaves that a quantile pass has reached. */
  quantiles: number[];
  lossCurve: Fit<TreeHead>['lossCurve'];
}

export interface TreeState {
  progress: TreeProgress | null;
}

/** Ends boosting, and keeps its first `rounds` rounds. */
export function stopAfter(progress: TreeProgress, rounds: number): void {
  progress.trees.length = rounds * progress.plan.shape.lanes;
  progress.next = 'release';
}

/** Decision trees, forests and boosting. */
export class TreeLearner implements Learner<TreeState, Fit<TreeHead>> {
  /** Fits that share passes must not share keys. */
  private readonly name: string;
  private chooser: SplitChooser | undefined;

  constructor(
    private readonly settings: TreeSettings,
    private readonly problem: Problem,
  ) {
    monotoneSlots(problem.features, settings);
    const entries = Object.entries(settings.spec).sort(([a], [b]) => (a < b ? -1 : 1));
    const text = JSON.stringify([problem.recipe.key, entries]);
    this.name = `trees-${createHash('sha256').update(text).digest('hex').slice(0, 12)}`;
  }

  start(): TreeState {
    return { progress: null };
  }

  async step(state: TreeState, passes: Passes): Promise<Fit<TreeHead> | undefined> {
    const { progress } = state;
    if (!progress) state.progress = await this.begin(passes);
    else if (progress.next === 'grow') await this.grow(progress, passes);
    else if (progress.next === 'quantiles') await this.findQuantiles(progress, passes);
    else return passes.ask(releasePass, progress.sharedPlan).then(() => this.fitOf(progress));
    return undefined;
  }

  dispose(): void {
    this.chooser?.dispose();
    this.chooser = undefined;
  }

  private async begin(passes: Passes): Promise<TreeProgress> {
    const { settings } = this;
    const { boosting } = settings;
    const plan = await makePlan(settings, this.problem, passes);
    let wanted = settings.count;
    if (boosting?.validates && !settings.fold && plan.validationWeight === 0) {
      if (boosting.minIter > 1) wanted = boosting.minIter;
      passes.reporter.warn(
        `No row is held out for validation, so boosting runs ${wanted} rounds without stopping early.`,
      );
    }
    const place = { plan, done: 0, wanted, isValidating: plan.validationWeight > 0 };
    return {
      ...place,
      ...this.openRound(place, 0, firstBounds(settings, plan)),
      sharedPlan: passes.share(`${this.name}-plan`, plan),
      trees: [],
      last: null,
      lossCurve: { train: [], validation: [] },
    };
  }

  /** After the last round of boosting comes one without trees, which only measures the loss. */
  private openRound(
    { plan, done, wanted, isValidating }: Pick<TreeProgress, 'plan' | 'done' | 'wanted' | 'isValidating'>,
    serial: number,
    bounds: GradientBounds,
  ): Pick<TreeProgress, 'next' | 'round' | 'growing' | 'totals' | 'quantiles'> {
    const { settings } = this;
    const { lanes } = plan.shape;
    const [first, length] = settings.boosting ? [done * lanes, lanes] : [done, Math.min(lanes, wanted - done)];
    const trees = Array.from({ length }, (_, lane) => first + lane);
    const { rows } = this.problem;
    const round = roundOf(settings, plan, { serial, trees, rows, bounds, trainsOnValidation: !isValidating });
    const seed = streamSeed(settings.spec.seed, 'features');
    const growing = done < wanted ? trees.map((tree) => newTree(mixSeed(seed, tree), round)) : [];
    return { next: length > 0 ? 'grow' : 'release', round, growing, totals: null, quantiles: [] };
  }

  private async grow(progress: TreeProgress, passes: Passes): Promise<void> {
    const { settings } = this;
    const { plan, round, growing } = progress;
    const units = unitsOf(settings, plan, round);
    const { maxDepth, minInfoGain } = settings.spec;
    const minGain = minInfoGain && (minInfoGain * units.hessian) / units.gain;
    const limits: GrowthLimits = { shape: plan.shape, round, maxDepth, maxLeaves: settings.maxLeaves, minGain };
    let room = Math.ceil(PASS_BYTES / histogramBytes(plan.shape));
    const growth: TreeGrowth[] = [];
    growing.forEach((tree, lane) => {
      const queries = nextQueries(tree, room, this.problem.rows, limits);
      room -= queries.length;
      if (queries.length > 0) growth.push({ lane, splits: tree.splits, queries });
    });
    const request = { ...positionOf(progress), growth, rules: round.rules };
    const { choices: chosen, histograms, ...totals } = await passes.ask(growPass, request);
    if (!progress.totals) {
      progress.totals = totals;
      if (settings.boosting && !this.shouldContinue(progress, totals, settings.boosting, passes)) return;
    }
    const choices = chosen ?? this.choose(histograms as BigInt64Array, growth, progress, passes);
    for (const { lane, queries } of growth) advance(growing[lane], choices.splice(0, queries.length), limits);
    if (growing.some((tree) => tree.open.length > 0)) return;
    if (settings.loss === 'quantile') progress.next = 'quantiles';
    else if (settings.boosting)
      this.closeRound(
        progress,
        growing.map((tree) => newtonSteps(tree, round, units)),
        passes,
      );
    else this.closeBatch(progress, passes);
  }

  private choose(
    histograms: BigInt64Array,
    growth: TreeGrowth[],
    { plan, round }: TreeProgress,
    passes: Passes,
  ): SplitChoice[] {
    this.chooser ??= new SplitChooser(plan.shape, passes.machine);
    return this.chooser.choose(
      histograms,
      growth.flatMap(({ queries }) => queries),
      round.rules,
    );
  }

  /** Records the loss so far. If boosting should stop, sets up the release or the refit and returns false. */
  private shouldContinue(
    progress: TreeProgress,
    totals: RoundTotals,
    boosting: Boosting,
    { reporter }: Passes,
  ): boolean {
    const { plan, lossCurve, done, wanted, isValidating } = progress;
    if (done === 0) return true;
    const { spec, loss } = this.settings;
    const perTarget = loss === 'squared' || loss === 'huber' ? square(plan.targetUnit) : plan.targetUnit;
    const unit = plan.weightUnit * perTarget * ('lossType' in spec && spec.lossType === 'absolute' ? 2 : 1);
    const trained = plan.trainingWeight + (isValidating ? 0 : plan.validationWeight);
    lossCurve.train.push((totals.trainingLoss * unit) / trained);
    if (isValidating) lossCurve.validation.push((totals.validationLoss * unit) / plan.validationWeight);
    const [name, curve] = isValidating ? ['validation loss', lossCurve.validation] : ['loss', lossCurve.train];
    const detail = `${name} ${curve[done - 1].toPrecision(5)}`;
    reporter.progress({ task: 'train', done, total: isValidating ? undefined : wanted, unit: 'rounds', detail });
    const { best, hasStalled } = isValidating ? earlyStopping(curve, boosting) : { best: done, hasStalled: false };
    if (done < wanted && !hasStalled) return true;
    stopAfter(progress, best);
    if (isValidating && boosting.refit) {
      Object.assign(progress, { done: 0, wanted: best, isValidating: false, trees: [], last: null });
      Object.assign(progress, this.openRound(progress, progress.round.serial + 1, firstBounds(this.settings, plan)));
      lossCurve.train = [];
    }
    return false;
  }

  private async findQuantiles(progress: TreeProgress, passes: Passes): Promise<void> {
    const { growing, quantiles, plan } = progress;
    const [tree] = growing;
    const kept = keptSplits(tree, this.settings.maxLeaves);
    const places = Float32Array.from(kept, (isSplit) => (isSplit ? Number.NaN : -1));
    const first = quantiles.length;
    let [end, leafCount] = [first, 0];
    for (; end < places.length && leafCount < LEAVES_PER_PASS; end++) if (!kept[end]) places[end] = leafCount++;
    const buckets = await passes.ask(quantilePass, { ...positionOf(progress), splits: tree.splits, places, leafCount });
    for (let node = first; node < end; node++) {
      quantiles.push(kept[node] ? 0 : leafQuantile(buckets, places[node], this.settings.quantile));
    }
    if (end === places.length) this.closeRound(progress, [quantileSteps(tree, kept, quantiles, plan)], passes);
  }

  /** `steps` holds each tree's step for every node. */
  private closeRound(progress: TreeProgress, steps: number[][], passes: Passes): void {
    const { settings } = this;
    const { plan, round } = progress;
    const { stepSize } = settings.boosting as Boosting;
    const units = unitsOf(settings, plan, round);
    let longest = 0;
    const trees = progress.growing.map((tree, lane) => {
      const kept = keptSplits(tree, settings.maxLeaves);
      const write = (node: number, to: Float64Array, at: number): void => {
        to[at] = steps[lane][node] * stepSize * plan.targetUnit;
      };
      progress.trees.push(exportTree(tree, lane, { kept, width: 1, write }, plan.shape.features, units));
      const values = new Float32Array(kept.length);
      for (let node = 0; node < kept.length; node++) {
        values[node] = kept[node] ? Number.NaN : steps[lane][node] * stepSize;
        if (!kept[node]) longest = Math.max(longest, Math.abs(values[node]));
      }
      return { splits: tree.splits, values };
    });
    const { serial } = round;
    progress.last = passes.share(`${this.name}-round-${serial}`, { serial, trees, previous: progress.last });
    progress.done++;
    const bounds = nextBounds(settings, plan, progress.totals as RoundTotals, longest);
    Object.assign(progress, this.openRound(progress, serial + 1, bounds));
  }

  private closeBatch(progress: TreeProgress, { reporter }: Passes): void {
    const { settings } = this;
    const { plan, round, growing } = progress;
    const units = unitsOf(settings, plan, round);
    for (const tree of growing) {
      const leaves = forestLeaves(tree, this.problem, plan, round, units);
      const kept = keptSplits(tree, settings.maxLeaves);
      progress.trees.push(exportTree(tree, 0, { ...leaves, kept }, plan.shape.features, units));
    }
    progress.done += growing.length;
    reporter.progress({ task: 'train', done: progress.done, total: progress.wanted, unit: 'trees' });
    Object.assign(progress, this.openRound(progress, round.serial + 1, firstBounds(settings, plan)));
  }

  private fitOf({ plan, trees, lossCurve }: TreeProgress): Fit<TreeHead> {
    const { boosting } = this.settings;
    const { task, classCount, features } = this.problem;
    const head = headOf(trees, {
      featureCount: vectorSize(features),
      base: boosting
        ? Float64Array.from(plan.shape.baseScores, (score) => plan.centre + score * plan.targetUnit)
        : new Float64Array(Math.max(1, classCount)),
      combine: boosting ? 'sum' : 'mean',
      link: boosting ? boostingLink(this.settings) : task === 'classification' ? 'normalize' : 'identity',
    });
    return { head, lossCurve, loss: lossParameters(this.settings, plan), importances: importancesOf(head) };
  }
}

function positionOf({ sharedPlan, last, round }: TreeProgress): FitPosition {
  return { plan: sharedPlan, last, serial: round.serial, start: round.start };
}
