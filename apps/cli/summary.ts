import { relative } from 'node:path';
import type { RunResult } from '../../spec/result.js';
import { formatCount, plural } from '../../spec/wording.js';
import { duration } from './terminal-reporter.js';

/** What a summary shows of the metrics, in this order. `--json` has them all. */
const HEADLINE_METRICS = ['areaUnderROC', 'areaUnderPR', 'accuracy', 'f1', 'logLoss', 'rmse', 'mae', 'r2'];

/** A path below the working folder is shown from there. */
export function shownPath(uri: string): string {
  const near = /^\w\w+:\/\//.test(uri) ? uri : relative(process.cwd(), uri);
  return near === '' || near.startsWith('..') ? uri : near;
}

function figure(value: number | null): string {
  if (value === null) return 'undefined';
  return Math.abs(value) >= 1000 ? formatCount(value) : value.toPrecision(4);
}

export function summaryOf(result: RunResult): string {
  const { model, rows, metrics, seconds } = result;
  const rowParts = [`${formatCount(rows.read)} read`, rows.rejected > 0 && `${formatCount(rows.rejected)} rejected`];
  if (model) rowParts.push(`${formatCount(rows.train)} train`, `${formatCount(rows.test)} test`);
  const lines: [string, string][] = [['Rows', rowParts.filter(Boolean).join(', ')]];
  if (model && metrics) {
    const shown = HEADLINE_METRICS.filter((name) => name in metrics).map((name) => `${name} ${figure(metrics[name])}`);
    lines.push(['Metrics', `${shown.join(', ')} (on the ${result.metricsOn === 'test' ? 'test' : 'training'} rows)`]);
    lines.push(['Model', `${model.name}@${model.version}, a ${model.type}, in ${shownPath(model.uri)}`]);
  }
  for (const { out, rows: scored, model: name } of result.scores) {
    lines.push([
      'Scores',
      `${plural(scored, 'row')}${result.scores.length > 1 ? ` by ${name}` : ''} in ${shownPath(out)}`,
    ]);
  }
  const times = Object.entries(seconds).filter(([, time]) => time > 0);
  lines.push(['Time', times.map(([step, time]) => `${step} ${duration(time)}`).join(', ')]);
  lines.push(['Record', shownPath(result.record)]);
  return lines.map(([name, text]) => `${name.padEnd(9)}${text}\n`).join('');
}
