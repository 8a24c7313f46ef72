// Turns the joins of a SELECT into operators of two inputs each, and leaves a SELECT that reads one table.
import { folded } from '../analysis/references.js';
import {
  columnNode,
  conjunctionOf,
  conjunctsOf,
  joinNode,
  nodesOf,
  type QueryNode,
  rewrite,
  type SyntaxNode,
  selectNode,
  starNode,
} from '../analysis/syntax.js';
import { CannotSplit, type OperatorBuilder } from './builder.js';
import { impliedBy } from './implied-conditions.js';
import {
  aliasOf,
  columnIdsIn,
  type Join,
  type JoinColumn,
  JoinReader,
  type JoinTree,
  type Lateral,
  named,
  resolveExpression,
  resolveName,
} from './join-tree.js';
import { equalSides, matchingKeys } from './keys.js';
import { expandStars, ownNodes } from './names.js';
import { type Origin, ROWS } from './operator.js';
import { correlatedKeys, type SplitQuery } from './subqueries.js';

const ALIASES = ['__emberline_left', '__emberline_right'];

/** An operator, and the ids of the joined columns that it holds, in its order. */
interface Side {
  from: number;
  ids: number[];
}

/** Removes from `conditions` those that mention only these columns, and gives them. */
function takeCovered(conditions: Set<SyntaxNode>, ids: number[]): SyntaxNode[] {
  const covered = [...conditions].filter((condition) => mentionsOnly(condition, ids));
  for (const condition of covered) conditions.delete(condition);
  return covered;
}

function mentionsOnly(expression: SyntaxNode, ids: number[]): boolean {
  const mentioned = columnIdsIn(expression);
  return mentioned.length > 0 && mentioned.every((id) => ids.includes(id));
}

function equalities(conditions: Iterable<SyntaxNode>, left: number[], right: number[]): [SyntaxNode, SyntaxNode][] {
  return [...conditions].flatMap(equalSides).filter(([a, b]) => mentionsOnly(a, left) && mentionsOnly(b, right));
}

/** Adds to `conditions` those of a run of inner joins, and gives the items that it joins. */
function innerItems(tree: JoinTree, conditions: Set<SyntaxNode>): JoinTree[] {
  if (tree.kind !== 'join' || tree.type !== 'INNER' || tree.isAsOf) return [tree];
  for (const condition of tree.conditions) conditions.add(condition);
  return [...innerItems(tree.left, conditions), ...innerItems(tree.right, conditions)];
}

class JoinSplitter {
  /** What each column is called in the operators. One that a bare name reaches keeps that name. */
  private readonly names: string[];

  constructor(
    private readonly builder: OperatorBuilder,
    private readonly root: JoinTree,
    columns: JoinColumn[],
  ) {
    const keepsName = (column: JoinColumn): boolean =>
      root.visible.includes(column) && named(root.visible, column.name).length === 1;
    this.names = columns.map((column) => (keepsName(column) ? column.name : `__emberline_${column.id}.${column.name}`));
  }

  /** The conditions that the tree's own columns decide are applied as early as is safe, and leave the set. */
  async split(tree: JoinTree, conditions: Set<SyntaxNode>): Promise<Side> {
    const side = await this.splitUnfiltered(tree, conditions);
    return this.filter(side, takeCovered(conditions, side.ids));
  }

  async filter(side: Side, conditions: SyntaxNode[]): Promise<Side> {
    if (conditions.length === 0) return side;
    const table = this.builder.table(side.from);
    const where_clause = this.written(conjunctionOf(conditions), () => ROWS);
    const query = { ...selectNode([starNode()], table), where_clause };
    const from = await this.builder.addQuery(query, {
      drivers: [table],
      origins: this.originsOf(side, 0),
      reading: { ...query, select_list: [] },
      shrinks: true,
    });
    return { ...side, from };
  }

  /** A reference to a column of the last operator, which the rest of the query reads as ROWS. */
  reference(column: JoinColumn, members: string[] = []): SyntaxNode {
    return { ...columnNode(''), column_names: [ROWS, this.names[column.id], ...members] };
  }

  /** Points names such as `t.x` at ROWS, except where a subquery has a table `t` of its own. Bare names stay as they are. */
  requalify<T>(tree: T, scope: JoinTree = this.root, hidden: string[] = []): T {
    return rewrite(tree, (node) => {
      if (node !== tree && node.type === 'SELECT_NODE') {
        const own = ownNodes((node as QueryNode).from_table).flatMap((table) =>
          'sample' in table ? aliasOf(table) : [],
        );
        return this.requalify(node, scope, [...hidden, ...own.map(folded)]);
      }
      const names = node.column_names ?? [];
      const found = names.length > 1 && !hidden.includes(folded(names[0])) ? resolveName(names, scope) : undefined;
      if (!found || found.members.length !== names.length - 2) return undefined;
      return { ...this.reference(found.column, found.members), alias: node.alias };
    });
  }

  private async splitUnfiltered(tree: JoinTree, conditions: Set<SyntaxNode>): Promise<Side> {
    if (tree.kind === 'table') {
      const ids = tree.visible.map(({ id }) => id);
      return { from: this.builder.rename(tree.from, this.namesOf(ids)), ids };
    }
    if (tree.kind === 'lateral') return this.lateral(tree, await this.split(tree.left, conditions));
    if (tree.type === 'INNER' && !tree.isAsOf) return this.innerJoins(tree, conditions);
    // A WHERE may run early on a side whose rows are never replaced by NULLs, and an ON on a side that only offers matches.
    const own = new Set(tree.conditions);
    const offersMatches = ['LEFT', 'SEMI', 'ANTI'].includes(tree.type) && !tree.isAsOf;
    const left = await this.split(tree.left, ['RIGHT', 'FULL'].includes(tree.type) ? new Set() : conditions);
    const early = new Set(
      offersMatches
        ? takeCovered(
            own,
            tree.right.qualified.map(({ id }) => id),
          )
        : [],
    );
    const right = await this.split(tree.right, early);
    return this.join(left, right, { ...tree, conditions: [...own] });
  }

  /** Joins the items as they are written, except that one with no key to those before it waits until it has one. */
  private async innerJoins(tree: Join, conditions: Set<SyntaxNode>): Promise<Side> {
    const waiting: Side[] = [];
    const own = new Set<SyntaxNode>();
    const items = innerItems(tree, own);
    for (const condition of own) conditions.add(condition);
    for (const item of items) waiting.push(await this.split(item, conditions));
    let joined = waiting.shift() as Side;
    while (waiting.length > 0) {
      const { ids } = joined;
      const keyed = waiting.findIndex((side) => equalities(conditions, ids, side.ids).length > 0);
      const [next] = waiting.splice(Math.max(0, keyed), 1);
      const covered = takeCovered(conditions, [...ids, ...next.ids]);
      joined = await this.join(joined, next, { type: 'INNER', isAsOf: false, conditions: covered, coalesced: [] });
    }
    // These mention no column, as in ON false, and must not outlast an outer join around this one.
    return this.filter(
      joined,
      [...own].filter((condition) => conditions.delete(condition)),
    );
  }

  private async join(
    left: Side,
    right: Side,
    { type, isAsOf, conditions, coalesced }: Pick<Join, 'type' | 'isAsOf' | 'conditions' | 'coalesced'>,
  ): Promise<Side> {
    const tables: [SyntaxNode, SyntaxNode] = [
      this.builder.table(left.from, ALIASES[0]),
      this.builder.table(right.from, ALIASES[1]),
    ];
    const aliasFor = (id: number): string => ALIASES[left.ids.includes(id) ? 0 : 1];
    const column = (id: number): SyntaxNode => columnNode(this.names[id], aliasFor(id));
    const keepsRight = type !== 'SEMI' && type !== 'ANTI';
    const copied = [...left.ids, ...(keepsRight ? right.ids : [])];
    const merged = coalesced.map(([, ...sides]) => ({
      class: 'OPERATOR',
      type: 'OPERATOR_COALESCE',
      alias: '',
      children: sides.map(({ id }) => column(id)),
    }));
    const ids = [...copied, ...coalesced.map(([{ id }]) => id)];
    const condition = this.written(conjunctionOf(conditions), aliasFor);
    const query = selectNode([...copied.map(column), ...merged], joinNode(type, isAsOf, tables, condition));
    const pairs = equalities(conditions, left.ids, right.ids);
    const from = await this.builder.addQuery(query, {
      tables,
      // A side may be copied to every partition unless its own unmatched rows are part of the result.
      drivers: [
        ...(type === 'RIGHT' || type === 'FULL' ? [] : [tables[0]]),
        ...(!isAsOf && (type === 'INNER' || type === 'RIGHT') ? [tables[1]] : []),
      ],
      keys: await matchingKeys(this.builder, this.written(pairs, aliasFor), tables),
      origins: [
        ...this.originsOf(left, 0, type === 'RIGHT' || type === 'FULL', !isAsOf || type === 'INNER' || type === 'LEFT'),
        ...(keepsRight ? this.originsOf(right, 1, type === 'LEFT' || type === 'FULL', !isAsOf) : []),
        ...merged.map(() => null),
      ],
      reading: { ...query, select_list: merged },
      names: this.namesOf(ids),
      reason: 'a join of large tables with no equal keys',
      shrinks: !keepsRight,
    });
    return { from, ids };
  }

  private async lateral({ left: scope, join, own }: Lateral, left: Side): Promise<Side> {
    const table = this.builder.table(left.from);
    const from_table: SyntaxNode = { ...this.requalify({ ...join, left: undefined }, scope), left: table };
    const query = selectNode([starNode()], from_table);
    const ids = [...left.ids, ...own.map(({ id }) => id)];
    const inner = from_table.right?.subquery?.node;
    const from = await this.builder.addQuery(query, {
      tables: [table],
      drivers: [table],
      keys: inner && (await correlatedKeys(this.builder, inner, table)),
      origins: [...this.originsOf(left, 0), ...own.map(() => null)],
      reading: { ...query, select_list: [] },
      names: this.namesOf(ids),
      reason: 'a LATERAL join of large tables with no equal keys',
    });
    return { from, ids };
  }

  private namesOf(ids: number[]): string[] {
    return ids.map((id) => this.names[id]);
  }

  private originsOf({ ids }: Side, input: number, isOptional = false, allowsFilters = true): Origin[] {
    return this.namesOf(ids).map((column) => ({
      input,
      column,
      isOptional,
      takesFilters: allowsFilters && !isOptional,
    }));
  }

  /** Puts references to an operator's inputs in place of the resolved columns. */
  private written<T>(tree: T, aliasFor: (id: number) => string): T {
    return rewrite(tree, ({ class: kind, type, alias = '', column_names: members = [] }) => {
      if (kind !== 'JOIN_COLUMN') return undefined;
      return { ...columnNode(''), alias, column_names: [aliasFor(Number(type)), this.names[Number(type)], ...members] };
    });
  }
}

export async function splitJoins(builder: OperatorBuilder, query: QueryNode, split: SplitQuery): Promise<QueryNode> {
  const reader = new JoinReader(builder, split);
  const tree = await reader.read(query.from_table);
  const splitter = new JoinSplitter(builder, tree, reader.columns);

  const resolved = new Map<SyntaxNode, SyntaxNode>();
  for (const part of conjunctsOf(query.where_clause)) {
    const condition = resolveExpression(part, tree);
    // A name that is not a column may be an alias from the select list, which a join does not have.
    if (condition && !nodesOf(condition).some((node) => node.class === 'COLUMN_REF')) resolved.set(part, condition);
  }
  const given = [...resolved.values()];
  const unplaced = new Set([...given, ...given.flatMap((condition) => impliedBy(condition, reader.columns))]);
  const { from } = await splitter.split(tree, unplaced);
  const remaining = conjunctsOf(query.where_clause).filter(
    (part) => !resolved.has(part) || unplaced.has(resolved.get(part) as SyntaxNode),
  );

  const items = expandStars(query.select_list, (table) =>
    (table ? tree.qualified.filter((column) => folded(column.table) === folded(table)) : tree.visible).map(
      (column) => ({ ...column, node: { ...splitter.reference(column), alias: column.name } }),
    ),
  );
  const { select_list, from_table, modifiers, ...clauses } = query;
  const seesEveryColumn = (node: SyntaxNode): boolean => node.class === 'STAR' || node.class === 'POSITIONAL_REFERENCE';
  if (!items || ownNodes([items, clauses]).some(seesEveryColumn))
    throw new CannotSplit('COLUMNS or RENAME over a join');
  // ORDER BY may use a column's own name, which the column loses if two tables have it.
  const titled = items.map((item) => ({ ...item, alias: item.alias || (item.column_names?.at(-1) ?? '') }));
  const rest = { ...query, select_list: titled, where_clause: remaining.length > 0 ? conjunctionOf(remaining) : null };
  return { ...splitter.requalify({ ...rest, from_table: undefined }), from_table: builder.table(from) };
}
