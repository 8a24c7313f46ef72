import type { ColumnSchema } from '../../../spec/columns.js';
import { EmberlineError } from '../../../spec/errors.js';
import { didYouMean, quoted, quotedList } from '../../../spec/text/wording.js';
import {
  functionName,
  PURE_TABLE_FUNCTIONS,
  RANDOM_FUNCTIONS,
  UNNESTING_FUNCTIONS,
  UNREPEATABLE_FUNCTIONS,
} from './functions.js';
import { nodesOf, type QueryNode, type SyntaxNode } from './syntax.js';

/** SQL folds the case of ASCII letters only. */
export function folded(name: string): string {
  return name.replace(/[A-Z]+/g, (letters) => letters.toLowerCase());
}

/** An unquoted data.csv counts as one name. */
export function tableName(node: SyntaxNode): string {
  return [node.catalog_name, node.schema_name, node.table_name].filter(Boolean).join('.');
}

/** Each name in a FROM, with whether a WITH of the query declares it. */
export function tablesNamed(query: QueryNode): { name: string; declared: boolean }[] {
  const nodes = nodesOf(query);
  const declared = new Set(nodes.flatMap((node) => node.cte_map?.map.map(({ key }) => folded(key)) ?? []));
  return nodes
    .filter((node) => node.type === 'BASE_TABLE')
    .map(tableName)
    .map((name) => ({ name, declared: declared.has(folded(name)) }));
}

/** The known tables that a query reads. It may read nothing else: a file that is no source would not be validated. */
export function tablesRead(query: QueryNode, known: readonly string[], place: string): string[] {
  for (const node of nodesOf(query)) {
    const name = node.type === 'TABLE_FUNCTION' && node.function ? functionName(node.function) : undefined;
    if (name === undefined || PURE_TABLE_FUNCTIONS.has(name)) continue;
    throw new EmberlineError(
      'BAD_SQL',
      `${place} reads from ${name}(), but SQL can read only sources and earlier steps. ` +
        "List the files under sources, or for the sql command write FROM 'path'.",
    );
  }
  const read = new Set<string>();
  for (const { name, declared } of tablesNamed(query)) {
    const match = known.find((table) => folded(table) === folded(name));
    if (match !== undefined) read.add(match);
    else if (!declared) {
      throw new EmberlineError(
        'BAD_SQL',
        `${place} reads ${quoted(name)}, which is not a source or an earlier step` +
          (known.length > 0 ? ` (those are ${quotedList(known)}).` : '.') +
          (didYouMean(name, known) || ' Add it to sources, or move its step up.'),
      );
    }
  }
  return [...read];
}

/** Whether the query may use a row as one value, as in `SELECT to_json(t) FROM t`. */
export function usesWholeRow(query: QueryNode, columns: readonly ColumnSchema[]): boolean {
  const nodes = nodesOf(query);
  const tables = new Set(
    nodes.filter((node) => node.type === 'BASE_TABLE').map((node) => folded(node.alias || node.table_name || '')),
  );
  for (const { name } of columns) tables.delete(folded(name));
  return nodes.some((node) => node.column_names?.length === 1 && tables.has(folded(node.column_names[0])));
}

export function columnsNamed(tree: unknown, columns: readonly ColumnSchema[]): ColumnSchema[] {
  const names = new Set(
    nodesOf(tree).flatMap((node) => [...(node.column_names ?? []), ...(node.using_columns ?? [])].map(folded)),
  );
  return columns.filter(({ name }) => names.has(folded(name)));
}

function seesUnnamed(query: QueryNode, columns: ColumnSchema[]): boolean {
  const seesAll = (node: SyntaxNode): boolean =>
    node.class === 'STAR' ||
    node.class === 'POSITIONAL_REFERENCE' ||
    node.type === 'PIVOT' ||
    node.type === 'SHOW_REF' ||
    node.ref_type === 'NATURAL' ||
    Boolean(node.column_name_alias?.length && node.type === 'BASE_TABLE');
  return nodesOf(query).some(seesAll) || usesWholeRow(query, columns);
}

/** The columns of a table that a query could see, at least `least`. */
export function columnsSeen(query: QueryNode, columns: ColumnSchema[], least = 1): ColumnSchema[] {
  if (seesUnnamed(query, columns)) return columns;
  const named = columnsNamed(query, columns);
  return named.length > 0 ? named : columns.slice(0, least);
}

/** Whether a query is `SELECT *, ...` and otherwise sees only the columns that it names. */
export function handsColumnsOn(query: QueryNode, columns: ColumnSchema[]): boolean {
  const [first] = query.select_list;
  const isPlainStar = first.class === 'STAR' && !first.columns && !first.expr && !first.rename_list?.length;
  return (
    isPlainStar &&
    !seesUnnamed({ ...query, select_list: [{ ...first, class: undefined }, ...query.select_list.slice(1)] }, columns)
  );
}

export function isGrouped(query: QueryNode): boolean {
  return query.group_sets.length > 0 || query.having !== null || query.aggregate_handling !== 'STANDARD_HANDLING';
}

export function modifierOf(query: QueryNode): string | undefined {
  const type = query.modifiers[0]?.type;
  return type && (type === 'ORDER_MODIFIER' ? 'ORDER BY' : type === 'DISTINCT_MODIFIER' ? 'DISTINCT' : 'LIMIT');
}

/**
 * What keeps a query from being one plain SELECT over one table, to complete "it has ...". Grouping and modifiers are
 * left to the caller.
 */
export function obstacleIn(query: QueryNode): string | undefined {
  if (query.type !== 'SELECT_NODE') return query.setop_type?.replaceAll('_', ' ') ?? 'a WITH clause';
  if (query.cte_map?.map.length) return 'a WITH clause';
  const from = query.from_table;
  if (from.type === 'JOIN') return 'a join';
  if (from.type === 'SUBQUERY') return 'a subquery';
  if (from.type !== 'BASE_TABLE') return 'no plain table after FROM';
  for (const node of nodesOf(query)) {
    if (node.class === 'WINDOW') return 'a window function';
    if (node.class === 'SUBQUERY') return 'a subquery';
    if (UNNESTING_FUNCTIONS.has(functionName(node))) return `${functionName(node)}()`;
  }
  return reasonToRunWhole(query);
}

/** What in a step, at any depth, makes all of the step one query. It completes "it has ...". */
export function reasonToRunWhole(query: QueryNode): string | undefined {
  for (const node of nodesOf(query)) {
    if (node.sample) return 'a SAMPLE clause';
    if (node.type === 'SHOW_REF') return 'DESCRIBE or SUMMARIZE';
    // A collation is not part of a column's stored type, so it must not leave its step.
    if (node.class === 'COLLATE') return 'COLLATE';
    const name = functionName(node);
    if (RANDOM_FUNCTIONS.has(name) || UNREPEATABLE_FUNCTIONS.has(name)) return `${name}()`;
  }
  return undefined;
}

/** Whether the order of the result depends on hash tables, and so would change with the memory available. */
export function hasAccidentalOrder(query: QueryNode): boolean {
  if (query.modifiers.some((modifier) => modifier.type === 'ORDER_MODIFIER')) return false;
  return nodesOf(query).some(
    (node) =>
      ['JOIN', 'PIVOT', 'DISTINCT_MODIFIER', 'RECURSIVE_CTE_NODE'].includes(node.type ?? '') ||
      node.class === 'WINDOW' ||
      node.class === 'SUBQUERY' ||
      (node.type === 'SELECT_NODE' && isGrouped(node as QueryNode)) ||
      (node.type === 'SET_OPERATION_NODE' && !(node.setop_all && node.setop_type?.startsWith('UNION'))),
  );
}
