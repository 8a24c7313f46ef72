import * as Plot from '@observablehq/plot';
import type { RunPage } from '../../../spec/report/pages.js';
import { type ConfidenceInterval, listedMetrics, type Segment, segmentMetrics } from '../../../spec/run/evaluation.js';
import { extent, namedRows } from '../charts/axes.js';
import { colour, drawing, MUTED, TIP } from '../charts/drawing.js';
import { type Child, card, table, withWidth } from '../dom.js';
import { formatCount, metric, metricName, plural, visible } from '../format.js';
import { driftParts } from './drift.js';

const rangeText = (interval: ConfidenceInterval | null | undefined): string =>
  interval?.map(metric).join(' to ') ?? '–';
const nameOf = ({ value }: Segment): string => (value === null ? '(missing)' : visible(value));

/** The model that the run measured, as its heading names it. */
export function evaluatedName({ evaluation }: RunPage): string | undefined {
  const { name, version, type } = evaluation?.model ?? {};
  return evaluation && `measures ${name}${version === undefined ? '' : `@${version}`}, a ${type}`;
}

export function evaluationCards({ evaluation, metrics = {}, baseline }: RunPage): Child[] {
  if (!evaluation) return [];
  const { intervals, floorsMissed, drift, rows } = evaluation;
  const lines = listedMetrics(metrics, floorsMissed).map((key) => [
    `${metricName(key)}${floorsMissed.includes(key) ? ' (missed its floor)' : ''}`,
    metric(metrics[key]),
    rangeText(intervals[key]),
    metric(baseline?.metrics[key]),
  ]);
  const figures = ['Value', '95% interval', 'Baseline'];
  return [
    withWidth(
      'half',
      card('Metrics', `On ${plural(rows, 'labelled row')}.`, table(['Metric', ...figures], lines, figures)),
    ),
    drift.length > 0 && withWidth('half', card('Drift', '', ...driftParts('Drift', drift))),
  ];
}

function segmentPlot(key: string, segments: Segment[], overall: number | null): Child {
  const points = segments.flatMap((segment, y) => {
    const [value, interval] = [segment.metrics[key], segment.intervals[key]];
    const title = `${nameOf(segment)}\n${metric(value)}\n${rangeText(interval)}\n${plural(segment.rows, 'row')}`;
    return value === null ? [] : { y, value, low: interval?.[0] ?? value, high: interval?.[1] ?? value, title };
  });
  const guide = overall === null ? [] : [overall];
  const domain = extent([...guide, ...points.flatMap(({ low, high }) => [low, high])], 0.04);
  const draw = (width: number): Plot.PlotOptions =>
    namedRows(width, segments.map(nameOf), { label: '', domain }, [
      Plot.ruleX(guide, { stroke: MUTED, strokeDasharray: '3 4' }),
      Plot.ruleY(points, { y: 'y', x1: 'low', x2: 'high', stroke: colour(1), strokeWidth: 3, strokeOpacity: 0.4 }),
      Plot.dot(points, { y: 'y', x: 'value', r: 3.5, fill: colour(1), title: 'title', ...TIP }),
    ]);
  return (
    points.length > 0 &&
    card(metricName(key), 'With 95% intervals. Dashed: all rows.', drawing(`${metricName(key)} by segment`, draw))
  );
}

export function segmentCards({ evaluation, metrics = {} }: RunPage): Child[] {
  const { segments, by = '', period } = evaluation ?? {};
  if (!segments) return [];
  const keys = segmentMetrics(metrics);
  const figures = ['Rows', ...keys.map(metricName)];
  const rows = segments.map((each) => [
    nameOf(each),
    formatCount(each.rows),
    ...keys.map((key) => metric(each.metrics[key])),
  ]);
  return [
    ...keys.map((key) => segmentPlot(key, segments, metrics[key])),
    withWidth(
      'whole',
      card('All segments', '', table([period ? `${by}, by ${period}` : by, ...figures], rows, figures)),
    ),
  ];
}
