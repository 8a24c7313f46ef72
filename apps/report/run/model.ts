import * as Plot from '@observablehq/plot';
import type { RunPage } from '../../../spec/report/pages.js';
import { extent, xyPlot } from '../charts/axes.js';
import { bars } from '../charts/bars.js';
import { colour, drawing, legend, note, TIP } from '../charts/drawing.js';
import { type Child, card, withWidth } from '../dom.js';
import { figure, formatCount, percent, plural, shortened } from '../format.js';
import { pcaCards } from './pca.js';

const MOST_BARS = 20;

function importanceCard({ importances }: RunPage): Child {
  if (!importances?.some(({ importance }) => importance > 0)) return false;
  const rest = importances.slice(MOST_BARS);
  const rows = importances
    .slice(0, MOST_BARS)
    .map(({ feature, importance }) => ({ name: feature, value: importance, text: percent(importance) }));
  const restShare = rest.reduce((sum, { importance }) => sum + importance, 0);
  return card(
    'Feature importance',
    "Each feature's share of the gain from the splits.",
    bars('Feature importance', rows),
    rest.length > 0 && note(`And ${formatCount(rest.length)} more, with ${percent(restShare)} together.`),
  );
}

function wordsCard({ words = [] }: RunPage): Child {
  const rows = words.map(({ feature, importance }) => ({
    name: feature,
    value: importance,
    text: percent(importance),
  }));
  return (
    rows.length > 0 &&
    card('Words that matter', "Each word's share of the gain from the splits.", bars('Words that matter', rows))
  );
}

function coefficientCard({ coefficients, classes = [] }: RunPage): Child {
  if (!coefficients || coefficients.largest.length === 0) return false;
  const { used, intercepts, largest } = coefficients;
  const rows = largest.slice(0, MOST_BARS).map(({ feature, values, deviation }) => {
    const margin = values.reduce((best, value, at) => (Math.abs(value) > Math.abs(values[best]) ? at : best), 0);
    const value = values[margin] * deviation;
    const ofClass = values.length > 1 ? ` for ${shortened(String(classes[margin]), 12)}` : '';
    return {
      name: feature,
      value,
      text: figure(values[margin], 3) + ofClass,
      fill: colour(value > 0 ? 0 : 1),
      detail: `Coefficient ${figure(values[margin], 6)}${ofClass}\nStandard deviation ${figure(deviation)}`,
    };
  });
  const notes = [
    intercepts.length > 1 ? 'Each is for the class that it moves most.' : `The intercept is ${figure(intercepts[0])}.`,
    used > rows.length ? `These are the largest ${rows.length} of ${plural(used, 'feature')}.` : '',
  ];
  const about = "Each bar is the coefficient beside it times the feature's standard deviation.";
  return card('Coefficients', about, bars('Coefficients', rows), note(notes.join(' ')));
}

function lossCard({ lossCurve, model }: RunPage, height: number): Child {
  const series = Object.entries({ Training: lossCurve?.train ?? [], Validation: lossCurve?.validation ?? [] });
  const isBoosted = model?.type.startsWith('GBT');
  const [step, first] = isBoosted ? ['Round', 1] : ['Iteration', 0];
  const points = series.flatMap(([name, losses], index) =>
    losses.map((y, at) => ({
      x: at + first,
      y,
      colour: colour(index),
      title: `${step} ${at + first}\n${name} loss ${figure(y, 6)}`,
    })),
  );
  if (series.every(([, losses]) => losses.length < 2)) return false;
  const [x, y] = [
    extent(points.map((point) => point.x)),
    extent(
      points.map((point) => point.y),
      0.04,
    ),
  ];
  const draw = (width: number): Plot.PlotOptions =>
    xyPlot(
      width,
      Math.min(height, width * 0.85),
      { label: step, domain: x, isWhole: true },
      { label: 'Loss', domain: y },
      [
        Plot.line(points, { x: 'x', y: 'y', z: 'colour', stroke: 'colour', strokeWidth: 2 }),
        points.length <= 30 ? Plot.dot(points, { x: 'x', y: 'y', r: 3, fill: 'colour' }) : null,
        Plot.tip(points, Plot.pointer({ x: 'x', y: 'y', title: 'title', ...TIP.tip })),
      ],
    );
  const key = series[1][1].length > 0 && legend(series.map(([name], index) => [name, colour(index)]));
  const about = isBoosted ? 'After each round of boosting.' : 'What the fit minimises, at each iteration.';
  return card('Loss', about, key, drawing('Loss curve', draw));
}

export function modelCards(page: RunPage): Child[] {
  const ranked = Math.min(MOST_BARS, (page.importances ?? page.coefficients?.largest ?? []).length);
  const cards = [
    importanceCard(page),
    wordsCard(page),
    coefficientCard(page),
    lossCard(page, Math.max(220, ranked * 22)),
  ];
  return [...cards, ...pcaCards(page)].map((each) => each instanceof HTMLElement && withWidth('half', each));
}
