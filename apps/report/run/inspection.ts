import * as Plot from '@observablehq/plot';
import type { ErrorSegment, InspectedColumn, ValueKind } from '../../../spec/report/inspection.js';
import type { RunPage } from '../../../spec/report/pages.js';
import { type AxisRange, extent, namedRows, xyPlot } from '../charts/axes.js';
import { colour, drawing, legend, note, TIP } from '../charts/drawing.js';
import { captioned, select } from '../controls.js';
import { type Child, card, element, table, withWidth } from '../dom.js';
import { figure, formatCount, moment, percent, plural, shortened, shortenedAll, visible } from '../format.js';

/** A segment's error is too uncertain to stand out below this many rows. */
const FEW_ROWS = 20;

function valueText(kind: ValueKind, value: number | string | undefined): string {
  if (typeof value === 'string') return visible(value);
  return kind === 'time' ? moment(Number(value)) : kind === 'boolean' ? String(value === 1) : figure(value);
}

function segmentName(kind: ValueKind, { value, least, most, isRest }: ErrorSegment): string {
  if (value !== undefined) return visible(value);
  if (least === undefined) return isRest ? '(all others)' : '(missing)';
  const [from, to] = [least, most].map((end) => valueText(kind, end));
  return from === to ? from : `${from} to ${to}`;
}

function segmentTable({ column, kind, segments }: InspectedColumn, isRegressor: boolean): HTMLElement {
  const format = isRegressor ? figure : (share?: number): string => percent(share ?? Number.NaN);
  const largest = Math.max(...segments.map(({ error }) => error)) || 1;
  const hasMeans = segments[0].actual !== undefined;
  const figures = [isRegressor ? 'MAE' : 'Wrong', 'Rows', ...(hasMeans ? ['Actual', 'Predicted'] : [])];
  if (hasMeans && !isRegressor) figures.push('Recall');
  const names = segments.map((segment) => segmentName(kind, segment));
  const shown = shortenedAll(names, 48);
  const rows = segments.map(({ rows: count, error, actual, predicted, recall }, at) => {
    const bar = element(count < FEW_ROWS ? 'span.meter.faint' : 'span.meter', format(error));
    bar.style.setProperty('--share', `${(100 * error) / largest}%`);
    const cells = [bar, formatCount(count), format(actual), format(predicted), format(recall)];
    return [Object.assign(element('span', shown[at]), { title: names[at] }), ...cells.slice(0, figures.length)];
  });
  const made = table([shortened(column, 40), ...figures], rows, figures);
  made.classList.add('segments');
  return made;
}

export function errorsCard({ inspection, classes, positive }: RunPage): Child {
  if (!inspection) return false;
  const { columns, rows, error } = inspection;
  const holder = element('div');
  const show = (at: number): void => holder.replaceChildren(segmentTable(columns[at], !classes));
  show(0);
  const chooser = select(
    columns.map(({ column }, at) => [String(at), column]),
    '0',
    (at) => show(Number(at)),
  );
  const overall = classes ? `${percent(error)} are wrong` : `the mean absolute error is ${figure(error)}`;
  const ofClass =
    positive && ` Actual, predicted and recall are for the class ${shortened(visible(String(positive.label)), 24)}.`;
  return withWidth(
    'whole',
    card(
      'Errors by segment',
      `From ${plural(rows, 'row')}, of which ${overall}.${ofClass ?? ''}`,
      element('div.controls', captioned('Column', chooser)),
      holder,
      note(`A faint bar has fewer than ${FEW_ROWS} rows.`),
    ),
  );
}

interface DependencePoint {
  x: number;
  mean: number;
  colour: string;
  title: string;
}

function dependencePlot(
  { column, kind, dependence }: InspectedColumn,
  points: DependencePoint[],
  y: AxisRange,
): HTMLElement {
  const values = dependence?.values ?? [];
  const tip = { title: 'title', ...TIP.tip };
  return drawing(`Prediction by ${column}`, (width) => {
    if (kind === 'text' || kind === 'boolean') {
      return namedRows(
        width,
        values.map((value) => valueText(kind, value)),
        y,
        [
          Plot.ruleY(values.keys(), { stroke: 'var(--wash)' }),
          Plot.dot(points, { y: 'x', x: 'mean', r: 4, fill: 'colour' }),
          Plot.tip(points, Plot.pointer({ y: 'x', x: 'mean', ...tip })),
        ],
      );
    }
    const numbers = values as number[];
    const x = {
      label: '',
      domain: extent(numbers, 0.02),
      isTime: kind === 'time',
      isWhole: numbers.every(Number.isInteger),
    };
    const at = { x: (point: DependencePoint) => numbers[point.x], y: 'mean' };
    return xyPlot(width, 200, x, y, [
      Plot.line(points, { ...at, z: 'colour', stroke: 'colour', strokeWidth: 2 }),
      Plot.dot(points, { ...at, r: 2.5, fill: 'colour' }),
      Plot.tip(points, Plot.pointer({ ...at, ...tip })),
    ]);
  });
}

/** All the plots have one scale, so that a column that matters little looks flat. */
export function dependenceCards({ inspection, classes = [], positive }: RunPage): Child[] {
  const columns = inspection?.columns.filter(({ dependence }) => dependence?.values.length) ?? [];
  const names = classes.map((value) => visible(String(value)));
  const outputs = classes.length > 2 ? [...classes.keys()] : [classes.length === 2 ? (positive?.classIndex ?? 1) : 0];
  const format = classes.length > 0 ? percent : figure;
  const colourOf = (output: number): string => colour(outputs.length > 1 ? output : 0);
  const points = columns.map(({ kind, dependence }) =>
    outputs.flatMap((output) =>
      (dependence?.means[output] ?? []).map((mean, x) => {
        const title = `${valueText(kind, dependence?.values[x])}\n${names[output] ?? 'Prediction'}: ${format(mean)}`;
        return { x, mean, colour: colourOf(output), title };
      }),
    ),
  );
  const domain = extent(
    points
      .flat()
      .map(({ mean }) => mean)
      .filter(Number.isFinite),
    0.06,
  );
  const y: AxisRange = { label: '', domain, format: classes.length > 0 ? percent : undefined };
  const what =
    classes.length === 0
      ? 'prediction'
      : `probability of ${outputs.length > 1 ? 'each class' : shortened(names[outputs[0]], 24)}`;
  return columns.map((column, at) =>
    card(
      column.column,
      `The mean ${what}, with only this column changed.`,
      outputs.length > 1 && legend(outputs.map((output) => [names[output], colourOf(output)])),
      dependencePlot(column, points[at], y),
    ),
  );
}
