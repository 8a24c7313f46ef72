import { relative } from 'node:path';
import { isUrl } from '../../../data/storage/uri.js';
import type { ColumnLeftOut, Metrics, RunResult, TrainingSummary, WrittenOutput } from '../../../spec/run/result.js';
import { formatCount, plural, quoted, quotedList } from '../../../spec/text/wording.js';
import { decisionLines } from './decision.js';
import { evaluatedText } from './evaluation.js';
import { figure, namedFigures } from './figures.js';
import { printable } from './table.js';
import { duration } from './terminal-reporter.js';
import { bestTrialText } from './trials.js';

/** What a summary shows of the metrics, in this order. `--json` has them all. */
const HEADLINE_METRICS = [
  'areaUnderROC',
  'areaUnderPR',
  'accuracy',
  'f1',
  'logLoss',
  'costPerRow',
  'pinballLoss',
  'rmse',
  'mae',
  'mape',
  'r2',
  'huberLoss',
  'ndcgAtK',
  'precisionAtK',
  'recallAtK',
  'silhouette',
  'cost',
];

const MOST_LISTED = 12;

/** A path below the working folder is shown from there. */
export function shownPath(uri: string): string {
  const near = isUrl(uri) ? uri : relative(process.cwd(), uri);
  return near === '' || near.startsWith('..') ? uri : near;
}

const headlines = (metrics: Metrics): string[] => namedFigures(metrics, HEADLINE_METRICS);

export const metricsText = (metrics: Metrics): string => headlines(metrics).join(', ');
export const mainMetricText = (metrics: Metrics = {}): string => headlines(metrics)[0] ?? '';

/** Lines with no text are left out. */
export function labelledLines(lines: [label: string, text: string | undefined][]): string {
  return lines
    .map(([label, text]) =>
      text
        ? `${label.padEnd(9)}${text
            .split('\n')
            .map(printable)
            .join(`\n${' '.repeat(9)}`)}\n`
        : '',
    )
    .join('');
}

function rowsText({ read, rejected, train, test }: RunResult['rows']): string {
  const counts = { read, ...(rejected > 0 && { rejected }), ...(train > 0 && { train, test }) };
  return Object.entries(counts)
    .map(([name, count]) => `${formatCount(count)} ${name}`)
    .join(', ');
}

function classesText(classes: NonNullable<TrainingSummary['classes']>): string {
  const shown =
    classes.length > MOST_LISTED ? classes.toSorted((a, b) => b.rows - a.rows).slice(0, MOST_LISTED) : classes;
  const counts = shown.map(({ value, rows }) => `${quoted(String(value))} ${formatCount(rows)}`);
  const more = classes.length - shown.length;
  return `${counts.join(', ')}${more > 0 ? ` and ${formatCount(more)} more` : ''} (training rows)`;
}

function pcaText({ column, explainedVariance }: NonNullable<TrainingSummary['pca']>[number]): string {
  const share = explainedVariance.reduce((sum, each) => sum + each, 0);
  const subject = plural(explainedVariance.length, 'component explains', 'components explain');
  return `${quoted(column)}: ${subject} ${(100 * share).toFixed(1)}% of the variance`;
}

function fitText({ deviance, nullDeviance, aic }: NonNullable<TrainingSummary['statistics']>): string {
  const figures = `deviance ${figure(deviance)}, null deviance ${figure(nullDeviance)}, AIC ${figure(aic)}`;
  return `${figures} (the report has standard errors)`;
}

/** A line for each reason. */
function leftOutText(leftOut: ColumnLeftOut[]): string {
  const reasons = [...new Set(leftOut.map(({ reason }) => reason))];
  const lines = reasons.slice(0, MOST_LISTED).map((reason) => {
    const columns = leftOut.filter((each) => each.reason === reason).map(({ column }) => column);
    return `${quotedList(columns)}${columns.length > 1 ? ': each' : ''} ${reason}`;
  });
  return [...lines, ...(reasons.length > MOST_LISTED ? ['and more, which --json lists'] : [])].join('\n');
}

function placeText({ out, version }: Pick<WrittenOutput, 'out' | 'version'>): string {
  return `${shownPath(out)}${version === undefined ? '' : `, Delta version ${version}`}`;
}

export function outputLine(output: WrittenOutput): [string, string] {
  return [output.mode === 'append' ? 'Appended' : 'Wrote', `${plural(output.rows, 'row')} to ${placeText(output)}`];
}

/** Of a run's result, or as much of one as a run got to. */
export function summaryOf(result: Partial<Omit<RunResult, 'status'>>): string {
  const { model, rows, training, metrics, metricsOn, tuning, promotion, scores = [], seconds, record, report } = result;
  const times = Object.entries(seconds ?? {}).filter(([, time]) => time > 0);
  return labelledLines([
    ['Rows', rows && rowsText(rows)],
    ...(result.outputs ?? []).map(outputLine),
    [
      'Task',
      training &&
        `${training.task}${training.label === undefined ? '' : ` of ${quoted(training.label)}`}, as ${training.reason}`,
    ],
    ['Classes', training?.classes && classesText(training.classes)],
    ['Left out', training && leftOutText(training.columnsLeftOut)],
    ['PCA', training?.pca?.map(pcaText).join('\n')],
    ['Fit', training?.statistics && fitText(training.statistics)],
    ['Tuned', tuning && bestTrialText(tuning)],
    ['Measured', result.evaluation && evaluatedText(result.evaluation)],
    [
      'Metrics',
      result.evaluation
        ? undefined
        : metrics && `${metricsText(metrics)} (on the ${metricsOn === 'test' ? 'test' : 'training'} rows)`,
    ],
    ...decisionLines(result),
    [
      'Refit',
      result.refit && `trained again on all ${plural(result.refit.rows, 'row')}; the metrics are from before that`,
    ],
    ['Began at', training?.continuedFrom && shownPath(training.continuedFrom)],
    ['Model', model && `${model.name}@${model.version}, a ${model.type}, in ${shownPath(model.uri)}`],
    [
      'Alias',
      promotion && `${promotion.promoted ? 'Promoted' : 'Not promoted'} to ${promotion.alias}. ${promotion.reason}`,
    ],
    ...scores.map(({ rows: count, model: name, ...place }): [string, string] => [
      'Scores',
      `${plural(count, 'row')}${scores.length > 1 ? ` by ${name}` : ''} in ${placeText(place)}`,
    ]),
    ['Time', times.map(([step, time]) => `${step} ${duration(time)}`).join(', ')],
    ['Record', record && shownPath(record)],
    ['Report', report && shownPath(report)],
    ['MLflow', result.mlflow?.page],
  ]);
}
