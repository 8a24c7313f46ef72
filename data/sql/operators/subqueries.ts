// Subqueries in expressions. One that stands alone becomes an operator. One that mentions the outer row stays in its
// query, and its tables are further inputs.
import { preservedTables } from '../analysis/conditions.js';
import { folded, isGrouped } from '../analysis/references.js';
import {
  columnNode,
  conjunctsOf,
  nodesOf,
  type QueryNode,
  type SyntaxNode,
  selectNode,
  trueNode,
} from '../analysis/syntax.js';
import type { OperatorBuilder } from './builder.js';
import { equalSides, matchingKeys } from './keys.js';
import { columnOf, findColumn, ownNodes } from './names.js';
import type { Key } from './operator.js';

export type SplitQuery = (query: QueryNode) => Promise<number>;

/** Replaces, in place, each subquery that stands alone by a read of its result. Says whether all of them did. */
export async function liftSubqueries(builder: OperatorBuilder, tree: unknown, split: SplitQuery): Promise<boolean> {
  let areAllLifted = true;
  for (const { subquery, subquery_type } of ownNodes(tree).filter((node) => node.class === 'SUBQUERY')) {
    if (!subquery) continue;
    const { node } = subquery;
    if (
      subquery_type === 'EXISTS' &&
      node.select_list?.every((item) => item.class === 'STAR' && !item.replace_list?.length)
    ) {
      // The star would have every column of the table moved.
      if (!isGrouped(node) && node.modifiers.length === 0) node.select_list = [trueNode()];
    }
    if (!(await builder.describe(node))) {
      areAllLifted = false;
      continue;
    }
    const table = builder.table(await split(node), '__emberline_subquery');
    subquery.node = selectNode(
      builder.columnsOf(table).map(({ name }) => columnNode(name, table.alias)),
      table,
    );
  }
  return areAllLifted;
}

/** The tables of a FROM, or undefined if it has anything else, whose columns are not known here. */
function plainTables(from: SyntaxNode): SyntaxNode[] | undefined {
  if (from.type === 'BASE_TABLE') return from.column_name_alias?.length ? undefined : [from];
  const sides =
    from.type === 'JOIN' && !from.alias ? [from.left, from.right].map((side) => side && plainTables(side)) : [];
  return sides[0] && sides[1] && [...sides[0], ...sides[1]];
}

/**
 * Keys for a subquery whose WHERE says that a column of one of its tables equals a column of `outer`. Each outer row
 * then sees only the inner rows of its own bucket, whatever the subquery does with them.
 */
export async function correlatedKeys(
  builder: OperatorBuilder,
  inner: QueryNode,
  outer: SyntaxNode,
): Promise<Map<SyntaxNode, Key[]> | undefined> {
  const tables = inner.type === 'SELECT_NODE' ? plainTables(inner.from_table) : undefined;
  if (!tables) return undefined;
  const isColumnOf = (node: SyntaxNode, table: SyntaxNode): boolean =>
    columnOf(node, { alias: table.alias ?? '', columns: builder.columnsOf(table) }) !== undefined;
  const isInner = ({ column_names: [first = ''] = [] }: SyntaxNode): boolean =>
    inner.select_list.some(({ alias = '' }) => folded(alias) === folded(first)) ||
    tables.some((table) => folded(table.alias ?? '') === folded(first) || findColumn(builder.columnsOf(table), first));
  const isShared = (node: SyntaxNode): boolean =>
    node.column_names?.length === 1 && tables.filter((table) => isColumnOf(node, table)).length > 1;
  for (const table of preservedTables(inner.from_table)) {
    const pairs = conjunctsOf(inner.where_clause)
      .flatMap(equalSides)
      .filter(
        ([ours, theirs]) => isColumnOf(ours, outer) && !isInner(ours) && isColumnOf(theirs, table) && !isShared(theirs),
      );
    if (pairs.length > 0) return matchingKeys(builder, pairs, [outer, table]);
  }
  return undefined;
}

/** Keys for a query over `table` that has subqueries and otherwise works row by row. */
export async function subqueryKeys(
  builder: OperatorBuilder,
  query: QueryNode,
  table: SyntaxNode,
): Promise<Map<SyntaxNode, Key[]> | undefined> {
  let keys: Map<SyntaxNode, Key[]> | undefined;
  for (const node of ownNodes(query).filter(({ subquery, class: kind }) => subquery && kind === 'SUBQUERY')) {
    const inner = (node.subquery as { node: QueryNode }).node;
    // Under NOT, or as a value, IN also depends on whether any bucket has a NULL.
    const isSemiJoin = node === query.where_clause && node.comparison_type === 'COMPARE_EQUAL';
    const isLifted = inner.from_table?.alias === '__emberline_subquery' && nodesOf(inner.select_list).length === 1;
    const own =
      isSemiJoin && isLifted && node.child
        ? await matchingKeys(builder, [[node.child, inner.select_list[0]]], [table, inner.from_table])
        : await correlatedKeys(builder, inner, table);
    if (!own?.get(table)?.length) continue;
    if (!keys) keys = own;
    else if (JSON.stringify(keys.get(table)) === JSON.stringify(own.get(table))) keys = new Map([...keys, ...own]);
  }
  return keys;
}
