import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../../spec/columns.js';
import { describe, emptySql, nameList } from '../analysis/bind.js';
import { isSqlError } from '../analysis/errors.js';
import { columnsSeen } from '../analysis/references.js';
import { nodesOf, printQuery, type QueryNode, type SyntaxNode, selectNode, tableNode } from '../analysis/syntax.js';
import { sqlName } from '../duckdb/quote.js';
import { type Key, type Operator, type OperatorInput, type QueryOperator, ROWS } from './operator.js';

const SLOT = '__emberline_slot_';
const SLOTS = new RegExp(`${SLOT}\\d+`, 'g');

/** Thrown where the planner cannot prove a split safe. `reason` completes "it has ...". */
export class CannotSplit extends Error {
  constructor(readonly reason = 'syntax that the planner cannot rewrite') {
    super(reason);
  }
}

export function reasonNotSplit(error: unknown): string {
  if (error instanceof CannotSplit) return error.reason;
  if (isSqlError(error)) return new CannotSplit().reason;
  throw error;
}

/** How a query may run. Its tables go by their `table_name`. */
export interface QueryFacts
  extends Partial<Pick<QueryOperator, 'origins' | 'merged' | 'reason' | 'order' | 'mostRows' | 'shrinks'>> {
  /** The tables that `origins` count, in order. The query's other tables follow them. */
  tables?: SyntaxNode[];
  drivers?: SyntaxNode[];
  keys?: Map<SyntaxNode, Key[]>;
  /** The part of the query that decides which columns are always read. The default is all of it. */
  reading?: QueryNode;
  /** The result's column names, if not the query's own. */
  names?: string[];
}

/**
 * Adds one step's operators to a list. While a query is being split, each mention of a table has a name of its own,
 * called a slot, for an empty view of that table. DuckDB can then bind any part of the query by itself.
 */
export class OperatorBuilder {
  private readonly slots = new Map<string, { from: number; isDeclared: boolean }>();

  constructor(
    readonly connection: DuckDBConnection,
    readonly operators: Operator[],
    private readonly step: Pick<Operator, 'place' | 'clock'>,
  ) {}

  /** A new mention, for a FROM, of an operator's result. */
  table(from: number, alias = ROWS): SyntaxNode {
    const name = `${SLOT}${this.slots.size}`;
    this.slots.set(name, { from, isDeclared: false });
    return tableNode(name, alias);
  }

  operatorOf({ table_name = '' }: SyntaxNode): number {
    const slot = this.slots.get(table_name);
    if (!slot) throw new CannotSplit();
    return slot.from;
  }

  columnsOf(table: SyntaxNode | number): ColumnSchema[] {
    return this.operators[typeof table === 'number' ? table : this.operatorOf(table)].columns;
  }

  /** The query's SQL, which can then be bound on the connection. */
  async print(query: QueryNode): Promise<string> {
    const sql = await printQuery(this.connection, query);
    for (const name of sql.match(SLOTS) ?? []) {
      const slot = this.slots.get(name);
      if (!slot || slot.isDeclared) continue;
      await this.connection.run(`CREATE OR REPLACE TEMP VIEW ${name} AS ${emptySql(this.columnsOf(slot.from))}`);
      slot.isDeclared = true;
    }
    return sql;
  }

  /** The query's columns, some of which may share a name. Undefined if it does not bind. */
  async describe(query: QueryNode): Promise<ColumnSchema[] | undefined> {
    try {
      return await describe(this.connection, await this.print(query));
    } catch (error) {
      if (isSqlError(error)) return undefined;
      throw error;
    }
  }

  /** The type of an expression over one table's rows. Undefined if it needs anything else. */
  async typeOf(expression: SyntaxNode, table: SyntaxNode): Promise<string | undefined> {
    const columns = await this.describe(selectNode([expression], table));
    return columns?.length === 1 ? columns[0].type : undefined;
  }

  /** The query's columns, as a query around it would name them. */
  async resultOf(query: QueryNode): Promise<ColumnSchema[]> {
    const columns = await describe(this.connection, `FROM (${await this.print(query)})`);
    // A column with no alias is named after its SQL, which may hold a slot.
    return columns.map((column, at) =>
      column.name.includes(SLOT) ? { ...column, name: `__emberline_${at}` } : column,
    );
  }

  add(operator: DistributiveOmit<Operator, 'place' | 'clock'>): number {
    return this.operators.push({ ...this.step, ...operator }) - 1;
  }

  async addQuery(query: QueryNode, facts: QueryFacts): Promise<number> {
    const { tables = [], drivers = [], keys, names, merged, reading, ...rest } = facts;
    const columns = (await this.resultOf(query)).map((column, at) => ({ ...column, name: names?.[at] ?? column.name }));
    // One item can give several columns, as unnest does for a struct. Nothing is then known of any of them.
    const origins = rest.origins?.length === columns.length ? rest.origins : undefined;
    const mentions = nodesOf(query).filter((node) => node.type === 'BASE_TABLE');
    const slots = [...new Set([...tables, ...mentions].map(({ table_name = '' }) => table_name))];
    // Slots are numbered within the step, so they would make cache keys depend on the rest of it.
    const renumbered = (sql: string): string => sql.replace(SLOTS, (name) => `__emberline_${slots.indexOf(name)}th`);
    const named = (sql: string): string => `FROM (${renumbered(sql)}) AS step(${nameList(columns)})`;
    const inputs = slots.map((name): OperatorInput => {
      const isIt = (table: SyntaxNode): boolean => table.table_name === name;
      const from = this.operatorOf({ table_name: name });
      const own = [...(keys ?? [])].find(([table]) => isIt(table))?.[1];
      return {
        from,
        table: renumbered(name),
        reads: columnsSeen((origins && reading) ?? query, this.columnsOf(from), 0).map((column) => column.name),
        drives: drivers.some(isIt),
        keys: own?.length ? own : undefined,
      };
    });
    return this.add({
      kind: 'query',
      sql: named(await this.print(query)),
      inputs,
      columns,
      ...rest,
      origins: origins ?? columns.map(() => null),
      merged: merged && { ...merged, partial: renumbered(merged.partial), merge: named(merged.merge) },
    });
  }

  /** Picks, renames and casts columns. One that has no `from` is NULL. */
  project(from: number, wanted: (ColumnSchema & { from?: string })[]): number {
    const given = this.columnsOf(from);
    const types = new Map(given.map(({ name, type }) => [name, type]));
    const isCopy = (column: (typeof wanted)[number]): boolean => types.get(column.from ?? '') === column.type;
    const isSame = (column: (typeof wanted)[number], at: number): boolean =>
      isCopy(column) && column.from === column.name && column.name === given[at].name;
    if (wanted.length === given.length && wanted.every(isSame)) return from;
    const items = wanted.map((column) => {
      const value = column.from === undefined ? 'NULL' : `${ROWS}.${sqlName(column.from)}`;
      return `${isCopy(column) ? value : `CAST(${value} AS ${column.type})`} AS ${sqlName(column.name)}`;
    });
    const reads = wanted.flatMap((column) => (isCopy(column) ? [] : (column.from ?? [])));
    return this.add({
      kind: 'query',
      sql: `SELECT ${items.join(', ')} FROM ${ROWS}`,
      inputs: [{ from, table: ROWS, reads, drives: true }],
      columns: wanted.map(({ name, type }) => ({ name, type })),
      origins: wanted.map((column) =>
        isCopy(column) ? { input: 0, column: column.from as string, takesFilters: true } : null,
      ),
      order: 'keeps',
    });
  }

  /** Gives the first columns these names, and keeps the first `count`. */
  rename(from: number, names: readonly string[], count?: number): number {
    const columns = this.columnsOf(from).slice(0, count);
    return this.project(
      from,
      columns.map(({ name, type }, at) => ({ name: names[at] ?? name, type, from: name })),
    );
  }
}

type DistributiveOmit<T, Omitted extends PropertyKey> = T extends unknown ? Omit<T, Omitted> : never;
