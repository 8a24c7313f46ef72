import type { ColumnSchema } from '../../spec/columns.js';
import type { Categories, ChartBins } from '../../spec/report/charts.js';
import { isMoment } from '../sql/duckdb/types.js';
import { type ColumnStats, distinctOf, quantileOf } from './column-statistics.js';
import { doubleSql, isNumberOrTime } from './rows.js';

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
/** Whole weeks from a week on, so that weekends do not make bins uneven. */
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * 1000, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14, 28, 56, 91, 182, 364].map((count) => count * DAY),
].sort((a, b) => a - b);
/** How many cells there are each time that the distance from the median grows by a factor of e. */
const FINENESS = 200;

/** A column with its statistics. `at` is its number in queries. */
export interface ChartColumn extends ColumnSchema {
  at: number;
  stats: ColumnStats;
  /** A value that charts leave out. */
  without?: number;
}

/** SQL for the number that a chart places a row by. */
export function measureOf({ at, without }: ChartColumn): string {
  return without === undefined ? `m${at}` : `nullif(m${at}, ${doubleSql(without)})`;
}

/** What a page shows of an axis, and the SQL that gives a row's place on it. */
export interface Axis<Shown> {
  shown: Shown;
  place: string;
}

function roundStep(rough: number, factors: number[]): number {
  const unit = 10 ** Math.floor(Math.log10(rough));
  const miss = (factor: number): number => Math.abs(Math.log((factor * unit) / rough));
  return Number((factors.reduce((best, factor) => (miss(factor) < miss(best) ? factor : best)) * unit).toPrecision(2));
}

function stepOf(rough: number, type: string, isWhole: boolean): number {
  if (!isMoment(type))
    return isWhole ? roundStep(Math.max(1, rough), [1, 2, 5, 10]) : roundStep(rough, [1, 2, 2.5, 5, 10]);
  const least = Math.max(rough / 1.4, type === 'DATE' ? DAY : 0);
  return TIME_STEPS.find((step) => step >= least) ?? Math.ceil(rough / (364 * DAY)) * 364 * DAY;
}

/** About `wanted` bins of a round width. A far tail is left out, as it would put all other rows into one bin. */
export function binsOf(column: ChartColumn, wanted: number): Axis<ChartBins> {
  const { name, type, stats } = column;
  const { measures } = stats;
  const { min = 0, max = 0, isWhole = true } = measures ?? {};
  const [first, last] = measures ? [quantileOf(measures, 0.006), quantileOf(measures, 0.994)] : [0, 0];
  const body = last - first;
  const low = body > 0 && first - min > body / 2 ? first : min;
  const high = body > 0 && max - last > body / 2 ? last : max;
  // Bins finer than the doubles around them would all start at the same number.
  const rough = Math.max((high - low) / wanted || Math.abs(high) / wanted || 1, Math.abs(high) * 1e-14, 1e-300);
  const step = stepOf(rough, type, isWhole);
  // The small addition puts 0.3 in the bin that starts at 0.3, though 0.3 / 0.1 is just under 3.
  const start = Math.floor(low / step + 1e-9) * step;
  const count = Math.max(1, Math.floor((high - start) / step + 1e-9) + 1);
  const bin = `floor((${measureOf(column)} - ${doubleSql(start)}) / ${doubleSql(step)} + 1e-9)`;
  return {
    shown: { column: name, start, step, count, isTime: isMoment(type), isWhole },
    place: `(CASE WHEN ${measureOf(column)} IS NOT NULL THEN greatest(-1, least(${count}, ${bin})) END)`,
  };
}

export function categoriesOf(column: ChartColumn, most: number): Axis<Categories> {
  const { name, type, at, stats } = column;
  // One value by its name says more than "others" does.
  const kept = stats.common.slice(0, distinctOf(stats).count === most + 1 ? most + 1 : most);
  if (isMoment(type) || type === 'BOOLEAN') kept.sort((a, b) => (a.text < b.text ? -1 : 1));
  else if (isNumberOrTime(column)) kept.sort((a, b) => Number(a.text) - Number(b.text) || 0);
  const found = `list_position([${kept.map(({ hash }) => hash)}]::UBIGINT[], hash(c${at})) - 1`;
  return {
    shown: { column: name, values: kept.map(({ text }) => text) },
    place: `(CASE WHEN c${at} IS NULL THEN ${kept.length + 1} ELSE coalesce(${found}, ${kept.length}) END)`,
  };
}

/** Cells that are narrow near the median and widen with the distance from it, to take quantiles from. */
export function quantileCellSql(column: ChartColumn): string {
  const { measures } = column.stats;
  const quantile = (share: number): number => (measures ? quantileOf(measures, share) : 0);
  const width = quantile(0.75) - quantile(0.25) || quantile(1) - quantile(0) || 1;
  const scale = doubleSql(Math.max(width / 4, 1e-150));
  return `round(asinh((${measureOf(column)} - ${doubleSql(quantile(0.5))}) / ${scale}) * ${FINENESS})`;
}
