import { type ColumnSchema, ROW_KEY } from '../../../spec/columns.js';
import { nameList } from '../../sql/analysis/bind.js';
import { KEY_COLUMN } from '../../sql/analysis/row-wise.js';
import { ROWS } from '../../sql/operators/operator.js';
import { type PartitionQuery, type Relation, withQuery } from '../plan.js';
import { rowBytes, type TableSize } from '../sizes.js';

/** An operator's result, and what is known of it. Until it is stored, `rows` is an estimate. */
export interface Rows extends TableSize {
  relation: Relation;
  /** What messages call the step that it comes from. */
  place: string;
  /** The columns that later operators read. The others may be NULL. */
  wanted: ColumnSchema[];
  /** Whether ROW_KEY follows its columns, and whether later operators read that. */
  key: 'none' | 'unused' | 'wanted';
  /** Whether it may have far fewer rows than the estimate. */
  mayBeFewer?: boolean;
  /** Present when each partition is a bucket of a hash. For each of the hashed keys, the columns that hold it. */
  buckets?: string[][];
  /** The bytes of the tables that each partition is joined with whole. */
  lookupBytes?: number;
}

export function bytesOf(rows: Rows): number {
  return rows.rows * rowBytes(rows.wanted, rows);
}

/** What must be written of the rows. A file needs a column, even if only the count of its rows matters. */
export function heldColumns({ wanted, key, relation }: Rows): ColumnSchema[] {
  return [...(wanted.length > 0 ? wanted : relation.columns.slice(0, 1)), ...(key === 'wanted' ? [KEY_COLUMN] : [])];
}

export function heldRelation(rows: Rows): Relation {
  const held = heldColumns(rows);
  const sql = `SELECT ${nameList(held)} FROM ${ROWS}`;
  return withQuery(rows.relation, { place: rows.place, table: ROWS, sql, reads: held.map(({ name }) => name) }, held);
}

/** The rows after a query of our own, which keeps their columns. It reads the table ROWS. */
export function through(rows: Rows, sql: string, link: Partial<PartitionQuery> = {}): Rows {
  const query = { place: rows.place, table: ROWS, sql, reads: [], handsOn: true, ...link };
  return { ...rows, relation: withQuery(rows.relation, query) };
}

/** Row-wise steps and the readers of a table expect ROW_KEY, whether or not anything draws by it. */
export function withKeyColumn(rows: Rows): Rows {
  if (rows.key !== 'none') return rows;
  return { ...through(rows, `SELECT *, NULL::${KEY_COLUMN.type} AS ${ROW_KEY} FROM ${ROWS}`), key: 'unused' };
}

/** Any other query must not see ROW_KEY. */
export function withoutKeyColumn(rows: Rows): Rows {
  if (rows.key === 'none') return rows;
  const { base, links, columns } = rows.relation;
  if (links.length > 0 || !('held' in base))
    return { ...through(rows, `SELECT * EXCLUDE (${ROW_KEY}) FROM ${ROWS}`), key: 'none' };
  return { ...rows, key: 'none', relation: { base: { ...base, columns }, links, columns } };
}
