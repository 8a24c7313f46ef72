import type { RunPage } from '../../../spec/report/pages.js';
import { plotCard } from '../charts/index.js';
import { type Child, element, heading, notice, section, tiles } from '../dom.js';
import {
  duration,
  formatCount,
  HEADLINE_METRICS,
  instant,
  metric,
  metricName,
  plural,
  secondsTaken,
} from '../format.js';
import { clusterCards } from './clusters.js';
import { confusionCards } from './confusion.js';
import { curveCards } from './curves.js';
import { decisionCards } from './decision.js';
import { outputsCard, runCards, scoreCards } from './details.js';
import { evaluatedName, evaluationCards, segmentCards } from './evaluation.js';
import { dependenceCards, errorsCard } from './inspection.js';
import { modelCards } from './model.js';
import { rankingCard } from './ranking.js';
import { residualCards } from './residuals.js';
import { statisticsCard } from './statistics.js';
import { thresholdCard } from './threshold.js';
import { trialsCard } from './trials.js';

const TONES = { succeeded: '.good', failed: '.bad', running: '.warn', cancelled: '' };
const MOST_METRIC_TILES = 5;

export function statusPill(status: RunPage['status']): HTMLElement {
  return element(`span.pill${TONES[status]}`, status);
}

function headlines({ metrics, metricsOn, rows, outputs, scores = [] }: RunPage): Child {
  if (!rows) return false;
  if (!metrics) {
    const drifted = new Set(
      scores.flatMap(({ drift }) => drift.filter((each) => each.drifted).map(({ column }) => column)),
    );
    return tiles([
      ['Rows read', formatCount(rows.read)],
      ['Rows rejected', formatCount(rows.rejected)],
      ['Rows written', outputs !== undefined && formatCount(outputs.reduce((sum, output) => sum + output.rows, 0))],
      ['Rows scored', scores.length > 0 && formatCount(scores[0].rows)],
      ['Columns that drifted', scores.some(({ drift }) => drift.length > 0) && formatCount(drifted.size)],
    ]);
  }
  const keys = HEADLINE_METRICS.filter((key) => key in metrics).slice(0, MOST_METRIC_TILES);
  return tiles([
    ...keys.map((key): [string, string] => [metricName(key), metric(metrics[key])]),
    metricsOn === 'test'
      ? [rows.train > 0 ? 'Test rows' : 'Labelled rows', formatCount(rows.test)]
      : ['Training rows', formatCount(rows.train)],
  ]);
}

/** A served page knows who holds each alias now. One in a file knows only what its run did. */
function aliasPills({ model, promotion, aliases }: RunPage): Child[] {
  const held = aliases?.flatMap(({ alias, version }) => (version === model?.version ? alias : [])) ?? [];
  const pills = held.map((alias) => element('span.pill.good', `holds ${alias}`));
  if (!promotion?.promoted || held.includes(promotion.alias)) return pills;
  if (!aliases) return [element('span.pill.good', `promoted to ${promotion.alias}`)];
  const holder = aliases.find(({ alias }) => alias === promotion.alias);
  return [
    ...pills,
    element('span.pill', `was ${promotion.alias}${holder ? `; now version ${holder.version} is` : ''}`),
  ];
}

export function runPage(page: RunPage): Child[] {
  const { name, status, model, label, error, warnings = [], plots = [] } = page;
  const seconds = secondsTaken(page);
  const badges = element('span', statusPill(status), ...aliasPills(page));
  const scorers = (page.scores ?? []).map(
    (score) => `${score.model}${score.modelVersion ? `@${score.modelVersion}` : ''}`,
  );
  return [
    heading(name, badges, [
      model && `${model.type}, version ${model.version}`,
      evaluatedName(page),
      !model && scorers.length > 0 && `scored with ${scorers.join(', ')}`,
      label !== undefined && `predicts ${label}`,
      instant(page.startedAt),
      seconds !== undefined && `took ${duration(seconds)}`,
    ]),
    error && status === 'failed' && notice('bad', `The run failed with ${error.code}`, [error.message]),
    status === 'running' && notice('warn', 'The run is still going', ['Its plots will be here when it ends.']),
    headlines(page),
    notice('warn', plural(warnings.length, 'warning'), warnings),
    section('Evaluation', evaluationCards(page)),
    section(`By ${page.evaluation?.by}`, segmentCards(page)),
    section('Decisions', decisionCards(page)),
    section(
      page.evaluation
        ? 'On the labelled rows'
        : page.metricsOn === 'test'
          ? 'On the test rows'
          : 'On the training rows, as none were held out',
      [
        ...curveCards(page),
        thresholdCard(page),
        ...confusionCards(page),
        ...residualCards(page),
        errorsCard(page),
        ...clusterCards(page),
        rankingCard(page),
      ],
    ),
    section('Model', [...modelCards(page), statisticsCard(page)]),
    section('How the prediction moves', dependenceCards(page)),
    section('Tuning', [trialsCard(page)]),
    section('Plots', plots.map(plotCard)),
    section('Outputs', [outputsCard(page)]),
    section('Scores', scoreCards(page)),
    section('Run', runCards(page)),
  ];
}
