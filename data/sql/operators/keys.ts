import type { ColumnSchema } from '../../../spec/columns.js';
import { describeOver } from '../analysis/bind.js';
import { functionName, UNNESTING_FUNCTIONS } from '../analysis/functions.js';
import { folded } from '../analysis/references.js';
import { columnNode, nodesOf, printExpression, rewrite, type SyntaxNode } from '../analysis/syntax.js';
import { sqlName } from '../duckdb/quote.js';
import type { OperatorBuilder } from './builder.js';
import { columnOf, findColumn } from './names.js';
import { type Key, ROWS } from './operator.js';

/** DuckDB hashes -5 differently as an INTEGER and as a BIGINT, so these are all hashed as BIGINT. */
const FITS_BIGINT = /^(U?(TINYINT|SMALLINT|INTEGER)|BIGINT)$/;
const NESTED = /[[]|^(STRUCT|MAP|UNION)\(/;

/** An expression over the rows of one table. */
interface Operand {
  sql: string;
  label: string;
  type: string;
  column?: string;
}

function columnOperand({ name, type }: ColumnSchema): Operand {
  return { sql: sqlName(name), label: name.replace(/^__emberline_\d+\./, ''), type, column: name };
}

/** Undefined for a constant, or for an expression that needs more than one row of `table`. */
async function operandOf(builder: OperatorBuilder, node: SyntaxNode, table: SyntaxNode): Promise<Operand | undefined> {
  const scope = { alias: table.alias ?? '', columns: builder.columnsOf(table) };
  const column = columnOf(node, scope);
  if (column) return columnOperand(column);
  const nodes = nodesOf(node);
  const needsMore = (part: SyntaxNode): boolean =>
    part.class === 'SUBQUERY' || part.class === 'WINDOW' || UNNESTING_FUNCTIONS.has(functionName(part));
  if (!nodes.some((part) => part.column_names) || nodes.some(needsMore)) return undefined;
  const qualifiedBy = (alias: string): SyntaxNode =>
    rewrite({ ...node, alias: '' }, (part) => {
      const [first, second, ...rest] = part.column_names ?? [];
      if (!second || folded(first) !== folded(scope.alias) || !findColumn(scope.columns, second)) return undefined;
      return { ...columnNode(second), column_names: [...(alias ? [alias] : []), second, ...rest] };
    });
  const sql = await printExpression(builder.connection, qualifiedBy(ROWS));
  // The key is computed before any filter that would have removed a row for which it fails. TRY also refuses aggregates.
  const bound = await describeOver(builder.connection, ROWS, scope.columns, `SELECT TRY(${sql}) FROM ${ROWS}`);
  if (bound?.length !== 1) return undefined;
  const printed = await printExpression(builder.connection, qualifiedBy(''));
  const label = printed.replace(/^\(\((.*)\)\)$|^\((.*)\)$/s, '$1$2').replace(/"(?:__emberline_\d+\.)?(\w+)"/g, '$1');
  return { sql: `TRY(${sql})`, label, type: bound[0].type };
}

/** `compared` is the type in which DuckDB compares the operand. */
function keyOf({ sql, label, type, column }: Operand, compared = type): Key {
  const isExact = type === compared || (FITS_BIGINT.test(type) && FITS_BIGINT.test(compared));
  const value = isExact ? sql : `TRY_CAST(${sql} AS ${compared})`;
  return { sql: FITS_BIGINT.test(compared) ? `${value}::BIGINT` : value, label, column: isExact ? column : undefined };
}

export function columnKeys(columns: readonly ColumnSchema[]): Key[] {
  return columns.map((column) => keyOf(columnOperand(column)));
}

/** Leaving out an expression only makes buckets coarser, so those that cannot be keys are dropped. */
export async function keysOf(builder: OperatorBuilder, nodes: SyntaxNode[], table: SyntaxNode): Promise<Key[]> {
  const keys: Key[] = [];
  for (const node of nodes) {
    const operand = await operandOf(builder, node, table);
    if (operand) keys.push(keyOf(operand));
  }
  return keys;
}

async function comparedType(builder: OperatorBuilder, left: string, right: string): Promise<string | undefined> {
  if (left === right) return left;
  if (NESTED.test(left) || NESTED.test(right)) return undefined;
  const columns = [left, right].map((type, at) => ({ name: `c${at}`, type }));
  const common = await describeOver(builder.connection, ROWS, columns, `SELECT coalesce(c0, c1) FROM ${ROWS}`);
  // Only a comparison mixes text with other types, and it casts the text.
  return common?.[0].type ?? (left === 'VARCHAR' ? right : right === 'VARCHAR' ? left : undefined);
}

/** The keys of two tables, for pairs of expressions that must be equal. */
export async function matchingKeys(
  builder: OperatorBuilder,
  pairs: [SyntaxNode, SyntaxNode][],
  tables: [SyntaxNode, SyntaxNode],
): Promise<Map<SyntaxNode, Key[]>> {
  const keys: [Key[], Key[]] = [[], []];
  for (const pair of pairs) {
    const left = await operandOf(builder, pair[0], tables[0]);
    const right = await operandOf(builder, pair[1], tables[1]);
    const compared = left && right && (await comparedType(builder, left.type, right.type));
    if (!compared) continue;
    keys[0].push(keyOf(left, compared));
    keys[1].push(keyOf(right, compared));
  }
  return new Map(tables.map((table, at) => [table, keys[at]]));
}

/** The two sides of `a = b` or `a IS NOT DISTINCT FROM b`, both ways round. */
export function equalSides({ type, left, right }: SyntaxNode): [SyntaxNode, SyntaxNode][] {
  if (!left || !right || (type !== 'COMPARE_EQUAL' && type !== 'COMPARE_NOT_DISTINCT_FROM')) return [];
  return [
    [left, right],
    [right, left],
  ];
}
