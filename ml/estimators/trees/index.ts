import { type TreeSpec, treeTypes } from '../../../spec/models/trees.js';
import type { Estimator } from '../../core/estimator.js';
import type { Fit } from '../../core/examples.js';
import type { Learner } from '../../passes/pass.js';
import type { TreeHead } from './model/head.js';
import { BaggingLearner } from './train/bagging.js';
import { continuing } from './train/continue.js';
import { growPass, releasePass } from './train/grow-pass.js';
import { TreeLearner } from './train/learner.js';
import { binningSettings } from './train/plan.js';
import { quantilePass } from './train/quantile-pass.js';
import { MOST_AUTO_LEAVES, settingsOf } from './train/settings.js';
import { summaryPass } from './train/summary-pass.js';

/** Beside a byte for each feature, trees keep a row's label, key, score, gradients and node. */
const ROW_STATE_BYTES = 24;
/** A shard sends a histogram for each node, which takes as long as adding up several thousand rows. */
const SHARD_ROWS_PER_LEAF = 16_000;

export const trees: Estimator<TreeSpec> = {
  types: treeTypes,
  learner(spec, problem) {
    const settings = settingsOf(spec, problem);
    const folds = settings.boosting?.baggingFolds;
    const learner: Learner<unknown, Fit<TreeHead>> = folds
      ? new BaggingLearner(settings, folds, problem)
      : new TreeLearner(settings, problem);
    return problem.startFrom ? continuing(learner, problem.startFrom as TreeHead, settings) : learner;
  },
  passes: [summaryPass, growPass, quantilePass, releasePass],
  defaultFeatures: { oneHot: false, impute: false, mostCategories: 16_000 },
  rowBytes: (storedBytes, values) => Math.min(storedBytes, values) + ROW_STATE_BYTES,
  leastShardRows: ({ maxDepth, maxLeaves = Number.POSITIVE_INFINITY }) =>
    SHARD_ROWS_PER_LEAF * Math.min(1 << maxDepth, maxLeaves === 'auto' ? MOST_AUTO_LEAVES : maxLeaves),
  preparationSettings: binningSettings,
};
