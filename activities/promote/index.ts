import type { Environment } from '../../data/environment.js';
import { loadTrainingSet } from '../../data/etl/training-set.js';
import { ModelAlias } from '../../data/registry/aliases.js';
import { beforeRefitFolder, hasModel } from '../../data/registry/model-folder.js';
import { versionOf } from '../../data/registry/versions.js';
import type { Evaluation } from '../../ml/core/task.js';
import { metricOptionsOf } from '../../ml/pipeline/model/saved-model.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import { metricsByLabel } from '../../ml/tasks/classification/by-label.js';
import { jackknifeMargin } from '../../ml/tasks/supervised/confidence.js';
import { EmberlineError } from '../../spec/errors.js';
import { improvement, type MetricName, missedFloors } from '../../spec/models/tasks.js';
import type { PromoteSpec } from '../../spec/pipeline/promote.js';
import { unpackPlain } from '../../spec/plain.js';
import type { ConfidenceInterval, Metrics, Promotion } from '../../spec/run/result.js';
import { plural } from '../../spec/text/wording.js';
import { readModel } from '../read-model.js';
import { defaultMetric, quantileOf, quantileToJudgeBy, usualMetric } from './choose-metric.js';
import { compare } from './compare.js';
import type { PromoteActivities, PromoteRequest } from './interface.js';

type PromotionDecision = Omit<Promotion, 'alias'>;

const figure = (value: number | null, digits = 5): string =>
  value === null ? 'undefined' : String(Number(value.toPrecision(digits)));

function floorMissed({ promote, fitted: { metricsOn } }: PromoteRequest, metrics: Metrics): string | undefined {
  const metric = promote.metric ?? usualMetric(metrics);
  const unknown = [metric, ...Object.keys(promote.floors)].find((name) => !(name in metrics));
  if (unknown) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      `promote names ${unknown}, which this kind of model does not have. Use ${usualMetric(metrics)}, say. The model is saved, with no alias.`,
    );
  }
  if (metricsOn !== 'test') return 'The split held out no test rows to judge it on.';
  if (metrics[metric] === null) return `Its ${metric} is undefined on the test rows.`;
  const [name] = missedFloors(metrics, promote.floors);
  return name && `Its ${name} is ${figure(metrics[name])}, and the worst allowed is ${promote.floors[name]}.`;
}

/** `shown` is the metric's name in the reason. */
function verdictOn(
  comparison: NonNullable<Promotion['comparison']>,
  { margin, requireClearWin }: PromoteSpec,
  shown: string,
): PromotionDecision {
  const { holder, rows, ofNew, ofHolder, interval, beforeRefit } = comparison;
  const metric = comparison.metric as MetricName;
  const isAhead = improvement(metric, ofNew, ofHolder) > margin;
  const isClear = interval?.every((end) => improvement(metric, end, 0) > margin) ?? false;
  const promoted = isAhead && (isClear || !requireClearWin);
  const outcome = promoted ? 'beats' : isAhead ? 'does not clearly beat' : 'does not beat';
  const sentences = [
    `It ${outcome} version ${holder}${margin > 0 ? ` by ${margin}` : ''}: ${shown} ${figure(ofNew)} against ` +
      `${figure(ofHolder)}, on ${plural(rows, 'row')} that neither trained on.`,
    interval &&
      `The difference is between ${figure(interval[0], 3)} and ${figure(interval[1], 3)}, with 95% confidence.`,
    isAhead && requireClearWin && !interval && 'The difference has no confidence interval.',
    beforeRefit && `Version ${holder} was measured as it was before its refit.`,
  ];
  return { promoted, reason: sentences.filter(Boolean).join(' '), comparison };
}

async function compareWithChampion(
  { promote, model, trainingSet, run }: PromoteRequest,
  trained: Trained,
  holder: number,
  env: Environment,
): Promise<PromotionDecision> {
  const [own, version] = [model.version, holder].map((number) => versionOf(run.store, model.name, number));
  const champion = { model: (await readModel(env.storage, version.uri)).model, uri: version.uri };
  const metricOptions = metricOptionsOf(trained.model);
  if (promote.metric === undefined) {
    const ofChampion = await quantileOf(champion.model, version, run.store, env);
    metricOptions.quantile = quantileToJudgeBy(metricOptions.quantile, ofChampion);
  }
  const uri = (await hasModel(env.storage, beforeRefitFolder(own.uri))) ? beforeRefitFolder(own.uri) : own.uri;
  const set = await loadTrainingSet(trainingSet, env);
  const compared = await compare({ challenger: { ...trained, uri }, champion, set, metricOptions }, env);
  if ('obstacle' in compared) {
    const mend = `To promote it all the same: emberline models alias ${model.name}@${model.version} ${promote.alias}`;
    return { promoted: false, reason: `It cannot be compared with version ${holder}: ${compared.obstacle}. ${mend}` };
  }
  const { rows, evaluations, replicates: [ofNewWithout, ofHolderWithout] = [[], []], beforeRefit } = compared;
  const metric = promote.metric ?? defaultMetric(trained.model, evaluations);
  const valueIn = (evaluation: Evaluation): number | null =>
    metricsByLabel(evaluation, trained.model.classes, promote, 'promote')[metric] ?? null;
  const difference = (left: Evaluation, right: Evaluation): number =>
    (valueIn(left) ?? Number.NaN) - (valueIn(right) ?? Number.NaN);
  const [ofNew, ofHolder] = evaluations.map(valueIn);
  const margin = jackknifeMargin(ofNewWithout.map((replicate, at) => difference(replicate, ofHolderWithout[at])));
  const gap = difference(evaluations[0], evaluations[1]);
  const interval: ConfidenceInterval | undefined = margin === undefined ? undefined : [gap - margin, gap + margin];
  const comparison = { holder, metric, rows, ofNew, ofHolder, interval, ...(beforeRefit && { beforeRefit }) };
  return verdictOn(comparison, promote, metric === 'pinballLoss' ? `${metric} at ${metricOptions.quantile},` : metric);
}

export function createPromoteActivities(env: Environment): PromoteActivities {
  async function decide(request: PromoteRequest): Promise<PromotionDecision> {
    const { promote, model, fitted, run } = request;
    const trained = unpackPlain<Trained>(await env.storage.read(fitted.uri));
    const metrics = metricsByLabel(trained.evaluation ?? fitted, trained.model.classes, promote, 'promote');
    const missed = floorMissed(request, metrics);
    if (missed) return { promoted: false, reason: missed };
    const alias = new ModelAlias(env.storage, run.store, model.name, promote.alias);
    // If another run moves the alias meanwhile, the comparison is repeated against that run's model.
    for (;;) {
      const seen = await alias.lastMove();
      const champion = seen?.version ?? undefined;
      if (champion === model.version) return { promoted: true, reason: 'It holds the alias already.' };
      const verdict =
        champion === undefined
          ? { promoted: true, reason: 'It meets its floors, and the alias pointed at no model.' }
          : await compareWithChampion(request, trained, champion, env);
      env.signal.throwIfAborted();
      if (!verdict.promoted || (await alias.moveAfter(seen, model.version))) return verdict;
    }
  }
  return { promoteModel: async (request) => ({ alias: request.promote.alias, ...(await decide(request)) }) };
}
