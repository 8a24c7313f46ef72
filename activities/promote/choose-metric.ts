// What two models are compared by when `promote` names no metric.
import type { Environment } from '../../data/environment.js';
import { readListedRecord } from '../../data/history/records.js';
import { type ModelVersion, readClaim } from '../../data/registry/versions.js';
import { unlessUnreadable } from '../../data/storage/records.js';
import type { Evaluation } from '../../ml/core/task.js';
import type { SavedModel } from '../../ml/pipeline/model/saved-model.js';
import { wilsonInterval } from '../../ml/tasks/supervised/confidence.js';
import { ownLossOf } from '../../spec/models/index.js';
import { DEFAULT_METRICS, type MetricName } from '../../spec/models/tasks.js';
import type { Metrics } from '../../spec/run/result.js';

/** A threshold was chosen on a sample too, so it may miss its goal by about this much through no fault of the model. */
const GOAL_TOLERANCE = 0.05;

export function usualMetric(metrics: Metrics): MetricName {
  return DEFAULT_METRICS.find((name) => name in metrics) ?? 'rmse';
}

/** Earlier releases did not save a model's quantile with it, but the record of its run has it. */
export async function quantileOf(
  model: SavedModel,
  version: ModelVersion,
  store: string,
  { storage }: Environment,
): Promise<number | undefined> {
  if (model.loss || model.classes) return model.loss?.quantile;
  const claim = await unlessUnreadable(readClaim(storage, version), () => {});
  const spec = claim && (await readListedRecord(storage, { store, id: claim.runId }))?.pipeline.model;
  return spec && ownLossOf(spec) === 'pinballLoss' && 'quantile' in spec ? spec.quantile : undefined;
}

/**
 * Those who use an alias rely on the quantile that its model predicts, so a model of anything else must beat it at
 * that. A median makes no such promise: it is an ordinary prediction.
 */
export function quantileToJudgeBy(ofNew: number | undefined, ofChampion: number | undefined): number | undefined {
  return ofChampion === 0.5 ? (ofNew ?? ofChampion) : (ofChampion ?? ofNew);
}

/**
 * A threshold is judged by what it was chosen for. A goal for recall or precision decides only if either model clearly
 * misses it. If both are near it, each is a little to one side by chance, so their whole curves are the fairer test.
 */
export function defaultMetric({ decision }: SavedModel, evaluations: Evaluation[]): MetricName {
  const [{ metrics }] = evaluations;
  if ('pinballLoss' in metrics) return 'pinballLoss';
  if (decision?.threshold === undefined) return usualMetric(metrics);
  const { recall, precision, costs } = decision.goal ?? {};
  const goal = recall ?? precision;
  if (goal === undefined) return costs ? 'costPerRow' : 'fMeasureByLabel';
  const required = recall === undefined ? 'precisionByLabel' : 'recallByLabel';
  const misses = (each: Evaluation): boolean =>
    !(wilsonInterval(each.metrics[required] ?? 0, each.denominators?.[required] ?? 0)[1] >= goal - GOAL_TOLERANCE);
  if (evaluations.some(misses)) return required;
  return 'areaUnderPR' in metrics ? 'areaUnderPR' : 'fMeasureByLabel';
}
