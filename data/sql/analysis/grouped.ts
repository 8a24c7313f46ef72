import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../../spec/columns.js';
import { sqlName } from '../duckdb/quote.js';
import { describeOver, sameTypes } from './bind.js';
import { functionName } from './functions.js';
import { columnsNamed, isGrouped, usesWholeRow } from './references.js';
import type { SimpleQuery } from './row-wise.js';
import {
  columnNode,
  nodesOf,
  parseExpressions,
  printQuery,
  type QueryNode,
  rewrite,
  type SyntaxNode,
} from './syntax.js';

/** Both queries read a table of the original's name: `partial` a partition, and `merge` all the partial results. */
export interface TwoPhaseAggregation {
  partial: string;
  partialColumns: ColumnSchema[];
  merge: string;
}

interface MergeRule {
  /** The aggregates to take on each partition, with the original's arguments and FILTER. */
  parts: string[];
  merge(...columns: string[]): string;
}

const byItself = (name: string): MergeRule => ({ parts: [name], merge: (part) => `${name}(${part})` });
const counting = (name: string): MergeRule => ({ parts: [name], merge: (part) => `coalesce(sum(${part}), 0)::BIGINT` });
const mean: MergeRule = {
  parts: ['sum', 'count'],
  merge: (sum, count) => `sum(${sum})::DOUBLE / sum(${count})::DOUBLE`,
};

const MERGEABLE = new Map<string, MergeRule>([
  ['sum', byItself('sum')],
  ['min', byItself('min')],
  ['max', byItself('max')],
  ['bool_and', byItself('bool_and')],
  ['bool_or', byItself('bool_or')],
  ['count', counting('count')],
  ['count_star', counting('count_star')],
  ['count_if', { parts: ['count_if'], merge: (part) => `sum(${part})` }],
  ['avg', mean],
  ['mean', mean],
]);

function mergeable(node: SyntaxNode): MergeRule | undefined {
  const plain =
    !node.distinct && !node.export_state && !node.order_bys?.orders.length && (node.children?.length ?? 0) <= 1;
  return plain ? MERGEABLE.get(functionName(node)) : undefined;
}

export function hasMergeable(query: QueryNode): boolean {
  return nodesOf(query).some(mergeable);
}

/**
 * Splits a GROUP BY of sums, counts, extremes and means. Each partial row also holds its group's first input row, so
 * that the merge can group by the very same expressions, and DuckDB resolves aliases, positions and ALL both times.
 */
export async function splitAggregation(
  connection: DuckDBConnection,
  simple: SimpleQuery,
): Promise<TwoPhaseAggregation | undefined> {
  const { query, table, input, output } = simple;
  const orders = query.modifiers.flatMap((modifier) => modifier.orders ?? []).map((order) => order.expression);
  const orderAll = (node: SyntaxNode): boolean => orders.includes(node) && !node.expr;
  const unnamed = (node: SyntaxNode): boolean =>
    (node.class === 'STAR' && !orderAll(node)) || node.class === 'POSITIONAL_REFERENCE';
  const { where_clause, ...rest } = query;
  if (query.group_sets.length > 1 || query.from_table.column_name_alias?.length) return undefined;
  if (nodesOf(query).some(unnamed) || usesWholeRow(query, input)) return undefined;
  if (!isGrouped(query) && !hasMergeable(query)) return undefined;

  const parts: SyntaxNode[] = [];
  const merges: string[] = [];
  const bare = rewrite<QueryNode>({ ...rest, where_clause: null }, (node) => {
    const rule = mergeable(node);
    if (!rule) return undefined;
    const first = parts.length;
    for (const name of rule.parts) parts.push({ ...node, function_name: name, alias: `__emberline_${parts.length}` });
    merges.push(rule.merge(...parts.slice(first).map((part) => part.alias ?? '')));
    return { class: 'MERGE', alias: node.alias, type: String(merges.length - 1) };
  });
  const kept = columnsNamed(bare, input);
  if (kept.length + parts.length === 0) return undefined;
  const firsts = await parseExpressions(
    connection,
    kept.map(({ name }, at) => `first(${sqlName(name)}) AS __emberline_first_${at}`),
  );
  const selected = [
    ...kept.map(({ name }, at) => `__emberline_first_${at} AS ${sqlName(name)}`),
    ...parts.map((part) => part.alias),
  ];
  const grouped = {
    ...query,
    select_list: [...query.select_list, ...firsts, ...parts],
    having: null,
    qualify: null,
    modifiers: [],
  };
  const partial = `SELECT ${selected.join(', ')} FROM (${await printQuery(connection, grouped)})`;
  const partialColumns = await describeOver(connection, table, input, partial);
  if (!partialColumns) return undefined;

  const merging = await parseExpressions(connection, merges);
  const filled = (fill: (index: number) => SyntaxNode): QueryNode =>
    rewrite(bare, (node) => (node.class === 'MERGE' ? { ...fill(Number(node.type)), alias: node.alias } : undefined));
  const merge = await printQuery(
    connection,
    filled((index) => merging[index]),
  );
  if (!sameTypes(await describeOver(connection, table, partialColumns, merge), output)) return undefined;
  const merged =
    merges.length > 0
      ? await describeOver(connection, table, partialColumns, `SELECT ${merges.join(', ')} FROM ${sqlName(table)}`)
      : [];
  const standIns = (merged ?? []).map(({ type }, index) => ({ name: `__emberline_merged_${index}`, type }));
  const remainder = filled((index) => columnNode(`__emberline_merged_${index}`));
  const isClear = await hasNoAggregate(connection, remainder, table, [...kept, ...standIns]);
  return isClear ? { partial, partialColumns, merge } : undefined;
}

/** With no GROUP BY, a bare column binds only if no aggregate is left beside it, even within a macro. */
async function hasNoAggregate(
  connection: DuckDBConnection,
  query: QueryNode,
  table: string,
  columns: ColumnSchema[],
): Promise<boolean> {
  const bare = { name: '__emberline_bare', type: 'INTEGER' };
  const ungrouped: QueryNode = {
    ...query,
    select_list: [...query.select_list, ...(query.having ? [query.having] : []), columnNode(bare.name)],
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
  };
  return (
    (await describeOver(connection, table, [...columns, bare], await printQuery(connection, ungrouped))) !== undefined
  );
}
