import { pow, powerOfTwoAbove } from '../../../../kernels/pow.js';
import { cellFormat } from '../../../../kernels/trees/cells.js';
import type { RoundStart, RoundTotals, SearchRules } from '../../../../kernels/trees/device.js';
import { mixSeed, streamSeed } from '../../../passes/seeds.js';
import type { BinningPlan } from './plan.js';
import { featuresPerNode, type TreeSettings } from './settings.js';

/** Bounds on any row's gradient and hessian, before weighting. They set a round's integer scale. */
export interface GradientBounds {
  gradient: number;
  hessian: number;
}

/** The trees that grow side by side: one round of boosting, or a batch of a forest. Plain data. */
export interface TreeRound {
  /** Unique in a fit. */
  serial: number;
  start: RoundStart;
  rules: SearchRules;
  /** The range of a leaf's value, in the round's integer units. */
  lower: number;
  upper: number;
}

/** Newton's step overshoots where the loss is far from quadratic, as it is for a class that a leaf has barely seen. */
const LONGEST_STEP: Partial<Record<RoundStart['loss'], number>> = { logistic: 10, softmax: 10, poisson: 2, tweedie: 2 };
/** Keeps scales within single precision. */
const LEAST_BOUND = 2 ** -80;

export function firstBounds({ loss }: TreeSettings, plan: BinningPlan): GradientBounds {
  const { shape, largestTarget, huberDelta, targetUnit, startFrom } = plan;
  if (huberDelta) return { gradient: Math.min(huberDelta / targetUnit, 2 * Math.max(largestTarget, 1)), hessian: 1 };
  // An earlier model may predict anything in the labels' range. A larger gradient is cut to the bound, which is safe.
  if (startFrom && loss === 'squared') return { gradient: 2 * Math.max(largestTarget, 1), hessian: 1 };
  if (startFrom && loss === 'poisson') return { gradient: 2 * largestTarget, hessian: 2 * largestTarget };
  if (loss === 'logistic') return { gradient: 1, hessian: 0.25 };
  if (loss === 'softmax') return { gradient: 1, hessian: 0.5 };
  if (loss === 'squared') return { gradient: largestTarget + Math.abs(shape.baseScores[0]), hessian: 1 };
  if (loss === 'poisson') return { gradient: largestTarget, hessian: Math.exp(shape.baseScores[0]) };
  if (loss === 'tweedie') {
    const largest = largestTarget / Math.exp(shape.baseScores[0]);
    return { gradient: largest, hessian: largest };
  }
  return { gradient: 1, hessian: 1 };
}

/** The bounds once no score has moved by more than `step` from where `totals` were taken. */
export function nextBounds(
  settings: TreeSettings,
  plan: BinningPlan,
  totals: RoundTotals,
  step: number,
): GradientBounds {
  if (settings.loss === 'squared') return { gradient: totals.largestGradient + step, hessian: 1 };
  if (settings.loss === 'tweedie') {
    // The gradient is a difference of two terms, and the hessian lies between them. Neither grows faster than e^step.
    const { largestGradient, largestHessian } = totals;
    return { gradient: (largestGradient + largestHessian) * Math.exp(step), hessian: largestHessian * Math.exp(step) };
  }
  if (settings.loss !== 'poisson') return firstBounds(settings, plan);
  const hessian = totals.largestHessian * Math.exp(step);
  return { gradient: Math.max(plan.largestTarget, hessian), hessian };
}

export interface RoundInputs {
  serial: number;
  /** The numbers of the trees, which seed their draws. */
  trees: number[];
  rows: number;
  bounds: GradientBounds;
  trainsOnValidation: boolean;
}

/** The units in a bound: the most that `roundToNearest` takes, and the fewest for which its bias is negligible. */
const NEAREST_UNITS = { most: 2 ** 22, least: 2 ** 16 };

/**
 * Rounding at random keeps sums unbiased where some rows' values are far below their bound, as beside an outlier or a
 * large weight. A classifier of equally weighted rows has neither, so it rounds to the nearest integer, which is faster.
 */
function roundingOf(
  { loss }: TreeSettings,
  { hasEqualWeights }: BinningPlan,
  rows: number,
): Pick<RoundStart, 'gradientLimit' | 'hessianLimit' | 'roundsToNearest'> {
  const { gradientLimit, hessianLimit } = cellFormat(rows);
  const isBounded = (loss === 'logistic' || loss === 'softmax') && hasEqualWeights;
  if (!isBounded || hessianLimit < NEAREST_UNITS.least) return { gradientLimit, hessianLimit, roundsToNearest: false };
  const { most } = NEAREST_UNITS;
  return { gradientLimit: most, hessianLimit: Math.min(hessianLimit, most), roundsToNearest: true };
}

export function roundOf(settings: TreeSettings, plan: BinningPlan, place: RoundInputs): TreeRound {
  const { spec, loss, quantile, draws, boosting } = settings;
  const { gradientLimit, hessianLimit, roundsToNearest } = roundingOf(settings, plan, place.rows);
  // Powers of two keep whole weights and labels exact.
  const scaleFor = (bound: number, limit: number): number =>
    limit / powerOfTwoAbove(Math.max(LEAST_BOUND, bound * Math.max(1, draws.length)));
  const gradientScale = scaleFor(place.bounds.gradient, gradientLimit);
  const hessianScale = scaleFor(place.bounds.hessian, hessianLimit);
  const seeds = place.trees.map((tree) => mixSeed(streamSeed(spec.seed, 'rows'), tree));
  const { trainsOnValidation } = place;
  const perHessian = hessianScale / plan.weightUnit;
  const longest = (LONGEST_STEP[loss] ?? pow(Number.MAX_VALUE, 0.25)) * (gradientScale / hessianScale);
  const hasCategories = plan.shape.features.some((feature) => feature.categoryBins);
  return {
    serial: place.serial,
    start: {
      loss,
      quantile,
      huberDelta: plan.huberDelta && plan.huberDelta / plan.targetUnit,
      variancePower: settings.variancePower,
      meanTarget: plan.prior[0],
      seeds,
      draws,
      trainsOnValidation,
      gradientScale,
      hessianScale,
      gradientLimit,
      hessianLimit,
      roundsToNearest,
    },
    rules: {
      l2: (boosting?.leafL2 ?? 0) * perHessian,
      minRows: settings.minRows,
      minHessian: (boosting?.minHessianPerNode ?? 0) * perHessian,
      minHessianShare: spec.minWeightFractionPerNode,
      featuresPerNode: featuresPerNode(settings, plan.shape.features.length),
      usesEntropy: spec.impurity === 'entropy',
      smoothing: spec.categorySmoothing,
      minCategoryRows: settings.minCategoryRows,
      maxCategories: hasCategories ? spec.maxCategoriesPerSplit : 0,
    },
    lower: -longest,
    upper: longest,
  };
}

/** What one of a round's integer units is worth in the labels' and weights' own units. */
export interface QuantizationUnits {
  /** In targets, not labels. */
  value: number;
  hessian: number;
  gain: number;
}

export function unitsOf(
  { spec, loss }: TreeSettings,
  { weightUnit, targetUnit }: BinningPlan,
  { start }: TreeRound,
): QuantizationUnits {
  const value = start.hessianScale / start.gradientScale;
  const hessian = weightUnit / start.hessianScale;
  if (loss === 'classes') return { value, hessian, gain: hessian };
  const size = loss === 'quantile' ? value : value * targetUnit;
  return { value, hessian, gain: size * size * hessian * (spec.impurity === 'gini' ? 2 : 1) };
}
