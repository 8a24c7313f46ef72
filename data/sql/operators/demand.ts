// Works out, from the last operator back, what later operators need of each: its columns, its rows and their order.
import type { DuckDBConnection } from '@duckdb/node-api';
import { allOf, anyOf, conditionsOnTable, type Predicate, renamed } from '../analysis/conditions.js';
import { parseQuery } from '../analysis/syntax.js';
import type { Operator } from './operator.js';

/** As many rows as a table can have. JSON has no Infinity. */
export const EVERY_ROW = Number.MAX_SAFE_INTEGER;

export interface Demand {
  /** The others may be NULL. */
  columns: string[];
  /** How many of the first rows are read, in the documented order. With 0, all are read and in any order. */
  orderedRows: number;
  /** Whether the rows need their identity, for a split, a sample or a fit. */
  identified: boolean;
  /** How many operators read it. */
  readers: number;
}

/** What an operator needs of one of its inputs in order to meet the demand on itself. */
export function inputDemand(operator: Operator, demand: Demand, at: number): Omit<Demand, 'readers'> {
  const { columns, orderedRows, identified } = demand;
  const wanted = new Set(columns);
  const copied = (all: boolean): string[] =>
    operator.origins.flatMap((origin, place) => {
      const isOwn = operator.kind === 'concat' || origin?.input === at;
      return origin && isOwn && (all || wanted.has(operator.columns[place].name)) ? origin.column : [];
    });
  const { reads } = operator.inputs[at];
  const unlessUnordered = orderedRows > 0 ? EVERY_ROW : 0;
  switch (operator.kind) {
    case 'source':
    case 'concat':
      return { columns: copied(false), orderedRows, identified: false };
    case 'rowWise':
      return {
        columns: [...reads, ...copied(false)],
        orderedRows: operator.shrinks ? unlessUnordered : orderedRows,
        identified: identified || operator.readsIdentity === true,
      };
    case 'sort': {
      const by = orderedRows > 0 ? operator.orders.map(({ column }) => column) : [];
      return { columns: [...by, ...copied(false)], orderedRows: 0, identified: false };
    }
    case 'result':
      return {
        columns: copied(identified || (operator.sorts && orderedRows > 0)),
        orderedRows: operator.sorts ? 0 : orderedRows,
        identified: false,
      };
    case 'query': {
      const { order, firstRows = EVERY_ROW, shrinks } = operator;
      const isCopy = !shrinks && operator.origins.every(Boolean);
      const kept = order === 'keeps' ? (isCopy ? orderedRows : unlessUnordered) : 0;
      return {
        columns: [...reads, ...copied(false)],
        orderedRows: order === 'needs' ? firstRows : kept,
        identified: false,
      };
    }
  }
}

/** A reader that needs no order needs every row, so the other's first rows are no longer enough. */
function bothOrders(one: number, other: number): number {
  return one > 0 === other > 0 ? Math.max(one, other) : EVERY_ROW;
}

/** `operators` each read only earlier ones, and all lead to the last, of which `last` is asked. */
export function demandsOf(operators: readonly Operator[], last: Omit<Demand, 'readers'>): Demand[] {
  const demands = operators.map((): Demand => ({ columns: [], orderedRows: 0, identified: false, readers: 0 }));
  demands[operators.length - 1] = { ...last, readers: 1 };
  for (let id = operators.length - 1; id >= 0; id--) {
    for (const [at, { from }] of operators[id].inputs.entries()) {
      const [earlier, more] = [demands[from], inputDemand(operators[id], demands[id], at)];
      const wanted = new Set([...earlier.columns, ...more.columns]);
      demands[from] = {
        columns: operators[from].columns.flatMap(({ name }) => (wanted.has(name) ? name : [])),
        orderedRows: earlier.readers === 0 ? more.orderedRows : bothOrders(earlier.orderedRows, more.orderedRows),
        identified: earlier.identified || more.identified,
        readers: earlier.readers + 1,
      };
    }
  }
  return demands;
}

/**
 * For each operator, a condition on its rows that every row which can reach the last operator meets. The operators
 * still run their own filters, so it may let too many rows through, but never too few.
 */
export async function predicatesOf(connection: DuckDBConnection, operators: readonly Operator[]): Promise<Predicate[]> {
  const uses = operators.map((): Predicate[] => []);
  const predicates: Predicate[] = [];
  for (let id = operators.length - 1; id >= 0; id--) {
    const operator = operators[id];
    predicates[id] = anyOf(uses[id]);
    const hasWhere = 'sql' in operator && /\bWHERE\b/i.test(operator.sql);
    const query = hasWhere ? await parseQuery(connection, operator.sql, operator.place) : undefined;
    for (const [at, { from, table }] of operator.inputs.entries()) {
      const names = new Map(
        operator.origins.flatMap((origin, place) => {
          const isOwn = operator.kind === 'concat' || origin?.input === at;
          return origin?.takesFilters && isOwn ? [[operator.columns[place].name, origin.column] as const] : [];
        }),
      );
      const own = query ? [conditionsOnTable(query, table, operators[from].columns)] : [];
      uses[from].push(allOf([...own, renamed(predicates[id], names)]));
    }
  }
  return predicates;
}
