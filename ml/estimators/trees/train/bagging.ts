// Bagged boosting: one model for each fold of the rows, trained on the other folds, and then their mean.
import { pow } from '../../../../kernels/pow.js';
import type { Fit, Problem } from '../../../core/examples.js';
import type { Learner, Passes } from '../../../passes/pass.js';
import { mixSeed } from '../../../passes/seeds.js';
import type { TreeHead } from '../model/head.js';
import { importancesOf } from './export.js';
import { stopAfter, TreeLearner, type TreeProgress, type TreeState } from './learner.js';
import type { Boosting, TreeSettings } from './settings.js';
import { earlyStopping } from './stopping.js';
import { weightedSum } from './weighted-sum.js';

/** A bag's weight goes as its validation loss to the power of minus this: 7% more loss halves it. */
const WEIGHT_EXPONENT = 10;
/** A bag with less than this share of the best one's weight is left out, as it would only slow scoring. */
const LEAST_WEIGHT = 0.2;

/** The models of all the folds, for one size of tree. Plain data. */
interface Bag {
  members: TreeState[];
  /** Over all the folds together. */
  lossCurve: Fit<TreeHead>['lossCurve'];
  /** How many rounds to keep, once that is decided. */
  rounds?: number;
  heads: TreeHead[];
  loss?: Fit<TreeHead>['loss'];
}

/** The settings of each bag. Shallow trees learn less in a round, so they take longer steps. */
function bagSettings(settings: TreeSettings): TreeSettings[] {
  const boosting = settings.boosting as Boosting;
  if (boosting.shallowDepth === undefined) return [settings];
  const spec = { ...settings.spec, maxDepth: boosting.shallowDepth };
  return [settings, { ...settings, spec, boosting: { ...boosting, stepSize: Math.min(1, 2 * boosting.stepSize) } }];
}

function memberSettings(settings: TreeSettings, index: number, count: number): TreeSettings {
  const { spec, boosting } = settings;
  return {
    ...settings,
    spec: { ...spec, seed: mixSeed(spec.seed, index) },
    fold: { seed: spec.seed, index, count },
    // The bag decides when to stop, so a member never does.
    boosting: { ...(boosting as Boosting), validates: true, minIter: settings.count, refit: false },
  };
}

/** The members of a bag advance a round at a time, and stop together when their pooled validation loss stalls. */
export class BaggingLearner implements Learner<Bag[], Fit<TreeHead>> {
  private readonly learners: TreeLearner[][];

  constructor(
    private readonly settings: TreeSettings,
    folds: number,
    problem: Problem,
  ) {
    this.learners = bagSettings(settings).map((ofBag) =>
      Array.from({ length: folds }, (_, fold) => new TreeLearner(memberSettings(ofBag, fold, folds), problem)),
    );
  }

  start(): Bag[] {
    return this.learners.map((learners) => ({
      members: learners.map((learner) => learner.start()),
      lossCurve: { train: [], validation: [] },
      heads: [],
    }));
  }

  async step(bags: Bag[], passes: Passes): Promise<Fit<TreeHead> | undefined> {
    const place = bags.findIndex(({ heads, members }) => heads.length < members.length);
    if (place < 0) return { ...blend(bags), loss: bags[0].loss };
    const { members, lossCurve, rounds, heads } = bags[place];
    const isBehind = ({ progress }: TreeState): boolean =>
      (progress?.lossCurve.train.length ?? 0) <= lossCurve.train.length;
    const fold = rounds === undefined ? members.findIndex(isBehind) : heads.length;
    if (fold < 0) {
      this.closeRound(bags[place], passes);
      return undefined;
    }
    const fit = await this.learners[place][fold].step(members[fold], forMember(passes, place + fold === 0));
    if (fit) {
      heads.push(fit.head);
      bags[place].loss ??= fit.loss;
      members[fold].progress = null;
    }
    return undefined;
  }

  dispose(): void {
    for (const learner of this.learners.flat()) learner.dispose();
  }

  private closeRound(bag: Bag, { reporter }: Passes): void {
    const members = bag.members.map(({ progress }) => progress as TreeProgress);
    const { train, validation } = bag.lossCurve;
    train.push(pooledLoss(members, 'train'));
    const done = validation.push(pooledLoss(members, 'validation'));
    const detail = `validation loss ${validation[done - 1].toPrecision(5)}`;
    reporter.progress({ task: 'train', done, unit: 'rounds', detail });
    const { best, hasStalled } = earlyStopping(validation, this.settings.boosting as Boosting);
    if (!hasStalled && done < this.settings.count) return;
    bag.rounds = best;
    for (const member of members) stopAfter(member, best);
  }
}

/** The mean of the members' latest losses, by the weight of their rows. A fold may be empty. */
function pooledLoss(members: TreeProgress[], side: 'train' | 'validation'): number {
  let [sum, total] = [0, 0];
  for (const { plan, lossCurve } of members) {
    const weight = side === 'train' ? plan.trainingWeight : plan.validationWeight;
    sum += weight * (lossCurve[side].at(-1) ?? 0);
    total += weight;
  }
  return sum / total;
}

/** Members report no progress of their own. They would all give the same warnings, so only one gives any. */
function forMember(passes: Passes, mayWarn: boolean): Passes {
  const reporter = { progress() {}, warn: (message: string) => mayWarn && passes.reporter.warn(message) };
  return {
    machine: passes.machine,
    reporter,
    ask: (pass, request) => passes.ask(pass, request),
    share: (key, value) => passes.share(key, value),
  };
}

function blend(bags: Bag[]): Fit<TreeHead> {
  const losses = bags.map(({ lossCurve, rounds = 1 }) => lossCurve.validation[rounds - 1]);
  const least = Math.min(...losses);
  const members = bags.flatMap(({ heads }, at) => {
    const weight = losses[at] === least ? 1 : pow(least / losses[at], WEIGHT_EXPONENT);
    return weight < LEAST_WEIGHT ? [] : heads.map((head) => ({ head, weight }));
  });
  const total = members.reduce((sum, { weight }) => sum + weight, 0);
  const head = weightedSum(members.map((member) => ({ ...member, weight: member.weight / total })));
  return { head, lossCurve: bags[losses.indexOf(least)].lossCurve, importances: importancesOf(head) };
}
