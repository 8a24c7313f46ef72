// Finds, in the WHERE clauses of a query, the conditions that concern one table alone.
import type { ColumnSchema } from '../../../spec/columns.js';
import { clockName, functionName, RANDOM_FUNCTIONS, UNREPEATABLE_FUNCTIONS } from './functions.js';
import { folded, tableName, tablesNamed } from './references.js';
import { columnNode, nodesOf, type QueryNode, rewrite, type SyntaxNode } from './syntax.js';

/** A condition on the rows of one table. An `expression` names its `columns` exactly, with no table's name. */
export type Predicate = { all: Predicate[] } | { any: Predicate[] } | { expression: SyntaxNode; columns: string[] };

const ALWAYS: Predicate = { all: [] };
const PLAIN_CLASSES = ['CONSTANT', 'CAST', 'COMPARISON', 'BETWEEN', 'OPERATOR', 'CONJUNCTION', 'CASE', 'FUNCTION'];

export function isAlways(predicate: Predicate): boolean {
  return 'all' in predicate && predicate.all.length === 0;
}

export function allOf(parts: Predicate[]): Predicate {
  return { all: parts.flatMap((part) => ('all' in part ? part.all : part)) };
}

/** With no parts nothing is known, so every row passes. */
export function anyOf(parts: Predicate[]): Predicate {
  if (parts.length === 0 || parts.some(isAlways)) return ALWAYS;
  return parts.length === 1 ? parts[0] : { any: parts };
}

/** The predicate in other names. Its conditions on columns that have none are left out. */
export function renamed(predicate: Predicate, names: ReadonlyMap<string, string>): Predicate {
  if ('all' in predicate) return allOf(predicate.all.map((part) => renamed(part, names)));
  if ('any' in predicate) return anyOf(predicate.any.map((part) => renamed(part, names)));
  const { expression, columns } = predicate;
  if (!columns.every((name) => names.has(name))) return ALWAYS;
  return {
    expression: rewrite(expression, ({ column_names: [name] = [], alias }) =>
      columns.includes(name) ? { ...columnNode(names.get(name) as string), alias } : undefined,
    ),
    columns: columns.map((name) => names.get(name) as string),
  };
}

/** The tables of a FROM whose rows a join never replaces by NULLs, so that the WHERE can be applied to them first. */
export function preservedTables(from: SyntaxNode | undefined): SyntaxNode[] {
  if (from?.type === 'BASE_TABLE') return from.sample || from.column_name_alias?.length ? [] : [from];
  if (from?.type !== 'JOIN' || from.sample || from.alias || !['REGULAR', 'CROSS'].includes(from.ref_type ?? ''))
    return [];
  return [
    ...(['INNER', 'LEFT', 'SEMI', 'ANTI'].includes(from.join_type ?? '') ? preservedTables(from.left) : []),
    ...(['INNER', 'RIGHT'].includes(from.join_type ?? '') ? preservedTables(from.right) : []),
  ];
}

function conditionsOfSelect(select: QueryNode, table: SyntaxNode, columns: readonly ColumnSchema[]): Predicate {
  const shared = nodesOf(select.from_table).flatMap((node) => node.using_columns?.map(folded) ?? []);
  const columnOf = ({ column_names = [] }: SyntaxNode): string | undefined => {
    const [name, qualifier, ...more] = column_names.map(folded).reverse();
    const isOwn = qualifier ? qualifier === folded(table.alias || tableName(table)) : !shared.includes(name);
    return isOwn && more.length === 0 ? columns.find((column) => folded(column.name) === name)?.name : undefined;
  };
  const isPlain = (node: SyntaxNode): boolean => {
    if (node.class === 'COLUMN_REF') return Boolean(columnOf(node) ?? clockName(node));
    const name = functionName(node);
    return (
      PLAIN_CLASSES.includes(node.class ?? 'CONSTANT') &&
      !RANDOM_FUNCTIONS.has(name) &&
      !UNREPEATABLE_FUNCTIONS.has(name) &&
      name !== 'error'
    );
  };
  const predicateOf = (node: SyntaxNode): Predicate => {
    if (node.class === 'CONJUNCTION')
      return (node.type === 'CONJUNCTION_AND' ? allOf : anyOf)((node.children ?? []).map(predicateOf));
    const own = [...new Set(nodesOf(node).flatMap((part) => columnOf(part) ?? []))];
    if (own.length === 0 || !nodesOf(node).every(isPlain)) return ALWAYS;
    const expression = rewrite(node, (part) =>
      columnOf(part) ? { ...columnNode(columnOf(part) as string), alias: part.alias } : undefined,
    );
    return { expression, columns: own };
  };
  return select.where_clause && !select.sample ? predicateOf(select.where_clause) : ALWAYS;
}

/** What a row of the table must meet to have any effect on the query. */
export function conditionsOnTable(query: QueryNode, table: string, columns: readonly ColumnSchema[]): Predicate {
  const isTable = (name: string): boolean => folded(name) === folded(table);
  if (tablesNamed(query).some(({ name, declared }) => declared && isTable(name))) return ALWAYS;
  const nodes = nodesOf(query);
  const mentions = nodes.filter((node) => node.type === 'BASE_TABLE' && isTable(tableName(node)));
  return anyOf(
    mentions.map((node) => {
      const select = (nodes as QueryNode[]).find(({ from_table }) => preservedTables(from_table).includes(node));
      return select ? conditionsOfSelect(select, node, columns) : ALWAYS;
    }),
  );
}
