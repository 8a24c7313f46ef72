import type { Column } from '../../../data/batch/column.js';
import type { Machine } from '../../../kernels/wasm/machine.js';

export interface TalliedPage {
  columns: ReadonlyMap<string, Column>;
  keys: Uint32Array;
}

/** A statistic of one column that is summed over pages, such as its mean or its category counts. Arguments and totals are plain data. */
export interface Tally<Args, Total> {
  /** The other columns that it needs in `page`. */
  alsoReads?(args: Args): string[];
  ofPage(column: Column, rows: number, args: Args, machine: Machine, page: TalliedPage): Total;
  /** `left` is from earlier pages, and may be changed. `column` is a name for messages. */
  merge(left: Total, right: Total, args: Args, column: string): Total;
}
