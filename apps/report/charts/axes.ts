import * as Plot from '@observablehq/plot';
import { tick } from '../format.js';
import { fitted, fittedAll, INK, textWidth } from './drawing.js';

export interface AxisRange {
  label: string;
  domain: [number, number];
  isTime?: boolean;
  isWhole?: boolean;
  format?(value: number): string;
}

const GRID = { stroke: 'var(--line)', strokeOpacity: 1 };

/** The extent of some values, widened where they are all the same. */
export function extent(values: number[], margin = 0): [number, number] {
  const low = values.reduce((least, value) => Math.min(least, value), values[0] ?? 0);
  const high = values.reduce((most, value) => Math.max(most, value), low);
  const room = low === high ? Math.abs(low) * 0.05 || 1 : (high - low) * margin;
  return [low - room, high + room];
}

/** At most about `count` round values in the range. */
function ticksOf({ domain: [low, high], isWhole }: AxisRange, count: number): number[] {
  const rough = Math.max((high - low) / Math.max(2, count), isWhole ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((factor) => factor * unit >= rough * 0.75) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from(
    { length: Math.min(length, 50) || 0 },
    (_, at) => Number(((first + at) * step).toPrecision(14)) + 0,
  );
}

function widestTick(range: AxisRange, count: number): number {
  return range.isTime
    ? 48
    : Math.max(0, ...ticksOf(range, count).map((value) => textWidth((range.format ?? tick)(value))));
}

function scaleOf(range: AxisRange, count: number): Plot.ScaleOptions {
  const common = { domain: range.domain, tickSize: 0, tickPadding: 7, labelArrow: 'none' as const };
  if (range.isTime) return { ...common, type: 'utc', ticks: Math.max(2, Math.floor(count)) };
  return { ...common, type: 'linear', ticks: ticksOf(range, count), tickFormat: range.format ?? tick };
}

function xAxis(x: AxisRange, width: number): { x: Plot.ScaleOptions; marginBottom: number } {
  const marginBottom = (x.label === '' ? 24 : 40) + (x.isTime ? 11 : 0);
  const label = x.label === '' ? null : fitted(x.label, width);
  const count = Math.min(8, width / Math.max(64, widestTick(x, 5) + 36));
  return { x: { ...scaleOf(x, count), label, labelAnchor: 'center', labelOffset: marginBottom - 3 }, marginBottom };
}

/** A plot of one range against another. */
export function xyPlot(
  width: number,
  height: number,
  x: AxisRange,
  y: AxisRange,
  marks: Plot.Markish[],
): Plot.PlotOptions {
  const count = height / 56;
  const marginLeft = Math.ceil(widestTick(y, count)) + 10;
  const up = scaleOf(y, count);
  return {
    height,
    marginLeft,
    marginRight: 14,
    marginTop: y.label === '' ? 8 : 26,
    ...xAxis(x, width - marginLeft - 14),
    y: { ...up, label: y.label === '' ? null : fitted(y.label, width - 8) },
    color: { type: 'identity' },
    opacity: { type: 'identity' },
    marks: [Plot.gridY({ ...GRID, ticks: up.ticks }), ...marks],
  };
}

/** A plot with a row for each name. Its marks give a row's index as `y`. With `isBare` it has no axis below. */
export function namedRows(
  width: number,
  names: string[],
  x: AxisRange,
  marks: Plot.Markish[],
  { marginRight = 16, isBare = false, rowHeight = names.length <= 5 ? 32 : 22 } = {},
): Plot.PlotOptions {
  const shown = fittedAll(names, Math.min(260, width * 0.42, (width - marginRight) * 0.55));
  const marginLeft = Math.ceil(Math.max(0, ...shown.map(textWidth))) + 10;
  const below = xAxis(x, width - marginLeft - marginRight);
  const marginBottom = isBare ? 0 : below.marginBottom;
  return {
    height: names.length * rowHeight + marginBottom + 2,
    marginTop: 2,
    marginLeft,
    marginRight,
    marginBottom,
    x: { ...below.x, axis: isBare ? null : 'bottom' },
    y: { type: 'band', domain: names.map((_, index) => index), padding: 0.24, round: false, label: null },
    color: { type: 'identity' },
    marks: [
      isBare ? null : Plot.gridX({ ...GRID, ticks: below.x.ticks }),
      Plot.axisY({ tickSize: 0, tickPadding: 8, fill: INK, tickFormat: (index: number) => shown[index] }),
      ...marks,
    ],
  };
}
