import * as Plot from '@observablehq/plot';
import type { CalibrationPoint, Residuals } from '../../../spec/report/diagnostics.js';
import type { RunPage } from '../../../spec/report/pages.js';
import { goalText } from '../../../spec/text/goal.js';
import { extent, xyPlot } from '../charts/axes.js';
import { bars } from '../charts/bars.js';
import { CARD, colour, drawing, legend, MUTED, note, TIP } from '../charts/drawing.js';
import { type Child, card, facts, table } from '../dom.js';
import { figure, formatCount, metric, percent, visible } from '../format.js';

const HEIGHT = 270;
const WIDTH_GROUPS = 5;
const MOST_INTERVALS_DRAWN = 120;

/** The positive class's figures, beside those of a model that always guesses. */
function baselineCard({ positive, baseline, metrics = {} }: RunPage): Child {
  if (!positive || !baseline) return false;
  const { label, truePositives, falsePositives, falseNegatives } = positive;
  const names = {
    Precision: 'precisionByLabel',
    Recall: 'recallByLabel',
    F1: 'fMeasureByLabel',
    'Area under PR': 'areaUnderPR',
    Accuracy: 'accuracy',
    'Cost per row': 'costPerRow',
  };
  const rows = Object.entries(names)
    .filter(([, key]) => key in metrics)
    .map(([name, key]) => [name, metric(metrics[key]), metric(baseline.metrics[key])]);
  return card(
    `Finding ${visible(String(label))}`,
    `It finds ${formatCount(truePositives)} of ${formatCount(truePositives + falseNegatives)}. False alarms: ${formatCount(falsePositives)}.`,
    table(['Metric', 'Model', 'Baseline'], rows, ['Model', 'Baseline']),
    note(`The baseline always predicts ${visible(String(baseline.guess))}.`),
  );
}

function settingsCard({ decision, metrics = {}, refit }: RunPage): Child {
  if (!decision) return false;
  const { heldOutRows, calibrate, threshold, goal, heldOut, interval } = decision;
  return card(
    'The decision',
    heldOutRows > 0
      ? `Fitted on ${formatCount(heldOutRows)} held-out training rows${refit ? ', after the refit' : ''}.`
      : '',
    facts([
      ['Calibration', calibrate],
      ['Threshold', threshold !== undefined && String(threshold)],
      ['Chosen for', goal && goalText(goal)],
      ['Held-out precision', heldOut && metric(heldOut.precision)],
      ['Held-out recall', heldOut && metric(heldOut.recall)],
      ['Meant to cover', interval !== undefined && percent(interval)],
      ['Covers', typeof metrics.coverage === 'number' && percent(metrics.coverage)],
      ['Mean width', 'intervalWidth' in metrics && figure(metrics.intervalWidth)],
    ]),
  );
}

function calibrationCard({ uncalibrated: before, curves = [], positive, metrics = {} }: RunPage): Child {
  if (!before) return false;
  const after = curves.find(({ classIndex }) => classIndex === positive?.classIndex)?.calibration ?? [];
  const series: [string, CalibrationPoint[]][] = [
    ['After', after],
    ['Before', before.calibration],
  ];
  const points = series.flatMap(([name, own], at) =>
    own.map(({ predicted: x, observed: y }) => ({
      x,
      y,
      colour: colour(at),
      title: `${name}\nPredicted ${percent(x)}\nObserved ${percent(y)}`,
    })),
  );
  const end = Math.min(1, Math.max(0.001, ...points.flatMap(({ x, y }) => [x, y])) * 1.15);
  const [x, y] = ['Predicted probability', 'Observed share'].map((label) => ({
    label,
    domain: [0, end] as [number, number],
  }));
  const draw = (width: number): Plot.PlotOptions =>
    xyPlot(width, HEIGHT - 60, x, y, [
      Plot.line(
        [0, end].map((value) => [value, value]),
        { stroke: MUTED, strokeWidth: 1, strokeDasharray: '3 4' },
      ),
      Plot.line(points, { x: 'x', y: 'y', z: 'colour', stroke: 'colour' }),
      Plot.dot(points, { x: 'x', y: 'y', r: 3.5, fill: 'colour', stroke: CARD, title: 'title', ...TIP }),
    ]);
  const rows = [
    ['Log loss', metric(before.logLoss), metric(metrics.logLoss)],
    ...(positive ? [['Mean probability', metric(before.meanProbability), metric(positive.meanProbability)]] : []),
  ];
  return card(
    'What calibration changed',
    points.length > 0 ? 'Dashed: ideal.' : '',
    points.length > 0 && legend(series.map(([name], at) => [name, colour(at)])),
    points.length > 0 && drawing('Calibration before and after', draw),
    table(['Metric', 'Before', 'After'], rows, ['Before', 'After']),
  );
}

function intervalCards({ predicted, actual, lower, upper }: Residuals, level: number | undefined): Child[] {
  if (!lower || !upper) return [];
  const rows = predicted
    .map((value, at) => ({ predicted: value, actual: actual[at], lower: lower[at], upper: upper[at] }))
    .filter((row) => Object.values(row).every(Number.isFinite))
    .map((row) => ({
      ...row,
      width: row.upper - row.lower,
      isInside: row.lower <= row.actual && row.actual <= row.upper,
    }));
  if (rows.length < WIDTH_GROUPS) return [];
  const shown = rows.filter((_, at) => at % Math.ceil(rows.length / MOST_INTERVALS_DRAWN) === 0);
  type Row = (typeof rows)[number];
  const x = {
    label: 'Predicted',
    domain: extent(
      shown.map((row) => row.predicted),
      0.02,
    ),
  };
  const y = {
    label: 'Actual',
    domain: extent(
      shown.flatMap((row) => [row.lower, row.upper, row.actual]),
      0.02,
    ),
  };
  const title = (row: Row): string =>
    `Actual ${figure(row.actual)}\nInterval ${figure(row.lower)} to ${figure(row.upper)}`;
  const draw = (width: number): Plot.PlotOptions =>
    xyPlot(width, HEIGHT, x, y, [
      Plot.ruleX(shown, {
        x: 'predicted',
        y1: 'lower',
        y2: 'upper',
        stroke: colour(1),
        strokeOpacity: 0.35,
        strokeWidth: 2,
      }),
      Plot.dot(shown, {
        x: 'predicted',
        y: 'actual',
        r: 2.4,
        fill: (row: Row) => colour(row.isInside ? 1 : 0),
        title,
        ...TIP,
      }),
    ]);
  const byWidth = rows.toSorted((a, b) => a.width - b.width);
  const groups = Array.from({ length: WIDTH_GROUPS }, (_, at) => {
    const own = byWidth.slice(...[at, at + 1].map((end) => Math.floor((end * rows.length) / WIDTH_GROUPS)));
    const value = own.filter((row) => row.isInside).length / own.length;
    const name = [own[0], own[own.length - 1]].map(({ width }) => figure(width, 3)).join(' to ');
    return { name, value, text: percent(value), fill: colour(1) };
  });
  return [
    card(
      'Intervals',
      `Of ${formatCount(shown.length)} rows.`,
      legend([
        ['Inside', colour(1)],
        ['Outside', colour(0)],
      ]),
      drawing('Intervals and actual values', draw),
    ),
    card(
      'Coverage by width',
      `${formatCount(rows.length)} rows in fifths, by the width of their intervals.${level ? ' Dashed: the aim.' : ''}`,
      bars('Coverage by the width of the interval', groups, level),
    ),
  ];
}

export function decisionCards(page: RunPage): Child[] {
  const intervals = page.residuals ? intervalCards(page.residuals, page.decision?.interval) : [];
  return [baselineCard(page), settingsCard(page), calibrationCard(page), ...intervals];
}
