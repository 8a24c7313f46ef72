// Resolves the column names of a SELECT that reads one table.
import type { ColumnSchema } from '../../../spec/columns.js';
import { folded } from '../analysis/references.js';
import { columnNode, nodesOf, type QueryNode, type SyntaxNode } from '../analysis/syntax.js';
import type { Origin } from './operator.js';

export interface Scope {
  alias: string;
  columns: readonly ColumnSchema[];
}

const byFoldedName = new WeakMap<readonly ColumnSchema[], Map<string, ColumnSchema>>();

export function findColumn(columns: readonly ColumnSchema[], name: string): ColumnSchema | undefined {
  const known = byFoldedName.get(columns) ?? new Map(columns.map((column) => [folded(column.name), column]));
  byFoldedName.set(columns, known);
  return known.get(folded(name));
}

/** The column that an expression is, if it is nothing else. */
export function columnOf(
  { column_names: names = [] }: SyntaxNode,
  { alias, columns }: Scope,
): ColumnSchema | undefined {
  const isOwn = names.length === 1 || (names.length === 2 && folded(names[0]) === folded(alias));
  return isOwn ? findColumn(columns, names[names.length - 1]) : undefined;
}

/** The nodes of a tree, without those inside its subqueries. */
export function ownNodes(tree: unknown): SyntaxNode[] {
  const all = nodesOf(tree);
  const nested = new Set(all.flatMap((node) => (node.class === 'SUBQUERY' ? nodesOf(node.subquery) : [])));
  return all.filter((node) => !nested.has(node));
}

/** A column that a star stands for, with the table that it is from. */
export interface StarColumn {
  table: string;
  name: string;
  node: SyntaxNode;
}

/**
 * A select list with the columns in place of each star, or undefined if one is more than a star with EXCLUDE and
 * REPLACE. `columnsOf` gives those of a table, or of all tables for an empty name.
 */
export function expandStars(
  items: readonly SyntaxNode[],
  columnsOf: (table: string) => StarColumn[],
): SyntaxNode[] | undefined {
  const expanded: SyntaxNode[] = [];
  for (const item of items) {
    if (item.class !== 'STAR') {
      if (ownNodes(item).some((node) => node.class === 'STAR')) return undefined;
      expanded.push(item);
      continue;
    }
    const columns = columnsOf(item.relation_name ?? '');
    if (item.columns || item.expr || item.alias || item.rename_list?.length || columns.length === 0) return undefined;
    const isNamed = (column: StarColumn, name: string): boolean => folded(column.name) === folded(name);
    const replaced = item.replace_list ?? [];
    if (replaced.some(({ key }) => columns.filter((column) => isNamed(column, key)).length !== 1)) return undefined;
    for (const column of columns) {
      const isExcluded =
        item.exclude_list?.some((name) => isNamed(column, name)) ||
        item.qualified_exclude_list?.some(
          (other) => folded(other.table) === folded(column.table) && isNamed(column, other.column),
        );
      const replacement = replaced.find(({ key }) => isNamed(column, key));
      if (!isExcluded) expanded.push(replacement ? { ...replacement.value, alias: replacement.key } : column.node);
    }
  }
  return expanded;
}

/** The select list of a query over one table, without stars. */
export function itemsOf({ select_list }: QueryNode, { alias, columns }: Scope): SyntaxNode[] | undefined {
  return expandStars(select_list, (table) =>
    table && folded(table) !== folded(alias)
      ? []
      : columns.map(({ name }) => ({ table: alias, name, node: columnNode(name, alias) })),
  );
}

/** Text that is equal for expressions that differ only in how they spell their columns and what they are called. */
export function shapeOf(expression: SyntaxNode, scope: Scope): string {
  return JSON.stringify(expression, (key, value) => {
    if (key === 'alias' && value === expression.alias) return undefined;
    if (key === 'query_location' || (key === 'alias' && !value)) return undefined;
    return value?.class === 'COLUMN_REF' ? (columnOf(value, scope)?.name ?? value) : value;
  });
}

/**
 * Which columns of the result are copies, and the query without those, which shows what it reads besides.
 * `takesFilters` says whether a filter on a copied column may run before the query.
 */
export function copiesIn(
  query: QueryNode,
  scope: Scope,
  takesFilters: (column: ColumnSchema) => boolean,
): { origins?: (Origin | null)[]; reading: QueryNode } {
  const items = itemsOf(query, scope);
  if (!items) return { reading: query };
  const copied = items.map((item) => columnOf(item, scope));
  const computed = { ...query, select_list: items.filter((_, at) => !copied[at]) };
  // Another part of the query may use a copy by its alias or its position.
  const named = new Set(nodesOf(computed).flatMap((node) => node.column_names?.map(folded) ?? []));
  const byPosition =
    query.group_sets.length + query.modifiers.length > 0 || query.aggregate_handling !== 'STANDARD_HANDLING';
  const used = items.filter((item, at) => !copied[at] || byPosition || named.has(folded(item.alias ?? '')));
  return {
    origins: copied.map((column) =>
      column ? { input: 0, column: column.name, takesFilters: takesFilters(column) } : null,
    ),
    reading: { ...query, select_list: used },
  };
}
