// The three forms that a SQL step can take among the operators: row-wise, split, or whole.
import type { ColumnSchema } from '../../../spec/columns.js';
import { nameList, sameTypes } from '../analysis/bind.js';
import type { ExecutionMethod } from '../analysis/choose-method.js';
import { columnsNamed, columnsSeen, folded, handsColumnsOn, reasonToRunWhole } from '../analysis/references.js';
import { printable, type QueryNode } from '../analysis/syntax.js';
import { CannotSplit, type OperatorBuilder, reasonNotSplit } from './builder.js';
import { copiesIn } from './names.js';
import { orderUse, splitQueryOn } from './split-query.js';

export interface BoundStep {
  query: QueryNode;
  sql: string;
  inputs: { table: string; from: number; columns: ColumnSchema[] }[];
  columns: ColumnSchema[];
  repeatable: boolean;
}

const namesOf = (columns: readonly ColumnSchema[]): string[] => columns.map(({ name }) => name);

/** `sql` is the step's query, made to carry each row's identity. */
export function addRowWiseStep(
  builder: OperatorBuilder,
  { query, inputs: [input], columns }: BoundStep,
  sql: string,
): number {
  const { alias, table_name = '', column_name_alias } = query.from_table;
  const copies = copiesIn(query, { alias: alias || table_name, columns: input.columns }, () => true);
  const origins = copies.origins?.length === columns.length && !column_name_alias?.length ? copies.origins : undefined;
  const handsOn = handsColumnsOn(query, input.columns);
  return builder.add({
    kind: 'rowWise',
    sql,
    inputs: [
      {
        from: input.from,
        table: input.table,
        reads: namesOf(columnsSeen(origins ? copies.reading : query, input.columns, 0)),
      },
    ],
    columns,
    origins: origins ?? columns.map(() => null),
    seen: { columns: namesOf((handsOn ? columnsNamed : columnsSeen)(query, input.columns)), handsOn },
    shrinks: query.where_clause !== null,
  });
}

/** The step's last operator, or why it must stay whole. */
export async function splitStep(
  builder: OperatorBuilder,
  step: BoundStep,
): Promise<{ id: number } | { reason: string }> {
  try {
    const reason = reasonToRunWhole(step.query);
    if (reason) throw new CannotSplit(reason);
    // The planner finds its own names in the SQL that it prints, so the user's must have none.
    const query = /__emberline/i.test(step.sql) ? undefined : await printable(builder.connection, step.query);
    if (!query) throw new CannotSplit();
    const id = await splitQueryOn(builder, query, new Map(step.inputs.map(({ table, from }) => [folded(table), from])));
    if (!sameTypes(builder.columnsOf(id), step.columns)) throw new CannotSplit();
    return { id: builder.rename(id, namesOf(step.columns)) };
  } catch (error) {
    return { reason: reasonNotSplit(error) };
  }
}

/** The step as one query, or as two where `method` can group each partition first. */
export function addWholeStep(
  builder: OperatorBuilder,
  step: BoundStep,
  method: ExecutionMethod,
  isSmall: boolean,
): number {
  const { query, sql, inputs, columns, repeatable } = step;
  const named = (merge: string): string => `FROM (${merge}) AS step(${nameList(columns)})`;
  return builder.add({
    kind: 'query',
    sql,
    inputs: inputs.map(({ table, from, columns: own }) => ({ table, from, reads: namesOf(columnsSeen(query, own)) })),
    columns,
    origins: columns.map(() => null),
    // Draws follow the order of the rows, and so do the last bits of sums, which cost little to keep on small tables.
    order: isSmall || reasonToRunWhole(query) ? 'needs' : orderUse(query),
    shrinks: true,
    ...(method.kind === 'merged'
      ? { merged: { partial: method.partial, partialColumns: method.partialColumns, merge: named(method.merge) } }
      : { written: { repeatable } }),
  });
}
