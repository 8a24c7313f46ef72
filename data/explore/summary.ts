import type { ColumnSchema } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { PlotSpec } from '../../spec/pipeline/plots.js';
import type { Chart, ColumnSummary, TableSummary } from '../../spec/report/charts.js';
import { quoted } from '../../spec/text/wording.js';
import { requireNamed } from '../batch/field.js';
import { isMoment } from '../sql/duckdb/types.js';
import type { ChartColumn } from './axes.js';
import type { ChartCounts, CountRequest } from './chart-counts.js';
import { askedChart, type ChartPlan, chartAgainst, groupsAgainst, ownChart, usualValue } from './charts.js';
import { type ColumnStats, distinctOf, quantileOf } from './column-statistics.js';
import { isNumberOrTime } from './rows.js';

/** A summary of every column stops after this many. */
const MOST_COLUMNS = 300;

/** What is wanted of a table: some plots, and perhaps a summary of every column. */
export interface SummaryRequest {
  plots: PlotSpec[];
  /** If present, each column gets statistics and a chart, and with a `label` a second chart against that column. */
  everyColumn?: { label?: string };
}

/** The columns to compute statistics of. It fails on a plot or a label that the table cannot give. */
export function columnsWanted(columns: readonly ColumnSchema[], wanted: SummaryRequest): ColumnSchema[] {
  const { plots, everyColumn } = wanted;
  const plotted = plots.flatMap(({ type, x, y }) =>
    [x, y].flatMap((name, axis) => {
      if (name === undefined) return [];
      const column = requireNamed(columns, name, `The ${type} plot`);
      if (isNumberOrTime(column) || (axis === 0 && (type === 'bar' || type === 'box'))) return column;
      throw new EmberlineError(
        'WRONG_TYPE',
        `The ${type} plot needs a number or a time as ${'xy'[axis]}, but ${quoted(column.name)} is ${column.type}. ` +
          'Cast it in an etl step, or make it the x of a bar or box plot.',
      );
    }),
  );
  const label = everyColumn?.label === undefined ? [] : [requireNamed(columns, everyColumn.label, '--label')];
  return [...new Set([...label, ...(everyColumn ? columns.slice(0, MOST_COLUMNS) : []), ...plotted])];
}

function describe(column: ChartColumn): ColumnSummary {
  const { name, type, stats } = column;
  const usual = usualValue(column);
  const { rows, present, measures } = stats;
  const distinct = distinctOf(stats);
  const [q1, median, q3] = [0.25, 0.5, 0.75].map((share) => (measures ? quantileOf(measures, share) : 0));
  return {
    name,
    type,
    isTime: isMoment(type),
    nulls: rows - present,
    notFinite: isNumberOrTime({ name, type }) ? present - (measures?.count ?? 0) : 0,
    distinct: distinct.count,
    isDistinctExact: distinct.isExact,
    usual: usual === undefined ? undefined : { value: usual, rows: stats.common[0].rows },
    spread: measures && {
      ...{ min: measures.min, q1, median, q3, max: measures.max, mean: measures.mean },
      deviation: Math.sqrt(measures.squares / Math.max(1, measures.count - 1)),
    },
  };
}

/** The counts that the charts need from the table, and how to make the summary once they are known. */
export interface SummaryPlan {
  requests: CountRequest[];
  /** Takes the counts for each request. */
  finish(counts: ChartCounts[]): Omit<TableSummary, 'table' | 'width'>;
}

/** Chooses the charts. `columns` is the result of `columnsWanted`, and `stats` has an item for each of them. */
export function planSummary(
  wanted: SummaryRequest,
  columns: readonly ColumnSchema[],
  stats: ColumnStats[],
): SummaryPlan {
  const chartColumns = columns.map((column, at): ChartColumn => ({ ...column, at, stats: stats[at] }));
  const named = (name: string): ChartColumn => requireNamed(chartColumns, name, 'A plot');
  const label = wanted.everyColumn?.label === undefined ? undefined : named(wanted.everyColumn.label);
  const asked = wanted.plots.map((plot) => askedChart(plot, named(plot.x), named(plot.y ?? plot.x)));
  const described = (wanted.everyColumn ? chartColumns : []).map((column) => {
    return {
      column,
      own: ownChart(column),
      against: label && chartAgainst(column, label),
      groups: label && groupsAgainst(column, label),
    };
  });
  const plans = [...asked, ...described.flatMap(({ own, against, groups }) => [own, against, groups])].filter(
    (plan) => !!plan,
  );
  return {
    requests: plans.map(({ request }) => request),
    finish(counts) {
      const chartOf = (plan: ChartPlan): Chart => plan.finish(counts[plans.indexOf(plan)]);
      return {
        rows: stats[0].rows,
        label: label?.name,
        plots: asked.map((plan, at) => ({ ...chartOf(plan), title: wanted.plots[at].title })),
        columns: described.map(({ column, own, against, groups }) => ({
          ...describe(column),
          chart: own && chartOf(own),
          againstLabel: against && chartOf(against),
          groupsAgainstLabel: groups && chartOf(groups),
        })),
      };
    },
  };
}
