// The summary of a table that plots are drawn from. The size of each type here does not grow with the rows.

/** Bin `i` starts at `start + i * step`. A time is in milliseconds on the pipeline's wall clock. */
export interface ChartBins {
  column: string;
  start: number;
  step: number;
  count: number;
  isTime: boolean;
  isWhole: boolean;
}

/** The commonest values of a column. Index `values.length` stands for all others, and the next for missing ones. */
export interface Categories {
  column: string;
  values: string[];
}

/** A box plot. Its whiskers end at the last values within 1.5 interquartile ranges of the box. */
export interface Box {
  category: number;
  rows: number;
  low: number;
  q1: number;
  median: number;
  q3: number;
  high: number;
  /** A sample of the outliers, which includes the most extreme. */
  outliers: number[];
}

/** `outside` counts the rows that lie too far out for the bins. */
export interface Charts {
  histogram: { x: ChartBins; counts: number[]; outside: number };
  bar: { x: Categories; counts: number[] };
  box: { x: Categories; y: ChartBins; boxes: Box[] };
  scatter: { x: ChartBins; y: ChartBins; points: [x: number, y: number][]; rows: number };
  density: { x: ChartBins; y: ChartBins; cells: ChartCell[]; means: [x: number, mean: number][]; outside: number };
  /** How the label's classes share each category or bin. */
  shares: { x: Categories | ChartBins; y: Categories; cells: ChartCell[] };
}

export type ChartCell = [x: number, y: number, rows: number];
export type Chart = { [Type in keyof Charts]: { type: Type; title?: string } & Charts[Type] }[keyof Charts];

export interface Spread {
  min: number;
  q1: number;
  median: number;
  q3: number;
  max: number;
  mean: number;
  deviation: number;
}

export interface ColumnSummary {
  name: string;
  type: string;
  isTime: boolean;
  nulls: number;
  notFinite: number;
  distinct: number;
  isDistinctExact: boolean;
  /** Of a number or a time that has some finite value. */
  spread?: Spread;
  chart?: Chart;
  againstLabel?: Chart;
  /** A value that most rows of a number have, such as 0. `chart` and `againstLabel` leave those rows out. */
  usual?: { value: number; rows: number };
  /** The label among the rows that `againstLabel` has no place for, beside the rest: the usual value, and the missing. */
  groupsAgainstLabel?: Chart;
}

export interface TableSummary {
  table: string;
  rows: number;
  /** How many columns the table has, summed up or not. */
  width: number;
  label?: string;
  columns: ColumnSummary[];
  plots: Chart[];
}
