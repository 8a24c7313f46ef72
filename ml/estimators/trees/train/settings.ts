import { pow } from '../../../../kernels/pow.js';
import type { RoundStart } from '../../../../kernels/trees/device.js';
import type { Forest } from '../../../../kernels/trees/forest.js';
import { EmberlineError } from '../../../../spec/errors.js';
import type { TreeSpec } from '../../../../spec/models/trees.js';
import type { LossParameters, Problem } from '../../../core/examples.js';
import { drawThresholds } from './draws.js';

type BoostingSpec = Extract<TreeSpec, { maxIter: number }>;

export interface Boosting
  extends Pick<BoostingSpec, 'leafL2' | 'minHessianPerNode' | 'earlyStoppingRounds' | 'validationTol' | 'minIter'> {
  baggingFolds?: number;
  shallowDepth?: number;
  stepSize: number;
  validationFraction: number;
  validates: boolean;
  refit: boolean;
}

/** The settings of any of the six tree estimators in one form, with every `auto` resolved. */
export interface TreeSettings {
  spec: TreeSpec;
  loss: RoundStart['loss'];
  quantile: number;
  /** For the `tweedie` loss, which is the gamma loss at 2. */
  variancePower: number;
  /** Rounds of boosting, or the trees of a forest. */
  count: number;
  maxLeaves: number | undefined;
  minRows: number;
  minCategoryRows: number;
  draws: number[];
  boosting: Boosting | undefined;
  /** For a member of a bag: which of the folds it validates on, and the seed that all members draw them by. */
  fold?: { seed: number; index: number; count: number };
}

/** Below this many rows, `refit: auto` trains again with the validation rows, which helps and costs little. */
const SMALL_TABLE = 100_000;
export const MOST_AUTO_LEAVES = 255;

function within(value: number, least: number, most: number): number {
  return Math.max(least, Math.min(most, Math.round(value)));
}

export function settingsOf(spec: TreeSpec, { rows, classCount }: Problem): TreeSettings {
  const { maxLeaves, minInstancesPerNode, minInstancesPerCategory } = spec;
  const common = {
    spec,
    quantile: 'quantile' in spec && spec.lossType === 'quantile' ? spec.quantile : 0.5,
    variancePower: 'variancePower' in spec && spec.lossType === 'tweedie' ? spec.variancePower : 2,
    maxLeaves: maxLeaves === 'auto' ? within(3 * pow(rows, 0.25), 4, MOST_AUTO_LEAVES) : maxLeaves,
    minRows: minInstancesPerNode === 'auto' ? within(Math.sqrt(rows) / 5, 1, 20) : minInstancesPerNode,
    minCategoryRows: minInstancesPerCategory === 'auto' ? within(rows / 200, 1, 10) : minInstancesPerCategory,
  };
  if ('maxIter' in spec) {
    const draws = drawThresholds(spec.subsamplingRate, false);
    return { ...common, loss: lossOf(spec, classCount), count: spec.maxIter, draws, boosting: boostingOf(spec, rows) };
  }
  return {
    ...common,
    // For two classes, Gini impurity is twice the variance of the class index.
    loss: classCount > 2 || spec.impurity === 'entropy' ? 'classes' : 'targets',
    count: 'numTrees' in spec ? spec.numTrees : 1,
    draws: 'numTrees' in spec ? drawThresholds(spec.subsamplingRate, spec.bootstrap) : [],
    boosting: undefined,
  };
}

function lossOf({ lossType }: BoostingSpec, classCount: number): RoundStart['loss'] {
  if (lossType === 'logistic') return classCount > 2 ? 'softmax' : 'logistic';
  if (lossType === 'gamma') return 'tweedie';
  return lossType === 'absolute' ? 'quantile' : lossType;
}

const LINKS: Partial<Record<RoundStart['loss'], Forest['link']>> = {
  logistic: 'logistic',
  softmax: 'softmax',
  poisson: 'exp',
  tweedie: 'exp',
};

export const boostingLink = ({ loss }: TreeSettings): Forest['link'] => LINKS[loss] ?? 'identity';

export function lossParameters(
  { spec, quantile }: TreeSettings,
  { huberDelta }: LossParameters,
): LossParameters | undefined {
  if (huberDelta !== undefined) return { huberDelta };
  return 'lossType' in spec && spec.lossType === 'quantile' ? { quantile } : undefined;
}

function boostingOf(spec: BoostingSpec, rows: number): Boosting {
  const isMarked = spec.validationIndicatorCol !== undefined;
  if (spec.baggingFolds && (isMarked || spec.validationFraction > 0 || spec.refit === true)) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      'model.baggingFolds validates on each fold in turn, so it cannot go with validationFraction, ' +
        'validationIndicatorCol or refit. Remove one.',
    );
  }
  if (spec.shallowDepth && !spec.baggingFolds) {
    throw new EmberlineError('BAD_PIPELINE', 'model.shallowDepth needs model.baggingFolds. Add that, or remove it.');
  }
  return {
    ...spec,
    minIter: Math.min(spec.minIter, spec.maxIter),
    stepSize: spec.stepSize === 'auto' ? Math.min(0.2, 0.05 * pow(Math.max(1, rows / 50_000), 1 / 3)) : spec.stepSize,
    validationFraction: isMarked ? 0 : spec.validationFraction,
    validates: isMarked || spec.validationFraction > 0,
    refit: spec.refit === 'auto' ? rows < SMALL_TABLE : spec.refit,
  };
}

/** As in Spark, text without a point is a count. Among numbers, 1 means all. */
export function featuresPerNode({ spec, count }: TreeSettings, features: number): number {
  let strategy = 'featureSubsetStrategy' in spec ? spec.featureSubsetStrategy : 'all';
  if (strategy === 'auto') {
    const isClassifier = spec.type === 'RandomForestClassifier';
    strategy = 'maxIter' in spec || count === 1 ? 'all' : isClassifier ? 'sqrt' : 'onethird';
  }
  const named = { all: features, sqrt: Math.sqrt(features), log2: Math.log2(features), onethird: features / 3 };
  const isShare = typeof strategy === 'number' ? strategy <= 1 : strategy.includes('.');
  const wanted = named[strategy as keyof typeof named] ?? Number(strategy) * (isShare ? features : 1);
  return Math.max(1, Math.min(features, Math.ceil(wanted)));
}
