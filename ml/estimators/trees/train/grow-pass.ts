import type { RoundTotals, SearchRules, SplitChoice, TreeGrowth } from '../../../../kernels/trees/device.js';
import type { Pass, Shared } from '../../../passes/pass.js';
import type { BinningPlan } from './plan.js';
import { type FitPosition, ShardFit } from './shard-fit.js';

export interface GrowRequest extends FitPosition {
  growth: TreeGrowth[];
  rules: SearchRules;
}

/** A shard that has all the pages searches its histograms itself, while they are in cache. Others send them. */
export interface GrowTotal extends RoundTotals {
  choices?: SplitChoice[];
  histograms?: BigInt64Array;
}

/** The loss at the start of the round, and the answers to the queries. */
export const growPass: Pass<GrowRequest, GrowTotal> = {
  name: 'trees.grow',
  async run(request, shard, add) {
    if (shard.pages('train').length === 0) return;
    const fit = await ShardFit.of(shard, request.plan);
    const work = { growth: request.growth, rules: shard.isWhole ? request.rules : undefined };
    const { totals, choices, histograms } = await fit.sweep(request, work);
    let isFirst = true;
    for (const [page, ofPage] of totals) {
      add(page, isFirst ? { ...ofPage, choices, histograms } : ofPage);
      isFirst = false;
    }
  },
  merge: (left, right) => ({
    trainingLoss: left.trainingLoss + right.trainingLoss,
    validationLoss: left.validationLoss + right.validationLoss,
    largestGradient: Math.max(left.largestGradient, right.largestGradient),
    largestHessian: Math.max(left.largestHessian, right.largestHessian),
    choices: left.choices ?? right.choices,
    histograms: addHistograms(left.histograms, right.histograms),
  }),
};

function addHistograms(left?: BigInt64Array, right?: BigInt64Array): BigInt64Array | undefined {
  if (!left || !right) return left ?? right;
  // With asIntN, V8 adds machine integers and allocates no BigInt.
  for (let at = 0; at < left.length; at++) left[at] = BigInt.asIntN(64, left[at] + right[at]);
  return left;
}

/** Frees the binned pages for whatever follows the fit. */
export const releasePass: Pass<Shared<BinningPlan>, null> = {
  name: 'trees.release',
  async run(plan, shard, add) {
    shard.forget(plan.key);
    for (const { index } of shard.pages('train').slice(0, 1)) add(index, null);
  },
  merge: () => null,
};
