import * as Plot from '@observablehq/plot';
import type { ComparedRun, ComparePage } from '../../spec/report/pages.js';
import { type AxisRange, extent, xyPlot } from './charts/axes.js';
import { colour, drawing, legend, note, TIP } from './charts/drawing.js';
import { captioned, select } from './controls.js';
import { type Child, card, element, heading, notice, section, table, withWidth } from './dom.js';
import { figure, formatCount, instant, metric, metricName, percent, shortened, visible } from './format.js';
import { runLink } from './lists.js';
import { curveKinds } from './run/curves.js';
import { statusPill } from './run/index.js';
import { curvesOfEveryClass } from './run/operating-points.js';

const LETTERS = ['A', 'B'];
const COLOURS = [colour(1), colour(0)];

interface Point {
  x: number;
  y: number;
  title: string;
}

function runCard({ runId, name, status, startedAt, model }: ComparedRun, at: number, root?: string): HTMLElement {
  const letter = element('span.letter', LETTERS[at]);
  letter.style.background = COLOURS[at];
  const title = element('h3', model ? `${model.name}@${model.version}` : name);
  return element(
    'article.card',
    element('div.titled', letter, root === undefined ? title : runLink(root, runId, title), statusPill(status)),
    note([model?.type, instant(startedAt), runId].filter(Boolean).join(' · ')),
  );
}

function metricsCard({ runs, higherIsBetter }: ComparePage): Child {
  const keys = [...new Set(runs.flatMap(({ metrics = {} }) => Object.keys(metrics)))];
  const rows = keys.map((key) => {
    const [a, b] = runs.map(({ metrics }) => metrics?.[key]);
    const change = (b ?? Number.NaN) - (a ?? Number.NaN);
    const isJudged = key in higherIsBetter && Math.abs(change) > 0;
    const isBetter = change > 0 === higherIsBetter[key];
    const shown = element(
      isJudged ? `span.${isBetter ? 'good' : 'bad'}` : 'span',
      `${change > 0 ? '+' : ''}${figure(change, 2)}`,
      isJudged && element('span.verdict', isBetter ? 'better' : 'worse'),
    );
    return [metricName(key), metric(a), metric(b), shown];
  });
  const figures = [...LETTERS, 'B − A'];
  return rows.length > 0 && withWidth('whole', element('article.card', table(['Metric', ...figures], rows, figures)));
}

/** One line for each run that has points. */
function linesCard(
  title: string,
  about: string,
  axes: [string, string],
  lines: Point[][],
  domain?: [number, number],
): Child {
  const points = lines.flatMap((line, at) =>
    line.map((point) => ({ ...point, colour: COLOURS[at], title: `Run ${LETTERS[at]}\n${point.title}` })),
  );
  if (points.length < 2) return false;
  const [x, y] = (['x', 'y'] as const).map(
    (axis, at): AxisRange => ({
      label: axes[at],
      domain:
        domain ??
        extent(
          points.map((point) => point[axis]),
          0.02,
        ),
    }),
  );
  const draw = (width: number): Plot.PlotOptions =>
    xyPlot(width, 250, x, y, [
      Plot.line(points, { x: 'x', y: 'y', z: 'colour', stroke: 'colour', strokeWidth: 2, strokeOpacity: 0.85 }),
      Plot.tip(points, Plot.pointer({ x: 'x', y: 'y', title: 'title', ...TIP.tip })),
    ]);
  const key = legend(
    lines.flatMap((line, at): [string, string][] => (line.length > 0 ? [[LETTERS[at], COLOURS[at]]] : [])),
  );
  return card(title, about, key, drawing(title, draw));
}

/** Classes are matched by name, since two runs may order them differently. */
function classCurveCards(runs: ComparedRun[], className: string): Child[] {
  const kinds = runs.map((run) => {
    const curves = curvesOfEveryClass(run).find(({ classIndex }) => String(run.classes?.[classIndex]) === className);
    return (
      curves && curveKinds({ ...run, curves: [curves] }).map((kind) => ({ ...kind, points: kind.pointsOf(curves) }))
    );
  });
  return (kinds[0] ?? kinds[1] ?? []).map(({ title, axes, hasDots }, at) => {
    const lines = kinds.map((own) => own?.[at].points ?? []);
    const end = hasDots ? Math.min(1, 1.15 * Math.max(0.001, ...lines.flat().flatMap(({ x, y }) => [x, y]))) : 1;
    return linesCard(title, `Class ${shortened(visible(className), 24)}.`, axes, lines, [0, end]);
  });
}

function errorsOf({ residuals }: ComparedRun): Point[] {
  const errors = (residuals?.actual ?? []).map((actual, at) => Math.abs(actual - (residuals?.predicted[at] as number)));
  const sorted = errors.filter(Number.isFinite).sort((a, b) => a - b);
  // The largest errors would squeeze all the others into one corner.
  return Array.from({ length: sorted.length > 0 ? 96 : 0 }, (_, step) => {
    const x = sorted[Math.floor((step / 100) * sorted.length)];
    return { x, y: step / 100, title: `${percent(step / 100)} of the rows are within ${figure(x)}` };
  });
}

function lossCard(runs: ComparedRun[]): Child {
  const side = runs.every(({ lossCurve }) => lossCurve?.validation.length) ? 'validation' : 'train';
  const lines = runs.map(({ lossCurve }) =>
    (lossCurve?.[side] ?? []).map((y, at) => ({ x: at + 1, y, title: `Step ${at + 1}\nLoss ${figure(y, 6)}` })),
  );
  // The losses of different kinds of model are on different scales.
  if (runs[0].model?.type !== runs[1].model?.type) return false;
  return linesCard(
    'Loss',
    `On the ${side === 'train' ? 'training' : 'validation'} rows.`,
    ['Round or iteration', 'Loss'],
    lines,
  );
}

function curvesSection(runs: ComparedRun[]): Child {
  const namesOf = (run: ComparedRun): string[] =>
    curvesOfEveryClass(run).map(({ classIndex }) => String(run.classes?.[classIndex]));
  const names = [...new Set(runs.toReversed().flatMap(namesOf))];
  const cards = element('div.cards');
  function show(className: string): void {
    const errors = linesCard(
      'Errors',
      'Higher is better.',
      ['Absolute error', 'Share of rows within it'],
      runs.map(errorsOf),
    );
    cards.replaceChildren(...element('div', ...classCurveCards(runs, className), errors, lossCard(runs)).children);
  }
  show(names[0]);
  const options = names.map((name): [string, string] => [name, visible(name)]);
  const chooser = names.length > 1 && element('div.controls', captioned('Class', select(options, names[0], show)));
  return cards.children.length > 0 && element('section', element('h2', 'Curves'), chooser, cards);
}

function partCard({ title, differences, count }: ComparePage['parts'][number]): HTMLElement {
  const rows = differences.map(({ name, values, isHidden }) => [
    element('code', name),
    ...values.map((value) => element(value === null || isHidden ? 'span.muted' : 'span', value ?? '–')),
  ]);
  const listed = table(['What', ...LETTERS], rows);
  listed.classList.add('differences');
  const hides = differences.some(({ isHidden }) => isHidden);
  const made = card(
    title,
    count === 0 ? 'The same in both.' : '',
    count > 0 && listed,
    count > rows.length && note(`And ${formatCount(count - rows.length)} more.`),
    hides && note('Pages hold no SQL and no params. To see them, run: emberline runs compare'),
  );
  return withWidth('whole', made);
}

function cautionsOf({ runs, parts }: ComparePage): string[] {
  if (!runs.every(({ metrics }) => metrics)) return [];
  const onTraining = runs.flatMap(({ metricsOn }, at) =>
    metricsOn === 'train' ? `The metrics of run ${LETTERS[at]} are on its training rows, which flatters it.` : [],
  );
  const rowsDiffer = parts.some(({ title, count }) => count > 0 && (title === 'Data' || title === 'Steps'));
  return [
    ...onTraining,
    ...(runs[0].label !== runs[1].label ? ['The runs predict different labels.'] : []),
    ...(rowsDiffer ? ['The data or the steps differ, so the runs may be measured on different rows.'] : []),
  ];
}

export function comparePage(page: ComparePage, root?: string): Child[] {
  return [
    heading('Two runs compared', false, []),
    element('div.cards', ...page.runs.map((run, at) => runCard(run, at, root))),
    notice('warn', 'Compare with care', cautionsOf(page)),
    section('Metrics', [metricsCard(page)]),
    curvesSection(page.runs),
    section('What differs', page.parts.map(partCard)),
  ];
}
