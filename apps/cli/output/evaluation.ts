import { type ConfidenceIntervals, listedMetrics, segmentMetrics } from '../../../spec/run/evaluation.js';
import type { Metrics, RunResult } from '../../../spec/run/result.js';
import { formatCount, plural, quoted } from '../../../spec/text/wording.js';
import { figure } from './figures.js';
import { plainTable } from './table.js';

type Evaluated = Partial<Pick<RunResult, 'evaluation' | 'metrics' | 'baseline'>>;

const short = (value: number): string =>
  Math.abs(value) >= 1000 ? formatCount(value) : String(Number(value.toPrecision(3)));

function withInterval(name: string, metrics: Metrics, intervals: ConfidenceIntervals): string {
  const [value, interval] = [metrics[name], intervals[name]];
  return value === null ? 'undefined' : `${short(value)}${interval ? ` (${interval.map(short).join(' to ')})` : ''}`;
}

/** The metrics with their intervals, and then the main ones of each segment. */
export function evaluationTables({ evaluation, metrics = {}, baseline }: Evaluated): string {
  if (!evaluation) return '';
  const { intervals, floorsMissed, by = '', period, segments } = evaluation;
  const overall = listedMetrics(metrics, floorsMissed).map((name) => [
    name,
    figure(metrics[name]),
    intervals[name]?.map(figure).join(' to ') ?? '',
    baseline && name in baseline.metrics ? figure(baseline.metrics[name]) : '',
  ]);
  const table = `${plainTable(['metric', 'value', '95% interval', 'baseline'], overall)}\n`;
  if (!segments) return table;
  const names = segmentMetrics(metrics);
  const rows = segments.map((each) => [
    each.value ?? '(missing)',
    formatCount(each.rows),
    ...names.map((name) => withInterval(name, each.metrics, each.intervals)),
  ]);
  return `${table}${plainTable([period ? `${period} of ${by}` : by, 'rows', ...names], rows)}\n`;
}

export function evaluatedText({ model, label, rows, threshold }: NonNullable<RunResult['evaluation']>): string {
  const name = model.version === undefined ? model.name : `${model.name}@${model.version}`;
  const from = threshold === undefined ? '' : ` with the threshold ${threshold}`;
  return `${name}, a ${model.type}${from}, against ${quoted(label)} in ${plural(rows, 'row')}`;
}
