import type { DuckDBConnection } from '@duckdb/node-api';
import { EmberlineError } from '../../../spec/errors.js';
import { quoted } from '../../../spec/text/wording.js';
import { sqlText } from '../duckdb/quote.js';

// DuckDB's parse tree, as json_serialize_sql gives it. Only the members that we read are declared.

/** An expression has a `class`. A query, a table reference or a modifier has only a `type`. */
export interface SyntaxNode {
  type?: string;
  class?: string;
  alias?: string;
  /** The name of a parameter. */
  identifier?: string;
  function_name?: string;
  function?: SyntaxNode;
  children?: SyntaxNode[];
  distinct?: boolean;
  export_state?: boolean;
  order_bys?: { orders: unknown[] };
  orders?: { type: string; null_order: string; expression: SyntaxNode }[];
  column_names?: string[];
  using_columns?: string[];
  ref_type?: string;
  table_name?: string;
  relation_name?: string;
  schema_name?: string;
  catalog_name?: string;
  column_name_alias?: string[];
  cte_map?: { map: { key: string; value: { aliases: string[]; query: { node: QueryNode } } }[] };
  at_clause?: { unit: string; expr: SyntaxNode } | null;
  child?: SyntaxNode;
  sample?: unknown;
  limit?: SyntaxNode | null;
  offset?: SyntaxNode | null;
  setop_type?: string;
  setop_all?: boolean;
  exclude_list?: string[];
  rename_list?: unknown[];
  columns?: boolean;
  expr?: SyntaxNode | null;
  value?: { type: { id: string }; value: unknown; is_null?: boolean };
  replace_list?: { key: string; value: SyntaxNode }[];
  qualified_exclude_list?: { table: string; column: string }[];
  is_operator?: boolean;
  cast_type?: { id: string };
  /** The sides of a comparison, a join or a set operation. */
  left?: SyntaxNode;
  right?: SyntaxNode;
  join_type?: string;
  condition?: SyntaxNode | null;
  /** The parts of BETWEEN. */
  input?: SyntaxNode;
  lower?: SyntaxNode;
  upper?: SyntaxNode;
  /** The parameters of a lambda. */
  lhs?: SyntaxNode;
  subquery?: { node: QueryNode };
  subquery_type?: string;
  comparison_type?: string;
  distinct_on_targets?: SyntaxNode[];
  /** A window's PARTITION BY, and the kinds of its frame's bounds. */
  partitions?: SyntaxNode[];
  start?: string;
  end?: string;
}

export interface QueryNode extends SyntaxNode {
  modifiers: SyntaxNode[];
  select_list: SyntaxNode[];
  from_table: SyntaxNode;
  where_clause: SyntaxNode | null;
  group_expressions: SyntaxNode[];
  group_sets: number[][];
  aggregate_handling: string;
  having: SyntaxNode | null;
  qualify: SyntaxNode | null;
}

type ParseResult = { error: false; statements: { node: QueryNode }[] } | ParseFailure;
interface ParseFailure {
  error: true;
  error_type: string;
  error_message: string;
  position?: string;
}

const JSON_TOKEN = /"(?:[^"\\]|\\.)*"|-?(?:\d[\d.eE+-]*|Infinity)|NaN/g;

/** JavaScript would round a 64-bit constant, so numbers that it cannot give back as written are kept as text. */
function readTree(json: string): ParseResult {
  const isExact = (token: string): boolean => Number.isSafeInteger(Number(token)) && String(Number(token)) === token;
  return JSON.parse(
    json.replace(JSON_TOKEN, (token) => (token[0] === '"' || isExact(token) ? token : `{"$n":"${token}"}`)),
  );
}

function writeTree(tree: unknown): string {
  return JSON.stringify(tree).replace(/\{"\$n":"([^"]*)"\}/g, '$1');
}

async function call(connection: DuckDBConnection, name: string, text: string): Promise<string> {
  return String((await connection.runAndReadAll(`SELECT ${name}(${sqlText(text)})`)).getRows()[0][0]);
}

/** `place` names the SQL in a message, as in `SQL step "trips"`. */
export async function parseQuery(connection: DuckDBConnection, sql: string, place: string): Promise<QueryNode> {
  if (sql.includes('\0')) throw new EmberlineError('BAD_SQL', `${place} holds a NUL character. Remove it.`);
  const parsed = readTree(await call(connection, 'json_serialize_sql', sql));
  if (parsed.error && parsed.error_type === 'parser') throw syntaxError(parsed, sql, place);
  if (parsed.error || parsed.statements.length !== 1) {
    const mend = /\bpivot\b/i.test(sql)
      ? "List a PIVOT's values, as in ON kind IN ('a', 'b')."
      : 'Give each SELECT a step of its own.';
    throw new EmberlineError('BAD_SQL', `${place} must be exactly one SELECT. ${mend}`);
  }
  const query = parsed.statements[0].node;
  // It binds the SQL in its argument as the query runs, and so would open files that are no source.
  if (nodesOf(query).some((node) => node.function_name?.toLowerCase() === 'json_serialize_plan')) {
    throw new EmberlineError(
      'BAD_SQL',
      `${place} calls json_serialize_plan(), but SQL can read only sources and earlier steps. Remove it.`,
    );
  }
  return query;
}

function syntaxError({ error_message, position }: ParseFailure, sql: string, place: string): EmberlineError {
  const lines = sql.trimEnd().split('\n');
  const before = [...sql].slice(0, Number(position ?? sql.length)).join('');
  const line = Math.min(lines.length, before.split('\n').length);
  return new EmberlineError(
    'BAD_SQL',
    `${place}, line ${line}: ${error_message.split('\n')[0]}, in ${quoted(lines[line - 1].trim())}. ` +
      'Correct the SQL there or just before.',
  );
}

export function printQuery(connection: DuckDBConnection, query: QueryNode): Promise<string> {
  return call(connection, 'json_deserialize_sql', writeTree({ error: false, statements: [{ node: query }] }));
}

/**
 * The query in a form that DuckDB prints back with the same meaning, if there is one. Left alone, it prints the
 * DOUBLE 1e0 as the DECIMAL 1.0; any other such change is detected when the printed text is parsed again.
 */
export async function printable(connection: DuckDBConnection, query: QueryNode): Promise<QueryNode | undefined> {
  const safe = rewrite(query, (node) => {
    if (node.class !== 'CONSTANT' || node.value?.type.id !== 'DOUBLE') return undefined;
    const value = { ...node.value, type: { ...node.value.type, id: 'VARCHAR' }, value: writeTree(node.value.value) };
    const child = { ...node, alias: '', value };
    return {
      class: 'CAST',
      type: 'OPERATOR_CAST',
      alias: node.alias,
      child,
      cast_type: node.value.type,
      try_cast: false,
    };
  });
  const again = readTree(await call(connection, 'json_serialize_sql', await printQuery(connection, safe)));
  return !again.error && treeText(again.statements[0].node) === treeText(safe) ? safe : undefined;
}

/** Text that is equal for trees that differ only in where their parts stand in the SQL. */
export function treeText(tree: SyntaxNode): string {
  return JSON.stringify(tree, (key, value) => (key === 'query_location' ? undefined : value));
}

/** Every node of a tree, parents first. */
export function nodesOf(tree: unknown, found: SyntaxNode[] = []): SyntaxNode[] {
  if (tree === null || typeof tree !== 'object') return found;
  if (!Array.isArray(tree)) found.push(tree);
  for (const member of Object.values(tree)) nodesOf(member, found);
  return found;
}

/** A copy in which each node for which `replace` gives something is replaced by that, whole. */
export function rewrite<T>(tree: T, replace: (node: SyntaxNode) => SyntaxNode | undefined): T {
  if (tree === null || typeof tree !== 'object') return tree;
  if (Array.isArray(tree)) return tree.map((member) => rewrite(member, replace)) as T;
  const copy = (): object =>
    Object.fromEntries(Object.entries(tree).map(([key, member]) => [key, rewrite(member, replace)]));
  return (replace(tree) ?? copy()) as T;
}

/** Parses generated expressions. */
export async function parseExpressions(connection: DuckDBConnection, expressions: string[]): Promise<SyntaxNode[]> {
  if (expressions.length === 0) return [];
  return (await parseQuery(connection, `SELECT ${expressions.join(', ')}`, 'Generated SQL')).select_list;
}

/** An expression's SQL, in brackets. */
export async function printExpression(connection: DuckDBConnection, expression: SyntaxNode): Promise<string> {
  const sql = await printQuery(connection, selectNode([{ ...expression, alias: '' }]));
  return `(${sql.replace(/^SELECT /, '')})`;
}

export function columnNode(name: string, table?: string): SyntaxNode {
  return { class: 'COLUMN_REF', type: 'COLUMN_REF', alias: '', column_names: table ? [table, name] : [name] };
}

export function starNode(): SyntaxNode {
  return {
    class: 'STAR',
    type: 'STAR',
    alias: '',
    relation_name: '',
    exclude_list: [],
    replace_list: [],
    columns: false,
  };
}

export function trueNode(): SyntaxNode {
  const value = { type: { id: 'BOOLEAN' }, is_null: false, value: true };
  return { class: 'CONSTANT', type: 'VALUE_CONSTANT', alias: '', value };
}

export function comparisonNode(type: string, left: SyntaxNode, right: SyntaxNode): SyntaxNode {
  return { class: 'COMPARISON', type, alias: '', left, right };
}

/** The parts of a condition that AND joins. */
export function conjunctsOf(condition: SyntaxNode | null | undefined): SyntaxNode[] {
  if (!condition) return [];
  return condition.type === 'CONJUNCTION_AND' ? (condition.children ?? []).flatMap(conjunctsOf) : [condition];
}

export function conjunctionOf(children: SyntaxNode[]): SyntaxNode {
  if (children.length < 2) return children[0] ?? trueNode();
  return { class: 'CONJUNCTION', type: 'CONJUNCTION_AND', alias: '', children };
}

export function tableNode(name: string, alias: string): SyntaxNode {
  return { type: 'BASE_TABLE', alias, sample: null, table_name: name, column_name_alias: [] };
}

export function joinNode(
  type: string,
  isAsOf: boolean,
  [left, right]: SyntaxNode[],
  condition: SyntaxNode,
): SyntaxNode {
  const ref_type = isAsOf ? 'ASOF' : 'REGULAR';
  return { type: 'JOIN', alias: '', sample: null, left, right, condition, join_type: type, ref_type };
}

export function selectNode(
  items: SyntaxNode[],
  from: SyntaxNode = { type: 'EMPTY', alias: '', sample: null },
): QueryNode {
  return {
    type: 'SELECT_NODE',
    modifiers: [],
    cte_map: { map: [] },
    select_list: items,
    from_table: from,
    where_clause: null,
    group_expressions: [],
    group_sets: [],
    aggregate_handling: 'STANDARD_HANDLING',
    having: null,
    sample: null,
    qualify: null,
  };
}
