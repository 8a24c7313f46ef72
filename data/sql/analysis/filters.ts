// Predicates as SQL, for skipping a table's files and for filtering rows before they are moved.
import type { DuckDBConnection } from '@duckdb/node-api';
import type { Predicate } from './conditions.js';
import { nodesOf, printable, printExpression, type SyntaxNode, selectNode } from './syntax.js';

export type Filter = { all: Filter[] } | { any: Filter[] } | Condition;

type Operator = '=' | '<' | '<=' | '>' | '>=' | 'IS NULL' | 'IS NOT NULL';

export interface Condition {
  /** It depends on nothing but `columns` and the run's clock. */
  sql: string;
  columns: string[];
  /** Present when it compares its one column, or that column's date, with any of some constants, given as SQL. */
  test?: { operator: Operator; values: string[]; asDate: boolean };
}

const MOST_LISTED_VALUES = 200;
/** Each comparison, and what it becomes when its sides change places. */
const COMPARISONS: Record<string, [Operator, Operator]> = {
  COMPARE_EQUAL: ['=', '='],
  COMPARE_LESSTHAN: ['<', '>'],
  COMPARE_LESSTHANOREQUALTO: ['<=', '>='],
  COMPARE_GREATERTHAN: ['>', '<'],
  COMPARE_GREATERTHANOREQUALTO: ['>=', '<='],
};
const OPERATORS: Record<string, Operator> = {
  COMPARE_IN: '=',
  OPERATOR_IS_NULL: 'IS NULL',
  OPERATOR_IS_NOT_NULL: 'IS NOT NULL',
};

export function conditionsOf(filter: Filter): Condition[] {
  return 'sql' in filter ? [filter] : ('all' in filter ? filter.all : filter.any).flatMap(conditionsOf);
}

export async function filterOf(connection: DuckDBConnection, predicate: Predicate): Promise<Filter> {
  if (!('expression' in predicate)) {
    const parts: Filter[] = [];
    for (const part of 'all' in predicate ? predicate.all : predicate.any) parts.push(await filterOf(connection, part));
    return 'all' in predicate ? { all: parts } : { any: parts };
  }
  const { expression, columns } = predicate;
  const isColumn = (node: SyntaxNode | undefined): boolean => columns.includes(node?.column_names?.[0] ?? '');
  const print = async (node: SyntaxNode): Promise<string | undefined> => {
    const safe = await printable(connection, selectNode([node]));
    return safe && printExpression(connection, safe.select_list[0]);
  };
  const testOf = async (
    operator: Operator,
    subject: SyntaxNode | undefined,
    operands: SyntaxNode[],
  ): Promise<Condition['test']> => {
    const asDate = subject?.class === 'CAST' && subject.cast_type?.id === 'DATE' && operands.length > 0;
    if (!isColumn(asDate ? subject.child : subject)) return undefined;
    if (operands.length > MOST_LISTED_VALUES || nodesOf(operands).some(isColumn)) return undefined;
    const values: (string | undefined)[] = [];
    for (const operand of operands) values.push(await print(operand));
    return values.every((value) => value !== undefined) ? { operator, values, asDate } : undefined;
  };
  const testsOf = async (node: SyntaxNode): Promise<Condition['test'][]> => {
    const { type = '', left, right, input, lower, upper, children = [] } = node;
    if (input && lower && upper) return [await testOf('>=', input, [lower]), await testOf('<=', input, [upper])];
    if (type in OPERATORS) return [await testOf(OPERATORS[type], children[0], children.slice(1))];
    if (!(type in COMPARISONS) || !left || !right) return [undefined];
    return [(await testOf(COMPARISONS[type][0], left, [right])) ?? (await testOf(COMPARISONS[type][1], right, [left]))];
  };
  const sql = await print(expression);
  return { all: sql ? (await testsOf(expression)).map((test) => ({ sql, columns, test })) : [] };
}

/**
 * A filter as a condition to apply early. A row for which it fails with an error is kept, since a join or another
 * filter may remove that row before the step that has the condition. A plain comparison cannot fail, and is left bare
 * so that DuckDB can skip row groups by it.
 */
export function earlyFilterSql(filter: Filter, isText: (column: string) => boolean): string {
  if (!('sql' in filter)) {
    const parts = new Set(('all' in filter ? filter.all : filter.any).map((part) => earlyFilterSql(part, isText)));
    return `(${[...parts].join('all' in filter ? ' AND ' : ' OR ') || 'true'})`;
  }
  const { sql, columns, test } = filter;
  const castsText = isText(columns[0]) && (test?.asDate || test?.values.some((value) => !/^\('[^']*'\)$/.test(value)));
  return test && !castsText ? sql : `TRY(coalesce(${sql}::BOOLEAN, false)) IS NOT FALSE`;
}
