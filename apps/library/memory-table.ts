import type { Table } from 'apache-arrow';
import { arrowFields, arrowPages } from '../../data/arrow/read-table.js';
import { type Batch, type Column, PAGE_ROWS } from '../../data/batch/column.js';
import { type Field, requireNamed } from '../../data/batch/field.js';
import { inferField } from '../../data/batch/infer-field.js';
import { withSharedEntries } from '../../data/batch/intern.js';
import { joinRows } from '../../data/batch/join-rows.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { TableData } from './types.js';

/** An Arrow table or an array of objects, cut into pages. */
export interface MemoryTable {
  fields: Field[];
  pageRows: number[];
  /** The page's columns, under the names that were asked for. */
  batchAt(page: number, names: readonly string[]): Batch;
}

export function memoryTableOf(data: TableData, timeZone: string, machine: Machine): MemoryTable {
  if (Array.isArray(data)) return tableOfRows(data, timeZone, machine);
  return { fields: arrowFields(data as Table), ...arrowPages(data as Table, timeZone, machine) };
}

/** The columns are all the keys that any row has. One is converted when it is first read, so unused ones may hold anything. */
function tableOfRows(rows: readonly object[], timeZone: string, machine: Machine): MemoryTable {
  const firstValues = new Map<string, unknown>();
  for (const row of rows as Record<string, unknown>[]) {
    for (const name in row) if ((firstValues.get(name) ?? null) === null) firstValues.set(name, row[name]);
  }
  const fields = [...firstValues].map(([name, value]) => inferField(name, (value ?? null) === null ? [] : [value]));
  const pageRows = Array.from({ length: Math.ceil(rows.length / PAGE_ROWS) }, (_, page) =>
    Math.min(PAGE_ROWS, rows.length - page * PAGE_ROWS),
  );
  const converted = new Map<string, Column[]>();
  const pagesOf = (name: string): Column[] => {
    const field = requireNamed(fields, name, 'The model');
    // All the rows are converted at once, so that an error gives a row's place among them all.
    const batch = rowsToBatch(rows, [field], timeZone);
    return pageRows.map((count, page) => {
      const own = joinRows([{ batch, rows: new Int32Array(count).map((_, row) => page * PAGE_ROWS + row) }]);
      return withSharedEntries(own, machine).columns.get(field.name) as Column;
    });
  };
  return {
    fields,
    pageRows,
    batchAt(page, names) {
      for (const name of names) if (!converted.has(name)) converted.set(name, pagesOf(name));
      return {
        rows: pageRows[page],
        columns: new Map(names.map((name) => [name, converted.get(name)?.[page] as Column])),
      };
    },
  };
}
