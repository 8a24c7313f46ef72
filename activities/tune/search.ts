import type { Environment } from '../../data/environment.js';
import { writeManifest } from '../../data/etl/manifest.js';
import { loadTrainingSet, type TrainingSet } from '../../data/etl/training-set.js';
import { estimatorOf } from '../../ml/estimators/index.js';
import { LocalShard } from '../../ml/passes/local-shard.js';
import type { Page } from '../../ml/passes/pass.js';
import { streamSeed } from '../../ml/passes/seeds.js';
import { cutFolds, type Folds } from '../../ml/pipeline/tuning/folds.js';
import { fitOfTrial, foldColumn, listTrials } from '../../ml/pipeline/tuning/trials.js';
import { EmberlineError } from '../../spec/errors.js';
import { ownLossOf, type SettledSpec } from '../../spec/models/index.js';
import { DEFAULT_METRICS, HIGHER_IS_BETTER, type MetricName } from '../../spec/models/tasks.js';
import type { ByLabelSettings } from '../../spec/pipeline/by-label.js';
import type { FitSpec } from '../../spec/pipeline/index.js';
import type { NamedMetric } from '../../spec/pipeline/promote.js';
import { quoted } from '../../spec/text/wording.js';
import { computeOf } from '../compute.js';
import { storedRowBytes } from '../train/fit-size.js';
import { StoredPages } from '../train/stored-pages.js';
import type { PlannedSearch, SearchRequest } from './interface.js';

/** All that any process needs to fit a trial on a fold. */
export interface SearchManifest {
  /** The training set, without its test pages. */
  set: TrainingSet;
  rowBytes: number;
  folds: Folds;
  trials: FitSpec[];
  metrics: MetricName[];
  byLabel?: ByLabelSettings;
  judgedBy?: NamedMetric[];
}

export function trainingPages(set: TrainingSet, columns: string[], env: Environment): AsyncIterable<Page> {
  return new LocalShard(new StoredPages(set, env.storage), computeOf(env), () => undefined).read('train', columns);
}

function sharingOrder(trials: FitSpec[]): number[] {
  const keys = trials.map(({ features, model }) =>
    JSON.stringify([features, estimatorOf(model).preparationSettings?.(model as SettledSpec) ?? model]),
  );
  return [...keys.keys()].sort((a, b) => Number(keys[a] > keys[b]) - Number(keys[a] < keys[b]));
}

export async function planSearch(
  { tune, fit, trainingSet, judgedBy, run }: SearchRequest,
  env: Environment,
): Promise<PlannedSearch> {
  const set = { ...(await loadTrainingSet(trainingSet, env)), test: [] };
  const { validation } = tune;
  const by = foldColumn(tune, fit, set.fields);
  if (by && by.kind !== 'number' && (by.kind !== 'text' || validation === 'time')) {
    const wanted = validation === 'time' ? 'dates, times or numbers' : 'text or numbers';
    throw new EmberlineError(
      'WRONG_TYPE',
      `tune.by names ${quoted(by.name)}, which holds ${by.kind === 'text' ? 'text' : 'lists'}. Cast it to ${wanted} in an etl step.`,
    );
  }
  const ordering = { validation, column: by?.name, seed: streamSeed(tune.seed, 'folds') };
  const folds = await cutFolds(ordering, tune.folds, trainingPages(set, by ? [by.name] : [], env), env.reporter.warn);
  const params = listTrials(tune, fit);
  const trials = params.map((values) => fitOfTrial(tune, fit, values));
  // Losses at different quantiles cannot be compared with each other.
  const isOneQuantile = !('quantile' in tune.model) && trials.every(({ model }) => ownLossOf(model) === 'pinballLoss');
  const metrics: MetricName[] = tune.metric ? [tune.metric] : isOneQuantile ? ['pinballLoss'] : DEFAULT_METRICS;
  const byLabel = { metricLabel: tune.metricLabel, beta: tune.beta };
  const search: SearchManifest = {
    set,
    rowBytes: await storedRowBytes(set, env),
    folds,
    trials,
    metrics,
    byLabel,
    judgedBy,
  };
  return {
    uri: await writeManifest(env.storage, run.work, 'search', search),
    params,
    order: sharingOrder(trials),
    metrics: metrics.map((name) => ({ name, largerIsBetter: HIGHER_IS_BETTER[name] })),
  };
}
