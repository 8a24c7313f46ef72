import { requireNamed } from '../../data/batch/field.js';
import { sqlName, sqlText } from '../../data/sql/duckdb/quote.js';
import type { ColumnSchema } from '../../spec/columns.js';

/** A column that a model needs: its `name` in the model, what it is called in a batch of the table, and its SQL. */
export interface ColumnRead {
  name: string;
  as: string;
  value: string;
}

export function columnReads(names: string[], timeZone: string, columns: readonly ColumnSchema[]): ColumnRead[] {
  return names.map((name) => {
    const column = requireNamed(columns, name, 'The model', names);
    const value = sqlName(column.name);
    if (!/^TIMESTAMP(TZ| WITH TIME ZONE)$/.test(column.type)) return { name, as: column.name, value };
    // A timestamp is converted to the time zone that the model was trained in.
    return { name, as: `${column.name} in ${timeZone}`, value: `timezone(${sqlText(timeZone)}, ${value})` };
  });
}

/** A query of just those columns of the rows of `sql`. */
export function selectReads(reads: ColumnRead[], sql: string): string {
  const items = new Set(reads.map(({ value, as }) => `${value} AS ${sqlName(as)}`));
  return `SELECT ${[...items].join(', ') || 'true'} FROM (${sql})`;
}
