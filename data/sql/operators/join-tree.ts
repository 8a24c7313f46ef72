// Reads a FROM that has joins into a tree, in which every mention of a column is resolved.
import { folded } from '../analysis/references.js';
import {
  comparisonNode,
  conjunctsOf,
  nodesOf,
  rewrite,
  type SyntaxNode,
  selectNode,
  starNode,
} from '../analysis/syntax.js';
import { CannotSplit, type OperatorBuilder } from './builder.js';
import type { SplitQuery } from './subqueries.js';

/** A column of one of the joined tables, or the one that a FULL JOIN makes of two USING columns. */
export interface JoinColumn {
  /** Its place in the list of all of them. */
  id: number;
  table: string;
  name: string;
}

interface Columns {
  /** Those that a table's name can reach. */
  qualified: JoinColumn[];
  /** Those that a star stands for, and that a bare name can reach. */
  visible: JoinColumn[];
}

export type Leaf = Columns & { kind: 'table'; from: number };
/** A subquery or table function that mentions the tables on its left. */
export type Lateral = Columns & { kind: 'lateral'; left: JoinTree; join: SyntaxNode; own: JoinColumn[] };
export type Join = Columns & {
  kind: 'join';
  left: JoinTree;
  right: JoinTree;
  /** INNER, LEFT, RIGHT, FULL, SEMI or ANTI. */
  type: string;
  isAsOf: boolean;
  conditions: SyntaxNode[];
  coalesced: [made: JoinColumn, left: JoinColumn, right: JoinColumn][];
};
export type JoinTree = Leaf | Lateral | Join;

const JOIN_TYPES = ['INNER', 'LEFT', 'RIGHT', 'FULL', 'SEMI', 'ANTI'];

export function named(columns: readonly JoinColumn[], name: string): JoinColumn[] {
  return columns.filter((column) => folded(column.name) === folded(name));
}

/** The column that a name such as `t.address.city` starts with, and the members that follow. */
export function resolveName(names: string[], scope: Columns): { column: JoinColumn; members: string[] } | undefined {
  const [first, second] = names;
  const ofTable = second
    ? named(scope.qualified, second).find(({ table }) => folded(table) === folded(first))
    : undefined;
  if (ofTable) return { column: ofTable, members: names.slice(2) };
  const [column, ...others] = named(scope.visible, first);
  return column && others.length === 0 ? { column, members: names.slice(1) } : undefined;
}

function resolvedNode(column: JoinColumn, members: string[] = []): SyntaxNode {
  return { class: 'JOIN_COLUMN', type: String(column.id), column_names: members };
}

/** The ids of the columns that a resolved expression mentions. */
export function columnIdsIn(expression: SyntaxNode): number[] {
  return nodesOf(expression).flatMap((node) => (node.class === 'JOIN_COLUMN' ? Number(node.type) : []));
}

/** Undefined if the expression has a subquery, or may mean something other than a column by a column's name. */
export function resolveExpression(expression: SyntaxNode, scope: Columns): SyntaxNode | undefined {
  const isUnclear = (node: SyntaxNode): boolean =>
    ['SUBQUERY', 'STAR', 'POSITIONAL_REFERENCE'].includes(node.class ?? '') ||
    nodesOf(node.lhs).some(({ column_names }) => column_names && resolveName(column_names, scope));
  if (nodesOf(expression).some(isUnclear)) return undefined;
  return rewrite(expression, ({ column_names, alias }) => {
    const found = column_names && resolveName(column_names, scope);
    return found && { ...resolvedNode(found.column, found.members), alias };
  });
}

/** The operator that gives the rows of one item of a FROM. */
export async function tableOperator(builder: OperatorBuilder, table: SyntaxNode, split: SplitQuery): Promise<number> {
  if (table.type !== 'BASE_TABLE' && table.type !== 'SUBQUERY') {
    const reason = table.type === 'PIVOT' ? 'PIVOT' : 'no plain table after FROM';
    return builder.addQuery(selectNode([starNode()], table), { reason });
  }
  const from = table.subquery ? await split(table.subquery.node) : builder.operatorOf(table);
  return builder.rename(from, table.column_name_alias ?? []);
}

export function aliasOf(table: SyntaxNode): string {
  return table.alias || table.function?.function_name || 'unnamed_subquery';
}

export class JoinReader {
  readonly columns: JoinColumn[] = [];

  constructor(
    private readonly builder: OperatorBuilder,
    private readonly split: SplitQuery,
  ) {}

  async read(from: SyntaxNode): Promise<JoinTree> {
    const { left, right, join_type: type = '', ref_type } = from;
    if (from.type !== 'JOIN' || !left || !right) {
      const operator = await tableOperator(this.builder, from, this.split);
      const own = this.builder.columnsOf(operator).map(({ name }) => this.newColumn(aliasOf(from), name));
      return { kind: 'table', from: operator, qualified: own, visible: own };
    }
    if (ref_type === 'POSITIONAL') throw new CannotSplit('a POSITIONAL JOIN');
    if (from.alias || !JOIN_TYPES.includes(type)) throw new CannotSplit();
    const first = await this.read(left);
    const standsAlone = right.type === 'BASE_TABLE' || (await this.builder.describe(selectNode([starNode()], right)));
    return standsAlone ? this.join(from, first, await this.read(right)) : this.lateral(from, first);
  }

  private newColumn(table: string, name: string): JoinColumn {
    const column = { id: this.columns.length, table, name };
    this.columns.push(column);
    return column;
  }

  private async lateral(join: SyntaxNode, left: JoinTree): Promise<Lateral> {
    const { right, join_type = '', ref_type = '', using_columns } = join;
    const isPlain = ['INNER', 'LEFT'].includes(join_type) && ['REGULAR', 'CROSS'].includes(ref_type);
    const all = await this.builder.describe(selectNode([starNode()], join));
    if (!right || !all || !isPlain || using_columns?.length || right.type === 'JOIN') throw new CannotSplit();
    const own = all.slice(left.visible.length).map(({ name }) => this.newColumn(aliasOf(right), name));
    const [qualified, visible] = [left.qualified, left.visible].map((columns) => [...columns, ...own]);
    return { kind: 'lateral', left, join, own, qualified, visible };
  }

  private join(from: SyntaxNode, left: JoinTree, right: JoinTree): Join {
    const { join_type: type = '', ref_type, condition } = from;
    const isAsOf = ref_type === 'ASOF';
    const both = { qualified: [...left.qualified, ...right.qualified], visible: [...left.visible, ...right.visible] };
    const conditions = conjunctsOf(condition).map((part) => {
      const resolved = resolveExpression(part, both);
      if (!resolved) throw new CannotSplit('a subquery or a lambda in a join condition');
      return resolved;
    });
    const shared =
      ref_type === 'NATURAL'
        ? left.visible.flatMap(({ name }) => (named(right.visible, name).length > 0 ? name : []))
        : (from.using_columns ?? []);
    const coalesced: Join['coalesced'] = [];
    let { visible } = both;
    for (const [at, name] of shared.entries()) {
      const [[ours, ...more], [theirs, ...others]] = [named(left.visible, name), named(right.visible, name)];
      if (!ours || !theirs || more.length + others.length > 0) throw new CannotSplit();
      const comparison = isAsOf && at === shared.length - 1 ? 'COMPARE_GREATERTHANOREQUALTO' : 'COMPARE_EQUAL';
      conditions.push(comparisonNode(comparison, resolvedNode(ours), resolvedNode(theirs)));
      const shown = type === 'FULL' ? this.newColumn('', ours.name) : type === 'RIGHT' ? theirs : ours;
      if (type === 'FULL') coalesced.push([shown, ours, theirs]);
      visible = visible.filter((column) => column !== theirs).map((column) => (column === ours ? shown : column));
    }
    const columns = type === 'SEMI' || type === 'ANTI' ? left : { qualified: both.qualified, visible };
    return { ...columns, kind: 'join', left, right, type, isAsOf, conditions, coalesced };
  }
}
