import type { PlotSpec } from '../../spec/pipeline/plots.js';
import type { Categories, Chart, ChartBins, ChartCell } from '../../spec/report/charts.js';
import { isMoment } from '../sql/duckdb/types.js';
import { type Axis, binsOf, type ChartColumn, categoriesOf, measureOf, quantileCellSql } from './axes.js';
import { boxOf } from './box.js';
import type { CellCount, ChartCounts, CountRequest } from './chart-counts.js';
import { distinctOf, quantileOf } from './column-statistics.js';

/** Whole numbers with no more values than this are classes, or codes. */
const FEW_VALUES = 10;
const MOST_CATEGORIES = 10;
const MOST_CATEGORIES_ASKED_FOR = 31;
const MOST_CLASSES_IN_COLOUR = 9;
const MOST_ROWS_AS_DOTS = 1500;
/** Below this share for its commonest values together, a column is taken for an id or free text. */
const LEAST_COVERED = 0.02;
const USUAL_SHARE = 0.7;
const LEAST_MARKS = 20;

/** What to count for a chart, and how the counts become it. */
export interface ChartPlan {
  request: CountRequest;
  finish(tally: ChartCounts): Chart;
}

const isInside = (place: number, { count }: ChartBins): boolean => place >= 0 && place < count;
const total = (counts: number[]): number => counts.reduce((sum, count) => sum + count, 0);
const cellOf = ([x, y, rows]: CellCount): ChartCell => [x, y, rows];

function countsAlong({ counts }: ChartCounts, length: number): number[] {
  return Array.from({ length }, (_, place) => counts.find(([x]) => x === place)?.[2] ?? 0);
}

function histogram(column: ChartColumn, bins = 32): ChartPlan {
  const { shown: x, place } = binsOf(column, bins);
  return {
    request: { x: place },
    finish(tally) {
      const counts = countsAlong(tally, x.count);
      return { type: 'histogram', x, counts, outside: tally.rows - total(counts) };
    },
  };
}

function bar(column: ChartColumn, most: number): ChartPlan {
  const { shown: x, place } = categoriesOf(column, most);
  return {
    request: { x: place },
    finish: (tally) => ({ type: 'bar', x, counts: countsAlong(tally, x.values.length + 2) }),
  };
}

function box({ shown: x, place }: Axis<Categories>, of: ChartColumn): ChartPlan {
  return {
    request: { x: place, y: quantileCellSql(of), value: measureOf(of) },
    finish({ counts }) {
      const cellsOf = (category: number): CellCount[] => counts.filter(([at]) => at === category);
      const boxes = [...new Set(counts.map(([at]) => at))].map((category) => boxOf(category, cellsOf(category)));
      return { type: 'box', x, y: binsOf(of, 32).shown, boxes };
    },
  };
}

function scatter(across: ChartColumn, up: ChartColumn): ChartPlan {
  const [x, y] = [binsOf(across, 32).shown, binsOf(up, 32).shown];
  return {
    request: { x: measureOf(across), y: `m${up.at}`, isSample: true },
    finish: ({ rows, points }) => ({ type: 'scatter', x, y, rows, points: points.map(([a, b]) => [a, b]) }),
  };
}

function density(across: ChartColumn, up: ChartColumn, bins = 40): ChartPlan {
  const [x, y] = [binsOf(across, bins), binsOf(up, Math.ceil(bins * 0.7))];
  return {
    request: { x: x.place, y: y.place, value: `m${up.at}` },
    finish({ rows, counts }) {
      const inRange = counts.filter(([at]) => isInside(at, x.shown));
      const cells = inRange.filter(([, at]) => isInside(at, y.shown)).map(cellOf);
      const means = [...new Set(inRange.map(([at]) => at))].map((at): [number, number] => {
        const strip = inRange.filter(([other]) => other === at);
        return [at, total(strip.map((count) => count[5])) / total(strip.map((count) => count[2]))];
      });
      return {
        type: 'density',
        x: x.shown,
        y: y.shown,
        cells,
        means,
        outside: rows - total(cells.map((cell) => cell[2])),
      };
    },
  };
}

function shares(x: Axis<Categories | ChartBins>, label: ChartColumn): ChartPlan {
  const y = categoriesOf(label, MOST_CLASSES_IN_COLOUR);
  const isShown = ([at]: CellCount): boolean => 'values' in x.shown || isInside(at, x.shown);
  return {
    request: { x: x.place, y: y.place },
    finish: ({ counts }) => ({ type: 'shares', x: x.shown, y: y.shown, cells: counts.filter(isShown).map(cellOf) }),
  };
}

function isCategorical({ stats }: ChartColumn): boolean {
  return !stats.measures || (stats.measures.isWhole && distinctOf(stats).count <= FEW_VALUES);
}

/** The plot that a pipeline asks for. Its columns have the types that it needs. */
export function askedChart({ type, bins }: PlotSpec, x: ChartColumn, y: ChartColumn): ChartPlan {
  if (type === 'histogram') return histogram(x, bins);
  if (type === 'bar') return bar(x, MOST_CATEGORIES_ASKED_FOR);
  if (type === 'box') return box(categoriesOf(x, MOST_CATEGORIES_ASKED_FOR), y);
  return type === 'scatter' ? scatter(x, y) : density(x, y, bins);
}

export function ownChart(column: ChartColumn): ChartPlan | undefined {
  if (column.stats.present === 0) return undefined;
  return isCategorical(column) ? bar(column, MOST_CATEGORIES) : histogram(withoutUsual(column));
}

export function chartAgainst(column: ChartColumn, label: ChartColumn): ChartPlan | undefined {
  const { rows, present, common } = column.stats;
  if (column === label || present === 0 || label.stats.present === 0) return undefined;
  if (common[0].rows === rows) return undefined;
  if (isCategorical(column)) {
    const commonest = common.slice(0, MOST_CATEGORIES).map((value) => value.rows);
    if (commonest[0] === 1 || total(commonest) < LEAST_COVERED * present) return undefined;
    return labelBy(categoriesOf(column, MOST_CATEGORIES), label);
  }
  const rest = withoutUsual(column);
  if (!isCategorical(label)) return rows <= MOST_ROWS_AS_DOTS ? scatter(rest, label) : density(rest, label);
  return isMoment(column.type) ? shares(binsOf(rest, 24), label) : box(categoriesOf(label, MOST_CATEGORIES), rest);
}

function labelBy(groups: Axis<Categories>, label: ChartColumn): ChartPlan {
  return isCategorical(label) ? shares(groups, label) : box(groups, label);
}

/** The value of a number that most rows have, if there is one. It would hide all the others in a chart. */
export function usualValue(column: ChartColumn): number | undefined {
  const { measures } = column.stats;
  if (!measures || isCategorical(column) || measures.min === measures.max) return undefined;
  const median = quantileOf(measures, 0.5);
  const rows = total(measures.marks.map(([value, weight]) => (value === median ? weight : 0)));
  return rows >= USUAL_SHARE * measures.count ? median : undefined;
}

function withoutUsual(column: ChartColumn): ChartColumn {
  const [without, { measures }] = [usualValue(column), column.stats];
  if (without === undefined || !measures) return column;
  const others = measures.marks.filter(([value]) => value !== without);
  // A few quantiles cannot say where the tails are, so then the whole range is drawn.
  const marks: typeof others =
    others.length >= LEAST_MARKS
      ? others
      : [
          [measures.min, 1],
          [measures.max, 1],
        ];
  const count = total(marks.map(([, weight]) => weight));
  return { ...column, without, stats: { ...column.stats, measures: { ...measures, marks, count } } };
}

/** The label by whether a number is missing or has its usual value, since `chartAgainst` leaves such rows out. */
export function groupsAgainst(column: ChartColumn, label: ChartColumn): ChartPlan | undefined {
  const { name, type, at, stats } = column;
  const usual = usualValue(column);
  if (column === label || !stats.measures || isCategorical(column) || label.stats.present === 0) return undefined;
  if (usual === undefined && stats.measures.count === stats.rows) return undefined;
  const usualName = isMoment(type) ? stats.common[0].text : String(usual);
  const values = usual === undefined ? ['has a value'] : [usualName, 'another value'];
  const isOther = `(${measureOf({ ...column, without: usual })} IS NOT NULL)::INT`;
  const place = `(CASE WHEN m${at} IS NULL THEN ${values.length + 1} ELSE ${usual === undefined ? 0 : isOther} END)`;
  return labelBy({ shown: { column: name, values }, place }, label);
}
