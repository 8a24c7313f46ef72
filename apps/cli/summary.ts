import { relative } from 'node:path';
import { isUrl } from '../../data/storage/uri.js';
import type { Metrics, RunResult } from '../../spec/result.js';
import { formatCount, plural } from '../../spec/wording.js';
import { printable } from './table.js';
import { duration } from './terminal-reporter.js';
import { bestTrialText } from './trials.js';

/** What a summary shows of the metrics, in this order. `--json` has them all. */
const HEADLINE_METRICS = ['areaUnderROC', 'areaUnderPR', 'accuracy', 'f1', 'logLoss', 'rmse', 'mae', 'r2'];

/** A path below the working folder is shown from there. */
export function shownPath(uri: string): string {
  const near = isUrl(uri) ? uri : relative(process.cwd(), uri);
  return near === '' || near.startsWith('..') ? uri : near;
}

export function figure(value: number | null): string {
  if (value === null) return 'undefined';
  return Math.abs(value) >= 1000 ? formatCount(value) : value.toPrecision(4);
}

function headlines(metrics: Metrics): string[] {
  return HEADLINE_METRICS.filter((name) => name in metrics).map((name) => `${name} ${figure(metrics[name])}`);
}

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

/** Of a run's result, or as much of one as a run got to. */
export function summaryOf(result: Partial<Omit<RunResult, 'status'>>): string {
  const { model, rows, metrics, metricsOn, tuning, promotion, scores = [], seconds, record, report } = result;
  const times = Object.entries(seconds ?? {}).filter(([, time]) => time > 0);
  return labelledLines([
    ['Rows', rows && rowsText(rows)],
    ['Tuned', tuning && bestTrialText(tuning)],
    ['Metrics', metrics && `${metricsText(metrics)} (on the ${metricsOn === 'test' ? 'test' : 'training'} rows)`],
    ['Model', model && `${model.name}@${model.version}, a ${model.type}, in ${shownPath(model.uri)}`],
    [
      'Alias',
      promotion && `${promotion.promoted ? 'Promoted' : 'Not promoted'} to ${promotion.alias}. ${promotion.reason}`,
    ],
    ...scores.map(({ out, rows: count, model: name }): [string, string] => [
      'Scores',
      `${plural(count, 'row')}${scores.length > 1 ? ` by ${name}` : ''} in ${shownPath(out)}`,
    ]),
    ['Time', times.map(([step, time]) => `${step} ${duration(time)}`).join(', ')],
    ['Record', record && shownPath(record)],
    ['Report', report && shownPath(report)],
  ]);
}
