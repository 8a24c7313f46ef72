import type { ColumnSchema } from '../../../spec/columns.js';

// The planner splits each SQL step into operators: small queries that each need at most one exchange of rows. They are
// plain JSON. They say which ways of running are correct, and the sizes of the data choose among those later.

/** An expression whose equal values must be in one bucket. */
export interface Key {
  /** What is hashed. It reads the table ROWS, and is cast so that values which compare as equal have one hash. */
  sql: string;
  /** What `check` and warnings call it. */
  label: string;
  /** Present when it is a column whose values are hashed as they are. Buckets by such a key can be used again. */
  column?: string;
}

export interface OperatorInput {
  /** The number of the operator that gives the rows. */
  from: number;
  /** The name by which the SQL reads them. */
  table: string;
  /** The columns that are needed whichever columns of the result are. */
  reads: string[];
  /** Whether the query may run on each partition of this input, given every other input whole. */
  drives?: boolean;
  /** The query may run on each bucket of these keys. They match the other inputs' keys by position. */
  keys?: Key[];
}

/** Where a column of the result is copied from, unchanged. */
export interface Origin {
  input: number;
  column: string;
  /** True on the side of an outer join that gets NULLs where nothing matches. */
  isOptional?: boolean;
  /** Whether a filter on this column may be applied to the input instead. */
  takesFilters: boolean;
}

interface OperatorBase {
  /** What messages call its step. */
  place: string;
  inputs: OperatorInput[];
  columns: ColumnSchema[];
  /** For each column, or null where it is computed. */
  origins: (Origin | null)[];
  /** The run's time or date, if the SQL sees it. */
  clock?: string;
}

export interface QueryOperator extends OperatorBase {
  kind: 'query';
  sql: string;
  /** A query of each partition, and one that combines their results. Together they equal `sql`. */
  merged?: { partial: string; partialColumns: ColumnSchema[]; merge: string };
  /** Why it can run neither by partition nor by key. It completes "it has ...". */
  reason?: string;
  /** `keeps`: the result's order follows from the inputs'. `needs`: its values do too. */
  order?: 'keeps' | 'needs';
  /** With `needs`, how many of the input's first rows matter, if not all. */
  firstRows?: number;
  /** The most rows that it can give, where that is known. */
  mostRows?: number;
  /** Whether it may give far fewer rows than it reads. */
  shrinks?: boolean;
  /** Present when `sql` is a whole step, as the user wrote it. */
  written?: { repeatable: boolean };
}

/** A row-wise step or a sample. Its SQL carries each row's identity from its input to its result. */
export interface RowWiseOperator extends OperatorBase {
  kind: 'rowWise';
  sql: string;
  shrinks: boolean;
  /** Whether it draws by the rows' identity, as a sample does. */
  readsIdentity?: boolean;
  /** The columns that it could see, and whether the others pass through it under their own names. */
  seen: { columns: string[]; handsOn: boolean };
}

export interface SortOrder {
  column: string;
  /** Such as "DESC NULLS FIRST". */
  direction: string;
}

export type Operator =
  | (OperatorBase & { kind: 'source'; source: number })
  | RowWiseOperator
  | QueryOperator
  /** UNION ALL of inputs that have the same columns. */
  | (OperatorBase & { kind: 'concat' })
  | (OperatorBase & { kind: 'sort'; orders: SortOrder[] })
  /** The end of a step that is not row-wise. Its rows are known by their values, and `sorts` orders them by all columns. */
  | (OperatorBase & { kind: 'result'; sorts: boolean });

/** The name by which generated queries read their input. */
export const ROWS = '__emberline_rows';

/** The members of an operator whose columns are those of the operator `from`. */
export function passingOn(from: number, columns: ColumnSchema[]): Pick<Operator, 'inputs' | 'columns' | 'origins'> {
  return {
    inputs: [{ from, table: ROWS, reads: [] }],
    columns,
    origins: columns.map(({ name }) => ({ input: 0, column: name, takesFilters: true })),
  };
}
