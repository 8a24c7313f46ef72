// Splits a query into operators. A part that cannot be split becomes one operator that needs all of its rows.
import type { ColumnSchema } from '../../../spec/columns.js';
import { nameList, sameTypes } from '../analysis/bind.js';
import { folded, hasAccidentalOrder, tableName } from '../analysis/references.js';
import { nodesOf, type QueryNode, rewrite, type SyntaxNode, selectNode, starNode } from '../analysis/syntax.js';
import { sqlName } from '../duckdb/quote.js';
import { CannotSplit, type OperatorBuilder, reasonNotSplit } from './builder.js';
import { aliasOf, tableOperator } from './join-tree.js';
import { columnKeys } from './keys.js';
import { findColumn, itemsOf, shapeOf } from './names.js';
import { passingOn, type QueryOperator, ROWS, type SortOrder } from './operator.js';
import { splitJoins } from './split-joins.js';
import { dependsOnOrder, splitSelect } from './split-select.js';

/** How a query that runs whole depends on the order of its inputs. */
export function orderUse(query: QueryNode): QueryOperator['order'] {
  const picksRows = (node: SyntaxNode): boolean =>
    node.ref_type === 'POSITIONAL' ||
    Boolean(node.sample) ||
    Boolean((node as QueryNode).modifiers?.[0]?.type?.startsWith('LIMIT'));
  if (dependsOnOrder(query) || nodesOf(query).some(picksRows)) return 'needs';
  const sorts = query.modifiers.some(({ type }) => type === 'ORDER_MODIFIER');
  return sorts || hasAccidentalOrder(query) ? undefined : 'keeps';
}

/** A copy in which each table is a slot, and each query of a WITH has become operators. */
async function withSlots<T>(builder: OperatorBuilder, tree: T, known: ReadonlyMap<string, number>): Promise<T> {
  if (tree === null || typeof tree !== 'object') return tree;
  const node: SyntaxNode = tree;
  if (node.type === 'RECURSIVE_CTE_NODE') throw new CannotSplit('a recursive WITH');
  if (node.type === 'BASE_TABLE') {
    const from = known.get(folded(tableName(node)));
    if (from === undefined) throw new CannotSplit();
    return { ...builder.table(from, node.alias || node.table_name), column_name_alias: node.column_name_alias } as T;
  }
  let scope = known;
  for (const { key, value } of node.cte_map?.map ?? []) {
    const from = await splitQuery(builder, await withSlots(builder, value.query.node, scope));
    scope = new Map([...scope, [folded(key), builder.rename(from, value.aliases)]]);
  }
  const members: [string, unknown][] = [];
  for (const [key, member] of Object.entries(tree))
    members.push([key, key === 'cte_map' ? { map: [] } : await withSlots(builder, member, scope)]);
  return (Array.isArray(tree) ? members.map(([, member]) => member) : Object.fromEntries(members)) as T;
}

/** `tables` has the operator of each table that the query may read, by its folded name. */
export async function splitQueryOn(
  builder: OperatorBuilder,
  query: QueryNode,
  tables: ReadonlyMap<string, number>,
): Promise<number> {
  return splitModifiers(builder, await withSlots(builder, query, tables));
}

async function splitQuery(builder: OperatorBuilder, query: QueryNode): Promise<number> {
  const columns = await builder.resultOf(query);
  try {
    const from = await splitModifiers(
      builder,
      rewrite(query, () => undefined),
    );
    if (!sameTypes(builder.columnsOf(from), columns)) throw new CannotSplit();
    return builder.rename(
      from,
      columns.map(({ name }) => name),
    );
  } catch (error) {
    return builder.addQuery(query, { reason: reasonNotSplit(error), order: orderUse(query), shrinks: true });
  }
}

/** The same query as a SELECT of one plain table. */
async function overOneTable(builder: OperatorBuilder, query: QueryNode): Promise<QueryNode> {
  const split = (inner: QueryNode): Promise<number> => splitQuery(builder, inner);
  if (query.type === 'SET_OPERATION_NODE') {
    const table = builder.table(await splitSetOperation(builder, { ...query, modifiers: [] }));
    return { ...selectNode([starNode()], table), modifiers: query.modifiers };
  }
  const { type, from_table: from } = query;
  if (type !== 'SELECT_NODE' || from.type === 'EMPTY') throw new CannotSplit('no table after FROM');
  if (from.type === 'JOIN') return splitJoins(builder, query, split);
  return { ...query, from_table: builder.table(await tableOperator(builder, from, split), aliasOf(from)) };
}

async function splitModifiers(builder: OperatorBuilder, given: QueryNode): Promise<number> {
  const query = await overOneTable(builder, given);
  const modifier = (type: string): SyntaxNode | undefined => query.modifiers.find((own) => own.type?.startsWith(type));
  const [distinct, order, limit] = ['DISTINCT', 'ORDER', 'LIMIT'].map(modifier);
  const isDistinctOn = Boolean(distinct?.distinct_on_targets?.length);
  const { count, hidden, orders } = await sortColumns(builder, query, order);
  if (distinct && !isDistinctOn && hidden.length > 0) throw new CannotSplit('DISTINCT with ORDER BY on another column');

  const modifiers = isDistinctOn ? query.modifiers.filter((own) => own !== limit) : [];
  const core = { ...query, select_list: [...query.select_list, ...hidden], modifiers };
  let from = await splitSelect(builder, core, (inner) => splitQuery(builder, inner));
  const columns = builder.columnsOf(from);
  if (order && columns.length !== count + hidden.length) throw new CannotSplit();
  if (distinct && !isDistinctOn) from = addDistinct(builder, from);
  if (order) {
    const byName = orders.map(({ at, direction }): SortOrder => ({ column: columns[at].name, direction }));
    from = builder.add({ kind: 'sort', ...passingOn(from, columns), orders: byName });
  }
  if (limit) from = addLimit(builder, from, limit);
  return order ? builder.rename(from, [], count) : from;
}

/** The position of each column to sort by. `hidden` must follow the query's `count` own columns in its select list. */
async function sortColumns(
  builder: OperatorBuilder,
  query: QueryNode,
  order: SyntaxNode | undefined,
): Promise<{ count: number; hidden: SyntaxNode[]; orders: { at: number; direction: string }[] }> {
  const names = order ? (await builder.describe(query))?.map(({ name }) => folded(name)) : [];
  if (!names) throw new CannotSplit();
  const scope = { alias: query.from_table.alias ?? '', columns: builder.columnsOf(query.from_table) };
  const items = itemsOf(query, scope);
  const shapes = items?.length === names.length ? items.map((item) => shapeOf(item, scope)) : [];
  const hidden: SyntaxNode[] = [];
  const positionsOf = (node: SyntaxNode): number[] => {
    if (node.class === 'STAR' && !node.expr && !node.exclude_list?.length && !node.relation_name)
      return [...names.keys()];
    if (node.class === 'CONSTANT' && node.value?.type.id === 'INTEGER') return [Number(node.value.value) - 1];
    const [name, ...more] = node.column_names?.map(folded) ?? [];
    const named = more.length === 0 ? [...names.keys()].filter((at) => names[at] === name) : [];
    if (named.length > 1 || node.class === 'POSITIONAL_REFERENCE') throw new CannotSplit();
    if (named.length === 1) return named;
    const same = shapes.indexOf(shapeOf(node, scope));
    if (same >= 0) return [same];
    return [names.length + hidden.push({ ...node, alias: `__emberline_order_${hidden.length}` }) - 1];
  };
  const orders = (order?.orders ?? []).flatMap(({ type, null_order, expression }) => {
    const direction = `${type === 'DESCENDING' ? 'DESC' : 'ASC'} NULLS ${null_order?.endsWith('FIRST') ? 'FIRST' : 'LAST'}`;
    return positionsOf(expression).map((at) => ({ at, direction }));
  });
  return { count: names.length, hidden, orders };
}

function addDistinct(builder: OperatorBuilder, from: number): number {
  const columns = builder.columnsOf(from);
  const sql = `SELECT DISTINCT * FROM ${ROWS}`;
  return builder.add({
    kind: 'query',
    sql,
    ...passingOn(from, columns),
    inputs: [{ from, table: ROWS, reads: columns.map(({ name }) => name), keys: columnKeys(columns) }],
    merged: { partial: sql, partialColumns: columns, merge: sql },
    shrinks: true,
  });
}

/** The first rows of a table are among the first rows of its partitions. */
function addLimit(builder: OperatorBuilder, from: number, { type, limit, offset }: SyntaxNode): number {
  const [count, skipped] = [limit, offset].map((node) => (node ? node.value?.value : 0));
  if (type !== 'LIMIT_MODIFIER' || !limit || !Number.isInteger(count) || !Number.isInteger(skipped))
    throw new CannotSplit('a LIMIT that is not a plain number');
  if ([limit, offset].some((node) => node && !/INT/.test(node.value?.type.id ?? ''))) throw new CannotSplit();
  const columns = builder.columnsOf(from);
  const firstRows = Number(count) + Number(skipped);
  const sql = `FROM ${ROWS} LIMIT ${count} OFFSET ${skipped}`;
  return builder.add({
    kind: 'query',
    sql,
    ...passingOn(from, columns),
    origins: columns.map(({ name }) => ({ input: 0, column: name, takesFilters: false })),
    merged: { partial: `FROM ${ROWS} LIMIT ${firstRows}`, partialColumns: columns, merge: sql },
    order: 'needs',
    firstRows,
    mostRows: Number(count),
    shrinks: true,
  });
}

async function splitSetOperation(builder: OperatorBuilder, query: QueryNode): Promise<number> {
  const { setop_type: type = '', setop_all: keepsAll } = query;
  const columns = await builder.resultOf(query);
  const sides: number[] = [];
  for (const side of [query.left, query.right]) {
    if (!side) throw new CannotSplit();
    const from = await splitQuery(builder, side as QueryNode);
    const own = builder.columnsOf(from);
    const matching = (name: string, at: number): ColumnSchema | undefined =>
      type === 'UNION_BY_NAME' ? findColumn(own, name) : own[at];
    if (own.some((column) => !columns.some(({ name }, at) => matching(name, at) === column))) throw new CannotSplit();
    sides.push(
      builder.project(
        from,
        columns.map((column, at) => ({ ...column, from: matching(column.name, at)?.name })),
      ),
    );
  }
  if (type.startsWith('UNION')) {
    const inputs = sides.map((from) => ({ from, table: ROWS, reads: [] }));
    const all = builder.add({ kind: 'concat', ...passingOn(sides[0], columns), inputs });
    return keepsAll ? all : addDistinct(builder, all);
  }
  const reads = columns.map(({ name }) => name);
  const inputs = sides.map((from, at) => ({ from, table: `${ROWS}_${at}`, reads, keys: columnKeys(columns) }));
  const selects = inputs.map(({ table }) => `SELECT ${nameList(columns)} FROM ${sqlName(table)}`);
  const sql = selects.join(` ${type}${keepsAll ? ' ALL' : ''} `);
  return builder.add({ kind: 'query', sql, ...passingOn(sides[0], columns), inputs, shrinks: true });
}
