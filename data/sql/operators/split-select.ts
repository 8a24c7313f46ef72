// Plans a SELECT that reads one table, apart from its ORDER BY, LIMIT and plain DISTINCT.
import type { ColumnSchema } from '../../../spec/columns.js';
import { functionName, ORDER_DEPENDENT_AGGREGATES, UNNESTING_FUNCTIONS } from '../analysis/functions.js';
import { splitAggregation } from '../analysis/grouped.js';
import { folded, isGrouped, usesWholeRow } from '../analysis/references.js';
import {
  columnNode,
  conjunctionOf,
  conjunctsOf,
  nodesOf,
  type QueryNode,
  rewrite,
  type SyntaxNode,
  selectNode,
  starNode,
} from '../analysis/syntax.js';
import type { OperatorBuilder, QueryFacts } from './builder.js';
import { keysOf } from './keys.js';
import { columnOf, copiesIn, itemsOf, ownNodes, type Scope, shapeOf } from './names.js';
import { liftSubqueries, type SplitQuery, subqueryKeys } from './subqueries.js';

/** Values of these types can be equal and yet differ, as 0.0 and -0.0 do, so a filter could divide a group. */
const EQUAL_YET_DIFFERENT = /\b(FLOAT|DOUBLE|INTERVAL)\b/;
const RANKING_WINDOWS = ['WINDOW_AGGREGATE', 'WINDOW_RANK', 'WINDOW_RANK_DENSE'];

function scopeOf(builder: OperatorBuilder, { from_table }: QueryNode): Scope {
  return { alias: from_table.alias ?? '', columns: builder.columnsOf(from_table) };
}

function hasSubquery(tree: unknown): boolean {
  return nodesOf(tree).some((node) => node.class === 'SUBQUERY');
}

/** Whether the query's values depend on the order in which it is given its rows. */
export function dependsOnOrder(query: QueryNode): boolean {
  return nodesOf(query).some((node) => {
    const { modifiers: [first, second] = [] } = node as QueryNode;
    if (first?.distinct_on_targets?.length && second?.type !== 'ORDER_MODIFIER') return true;
    if (node.class !== 'WINDOW')
      return ORDER_DEPENDENT_AGGREGATES.has(functionName(node)) && !node.order_bys?.orders.length;
    const isOrderFree =
      RANKING_WINDOWS.includes(node.type ?? '') &&
      !ORDER_DEPENDENT_AGGREGATES.has(folded(node.function_name ?? '')) &&
      !/ROWS/.test(`${node.start} ${node.end}`);
    return !node.orders?.length && !isOrderFree;
  });
}

/** A bare column binds beside the select list only if no aggregate is there, even within a macro. */
async function hasAggregate(builder: OperatorBuilder, items: SyntaxNode[], table: SyntaxNode): Promise<boolean> {
  if (!nodesOf(items).some((node) => node.class === 'FUNCTION' && !node.is_operator)) return false;
  const bare = columnNode(builder.columnsOf(table)[0].name, table.alias);
  return !(await builder.describe(selectNode([...items, bare], table)));
}

async function addRowWise(builder: OperatorBuilder, query: QueryNode): Promise<number> {
  const { from_table: table } = query;
  return builder.addQuery(query, {
    ...copiesIn(query, scopeOf(builder, query), () => true),
    tables: [table],
    drivers: [table],
    keys: await subqueryKeys(builder, query, table),
    reason: 'a subquery on a large table with no equal keys',
    order: 'keeps',
    shrinks: query.where_clause !== null,
  });
}

/** Makes operators of the WHERE, so that it runs before any exchange. Each subquery gets its own, with its own keys. */
async function splitWhere(builder: OperatorBuilder, query: QueryNode): Promise<QueryNode> {
  const conjuncts = conjunctsOf(query.where_clause);
  const plain = conjuncts.filter((part) => !hasSubquery(part));
  const kept: SyntaxNode[] = [];
  let table = query.from_table;
  for (const condition of [...(plain.length > 0 ? [conjunctionOf(plain)] : []), ...conjuncts.filter(hasSubquery)]) {
    const filter = { ...selectNode([starNode()], table), where_clause: condition };
    // It does not bind if it uses an alias from the select list.
    if (await builder.describe(filter)) table = builder.table(await addRowWise(builder, filter), table.alias);
    else kept.push(condition);
  }
  return { ...query, from_table: table, where_clause: kept.length > 0 ? conjunctionOf(kept) : null };
}

/** For each part of the query that brings rows together, the expressions in which those rows are equal. */
async function meetingsOf(builder: OperatorBuilder, query: QueryNode, aggregates: boolean): Promise<SyntaxNode[][]> {
  const scope = scopeOf(builder, query);
  const items = itemsOf(query, scope) ?? [];
  const aliased = ({ column_names: names = [] }: SyntaxNode): SyntaxNode[] =>
    items.filter(({ alias }) => names.length === 1 && alias && folded(alias) === folded(names[0]));
  const meant = (node: SyntaxNode, aliasWins: boolean): SyntaxNode[] => {
    if (node.class === 'CONSTANT') return items.slice(Number(node.value?.value) - 1).slice(0, 1);
    const matches = aliased(node);
    if (matches.length === 0 || (!aliasWins && columnOf(node, scope))) return [node];
    return matches.length === 1 ? matches : [];
  };
  const grouped: SyntaxNode[] = [];
  if (query.aggregate_handling === 'FORCE_AGGREGATES') grouped.push(...items);
  for (const [at, node] of query.group_expressions.entries())
    if (query.group_sets.every((set) => set.includes(at))) grouped.push(...meant(node, false));
  const windows = ownNodes(query).filter((node) => node.class === 'WINDOW');
  const distinctOn = query.modifiers.filter((modifier) => modifier.distinct_on_targets?.length);
  return [
    ...(aggregates ? [grouped] : []),
    ...windows.map(({ partitions = [] }) =>
      partitions.flatMap((node) => (node.class === 'CONSTANT' ? [] : meant(node, false))),
    ),
    ...distinctOn.map(({ distinct_on_targets: targets = [] }) => targets.flatMap((node) => meant(node, true))),
  ];
}

/** Computes the windows that share the first one's leading key in an operator of their own, and gives the rest. */
async function splitWindows(builder: OperatorBuilder, query: QueryNode): Promise<QueryNode | undefined> {
  const scope = scopeOf(builder, query);
  const items = itemsOf(query, scope);
  const windows = ownNodes({ ...query, select_list: items }).filter((node) => node.class === 'WINDOW');
  const key = windows.find(({ partitions }) => partitions?.length)?.partitions?.[0];
  if (!items || !key || query.where_clause || usesWholeRow(query, scope.columns)) return undefined;
  if (nodesOf(query).some((node) => node.class === 'POSITIONAL_REFERENCE')) return undefined;
  const first = windows.filter(({ partitions }) =>
    partitions?.some((node) => shapeOf(node, scope) === shapeOf(key, scope)),
  );
  const nameOf = (window: SyntaxNode): string => `__emberline_window_${scope.columns.length + first.indexOf(window)}`;
  const computing = selectNode(
    [starNode(), ...first.map((window) => ({ ...window, alias: nameOf(window) }))],
    query.from_table,
  );
  if (!(await builder.describe(computing))) return undefined;
  const table = builder.table(await addKeyed(builder, computing, false, true), scope.alias);
  return rewrite({ ...query, select_list: items, from_table: table }, (node) =>
    first.includes(node) ? { ...columnNode(nameOf(node), scope.alias), alias: node.alias } : undefined,
  );
}

function reasonOf(query: QueryNode, aggregates: boolean): string {
  const windows = ownNodes(query).filter((node) => node.class === 'WINDOW');
  if (windows.some(({ partitions }) => !partitions?.length)) return 'a window with no PARTITION BY';
  if (query.group_sets.length > 1) return 'ROLLUP, CUBE or GROUPING SETS with no column in every set';
  if (aggregates && !isGrouped(query)) return 'an aggregate of all rows that cannot be merged from partitions';
  return 'groups, windows or subqueries that share no key';
}

async function addKeyed(
  builder: OperatorBuilder,
  query: QueryNode,
  aggregates: boolean,
  mayMerge: boolean,
): Promise<number> {
  const scope = scopeOf(builder, query);
  const { from_table: table } = query;
  const [first = [], ...others] = await meetingsOf(builder, query, aggregates);
  const common = first.filter((node) =>
    others.every((other) => other.some((own) => shapeOf(own, scope) === shapeOf(node, scope))),
  );
  if (common.length === 0 && !aggregates && others.length > 0) {
    const rest = await splitWindows(builder, query);
    if (rest) return addSelect(builder, rest, false, mayMerge);
  }
  const keys = await keysOf(builder, common, table);
  const isKey = ({ name, type }: ColumnSchema): boolean =>
    keys.some(({ column }) => column === name) && !EQUAL_YET_DIFFERENT.test(type);
  const facts: QueryFacts = {
    ...copiesIn(query, scope, isKey),
    tables: [table],
    keys: new Map([[table, keys]]),
    reason: reasonOf(query, aggregates),
    order: dependsOnOrder(query) ? 'needs' : undefined,
    mostRows: aggregates && !isGrouped(query) ? 1 : undefined,
    shrinks: aggregates || query.qualify !== null || query.modifiers.length > 0,
  };
  if (aggregates && mayMerge) {
    const output = await builder.resultOf(query);
    const simple = { query, table: table.table_name ?? '', input: [...scope.columns], output };
    facts.merged = await splitAggregation(builder.connection, simple);
  }
  return builder.addQuery(query, facts);
}

async function addSelect(
  builder: OperatorBuilder,
  query: QueryNode,
  aggregates: boolean,
  mayMerge: boolean,
): Promise<number> {
  const isRowWise =
    !aggregates && query.modifiers.length === 0 && !ownNodes(query).some((node) => node.class === 'WINDOW');
  if (!isRowWise) return addKeyed(builder, await splitWhere(builder, query), aggregates, mayMerge);
  // A QUALIFY whose windows are computed already is one more condition, which may use the select list's aliases.
  const conditions = [...conjunctsOf(query.where_clause), ...conjunctsOf(query.qualify)];
  const filtered = { ...query, qualify: null, where_clause: conditions.length > 0 ? conjunctionOf(conditions) : null };
  return addRowWise(builder, hasSubquery(filtered.where_clause) ? await splitWhere(builder, filtered) : filtered);
}

/** `query` may be changed. Its only modifiers may be DISTINCT ON and the ORDER BY that picks that one's rows. */
export async function splitSelect(builder: OperatorBuilder, query: QueryNode, split: SplitQuery): Promise<number> {
  const { where_clause, from_table, ...rest } = query;
  await liftSubqueries(builder, where_clause, split);
  const areAllLifted = await liftSubqueries(builder, rest, split);
  const aggregates =
    isGrouped(query) ||
    (await hasAggregate(builder, [...query.select_list, ...conjunctsOf(query.qualify)], from_table));
  const unnests = nodesOf(query).some((node) => UNNESTING_FUNCTIONS.has(functionName(node)));
  return addSelect(builder, query, aggregates, areAllLifted && !unnests);
}
