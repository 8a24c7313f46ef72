import { powerOfTwoAbove } from '../../../../kernels/pow.js';
import { cellFormat, histogramBytes, MOST_ROWS } from '../../../../kernels/trees/cells.js';
import type { FitShape } from '../../../../kernels/trees/device.js';
import { EmberlineError } from '../../../../spec/errors.js';
import { formatCount } from '../../../../spec/text/wording.js';
import type { Problem } from '../../../core/examples.js';
import type { Recipe } from '../../../core/recipe.js';
import type { Passes, Shared } from '../../../passes/pass.js';
import type { TreeHead } from '../model/head.js';
import { binFeatures } from './binning.js';
import { concat } from './concat.js';
import { checkBoostedClasses } from './many-classes.js';
import type { Holdout } from './roles.js';
import type { TreeSettings } from './settings.js';
import { type BinningSample, summaryPass, type TreeSummary } from './summary-pass.js';

/** How the training rows are binned and scaled, like LightGBM's Dataset without the rows. Plain data. */
export interface BinningPlan {
  recipe: Shared<Recipe>;
  holdout: Holdout;
  shape: FitShape;
  /** Kernels see `(label - centre) / targetUnit` and `weight / weightUnit`, which single precision holds well. */
  centre: number;
  targetUnit: number;
  weightUnit: number;
  hasEqualWeights: boolean;
  largestTarget: number;
  trainingWeight: number;
  validationWeight: number;
  /** Of the training rows: each class's share of the weight, or the mean target. */
  prior: number[];
  /** For Huber's loss, in the label's units. */
  huberDelta?: number;
  /** The model whose margins the rows' scores start from, in place of `shape.baseScores`. */
  startFrom?: TreeHead;
}

const SAMPLE_ROWS = { least: 20_000, most: 2 ** 17 };
const SAMPLE_VALUES = 2 ** 23;
/** Upper limit on the values in the binning sample, however wide the rows are. */
const MOST_SAMPLE_VALUES = 3 * 2 ** 22;
/** A forest's trees grow side by side, to save passes, as far as their rows' state fits in this. */
const FOREST_LANES = { least: 4, most: 16, bytes: 2 ** 27, bytesPerRow: 10 };
const MOST_HISTOGRAM_BYTES = 2 ** 28;
const LARGEST_COUNT = 1e30;

const GROWTH_SETTINGS = [
  'maxDepth',
  'maxLeaves',
  'minInfoGain',
  'maxIter',
  'numTrees',
  'stepSize',
  'leafL2',
  'subsamplingRate',
  'featureSubsetStrategy',
];

/** Fits of the same rows that agree in these have the same bins. */
export function binningSettings(spec: object): [string, unknown][] {
  return Object.entries(spec).filter(([key]) => !GROWTH_SETTINGS.includes(key));
}

/** Finds the bins and the label's scale, in one pass over the rows. */
export async function makePlan(settings: TreeSettings, problem: Problem, passes: Passes): Promise<BinningPlan> {
  const { recipe, classCount, rows, features: field } = problem;
  if (rows > MOST_ROWS) {
    throw new EmberlineError(
      'LIMIT',
      `Trees train on at most ${formatCount(MOST_ROWS)} rows. BinningSample the source.`,
    );
  }
  if (settings.loss === 'softmax') checkBoostedClasses(classCount, settings.count, passes.reporter);
  const { fold } = settings;
  const holdout: Holdout = fold
    ? { seed: fold.seed, fraction: 1 / fold.count, from: fold.index / fold.count }
    : { seed: settings.spec.seed, fraction: settings.boosting?.validationFraction ?? 0 };
  const sampleRows = Math.max(SAMPLE_ROWS.least, Math.min(SAMPLE_ROWS.most, SAMPLE_VALUES / field.groups.length));
  const sample = { rate: Math.min(1, sampleRows / rows), rowValues: MOST_SAMPLE_VALUES / Math.min(rows, sampleRows) };
  const summary = await passes.ask(summaryPass, { recipe, holdout, classCount, ...sample });
  checkSummary(summary, settings);

  const isCentred = problem.task === 'regression' && settings.loss !== 'poisson' && settings.loss !== 'tweedie';
  const centre = isCentred ? (sampleQuantile(summary.samples, settings.quantile) ?? summary.leastLabel) : 0;
  const reach = Math.max(summary.mostLabel - centre, centre - summary.leastLabel);
  const targetUnit = isCentred ? powerOfTwoAbove(reach) : 1;
  const prior = summary.labelSums.map((sum) => (sum / summary.trainingWeight - centre) / targetUnit);
  if (![reach, ...prior].every(Number.isFinite)) {
    throw new EmberlineError('BAD_LABEL', 'The labels or weights are too large to add up. Scale them down in etl.');
  }
  const baseScores = baseScoresOf(settings, prior);
  const fitting = Math.floor(FOREST_LANES.bytes / (FOREST_LANES.bytesPerRow * rows));
  const bin = (): FitShape['features'] => binFeatures(summary, field, settings, passes);
  const shape = {
    features: passes.once?.([recipe, binningSettings(settings.spec)], bin) ?? bin(),
    planes: settings.loss === 'classes' ? classCount : 1,
    lanes: baseScores.length || Math.min(settings.count, FOREST_LANES.most, Math.max(FOREST_LANES.least, fitting)),
    baseScores,
    countBits: cellFormat(rows).countBits,
  };
  if (histogramBytes(shape) > MOST_HISTOGRAM_BYTES) {
    throw new EmberlineError(
      'LIMIT',
      `One node's histogram would take ${formatCount(histogramBytes(shape) / 2 ** 20)} MB. ` +
        'Lower maxBins or maxCategories, raise minInstancesPerNode, or use fewer features or classes.',
    );
  }
  const { trainingWeight, validationWeight } = summary;
  const units = {
    centre,
    targetUnit,
    weightUnit: powerOfTwoAbove(summary.mostWeight),
    hasEqualWeights: trainingWeight === summary.trainingRows * summary.mostWeight,
    largestTarget: reach / targetUnit,
  };
  const huberDelta = settings.loss === 'huber' ? huberDeltaOf(settings, summary.samples, centre) : undefined;
  const startFrom = problem.startFrom as TreeHead | undefined;
  return { recipe, holdout, shape, ...units, trainingWeight, validationWeight, prior, huberDelta, startFrom };
}

function checkSummary(summary: TreeSummary, { loss, variancePower }: TreeSettings): void {
  if (summary.trainingRows === 0) {
    throw new EmberlineError(
      'FIT_FAILED',
      summary.validationWeight > 0
        ? 'Every row is held out for validation, so none is left to train on. Hold out fewer, or give more rows.'
        : 'No row with a weight above 0 is left to train on. Check the weights, and the stages that skip rows.',
    );
  }
  if (loss === 'tweedie') checkAmounts(summary, variancePower === 2);
  if (loss !== 'poisson') return;
  const { leastLabel, mostLabel } = summary;
  if (leastLabel < 0 || mostLabel > LARGEST_COUNT || summary.labelSums[0] === 0) {
    throw new EmberlineError(
      'BAD_LABEL',
      `The poisson loss needs labels from 0 to ${LARGEST_COUNT}, not all 0, but they run from ${leastLabel} to ` +
        `${mostLabel}. Mend the labels, or choose another lossType.`,
    );
  }
}

function checkAmounts({ leastLabel, mostLabel, labelSums, trainingWeight }: TreeSummary, isGamma: boolean): void {
  const isAllowed = isGamma ? leastLabel > 0 : leastLabel >= 0;
  if (isAllowed && labelSums[0] / trainingWeight >= 1e-12 && mostLabel <= 1e30) return;
  const needs = isGamma ? 'The gamma loss needs labels above 0' : 'The tweedie loss needs labels of 0 or more';
  throw new EmberlineError(
    'BAD_LABEL',
    `${needs}, with a mean from 1e-12 and none above 1e30, but they run from ${leastLabel} to ${mostLabel}. ` +
      'Mend the labels, or choose another lossType.',
  );
}

function sampleQuantile(samples: BinningSample[], quantile: number): number | undefined {
  const labels = concat(samples.map((sample) => sample.labels));
  const weights = concat(samples.map((sample) => sample.weights));
  if (weights.every((weight) => weight === weights[0])) return labels.sort()[Math.ceil(quantile * labels.length) - 1];
  let rest = quantile * weights.reduce((sum, weight) => sum + weight, 0);
  for (const row of new Int32Array(labels.keys()).sort((a, b) => labels[a] - labels[b])) {
    rest -= weights[row];
    if (rest <= 0) return labels[row];
  }
  return undefined;
}

/** The default is half the median distance from the median. Labels at the median are left out, as most may be there. */
function huberDeltaOf({ spec }: TreeSettings, samples: BinningSample[], median: number): number {
  if ('huberDelta' in spec && spec.huberDelta !== undefined) return spec.huberDelta;
  const distances = concat(samples.map(({ labels }) => labels.map((label) => Math.abs(label - median)))).filter(
    Boolean,
  );
  return distances.length === 0 ? 1 : distances.sort()[distances.length >> 1] / 2;
}

/** The best constant scores. */
function baseScoresOf({ loss }: TreeSettings, prior: number[]): number[] {
  // A class may have no training row once validation has drawn its own.
  const logs = prior.map((share) => Math.log(Math.max(share, 1e-12)));
  if (loss === 'logistic') return [logs[1] - logs[0]];
  if (loss === 'softmax' || loss === 'poisson' || loss === 'tweedie') return logs;
  if (loss === 'quantile' || loss === 'huber') return [0];
  return loss === 'squared' ? prior : [];
}
