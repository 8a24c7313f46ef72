// Takes from a planner's operators the plan of one table.
import type { DuckDBConnection } from '@duckdb/node-api';
import { isAlways, type Predicate } from '../sql/analysis/conditions.js';
import { conditionsOf, earlyFilterSql, filterOf } from '../sql/analysis/filters.js';
import { clockName } from '../sql/analysis/functions.js';
import { nodesOf } from '../sql/analysis/syntax.js';
import { predicatesOf } from '../sql/operators/demand.js';
import type { Operator } from '../sql/operators/operator.js';
import { type EtlPlan, type OperatorGraph, type Relation, rowWiseLink, withQuery } from './plan.js';
import type { Planner } from './planner.js';
import { withPlanningSession } from './session.js';
import { sizeOfSource } from './sizes.js';

/** The operators that a table needs, numbered anew. */
function operatorsFor(planner: Planner, table: string): Operator[] {
  const ids = planner.behind(planner.operatorOf(table));
  const places = new Map(ids.map((id, place) => [id, place]));
  return ids.map((id) => {
    const operator = planner.operators[id];
    return {
      ...operator,
      inputs: operator.inputs.map((input) => ({ ...input, from: places.get(input.from) as number })),
    };
  });
}

/** What a source's rows must meet to have any effect on a table, by the source's number. */
export async function sourcePredicates(
  connection: DuckDBConnection,
  planner: Planner,
  table: string,
): Promise<Map<number, Predicate>> {
  const operators = operatorsFor(planner, table);
  const predicates = await predicatesOf(connection, operators);
  return new Map(
    operators.flatMap((operator, id) => (operator.kind === 'source' ? [[operator.source, predicates[id]]] : [])),
  );
}

async function filtersOf(connection: DuckDBConnection, operators: Operator[]): Promise<OperatorGraph['filters']> {
  const filters: OperatorGraph['filters'] = [];
  for (const [id, predicate] of (await predicatesOf(connection, operators)).entries()) {
    if (isAlways(predicate)) {
      filters.push(null);
      continue;
    }
    const filter = await filterOf(connection, predicate);
    const reads = [...new Set(conditionsOf(filter).flatMap(({ columns }) => columns))];
    const isText = (name: string): boolean =>
      operators[id].columns.some((column) => column.name === name && column.type === 'VARCHAR');
    // The condition may come from any later step, so it is given the finest clock that one of them sees.
    const clocks = nodesOf(predicate).some(clockName) ? operators.slice(id).flatMap(({ clock }) => clock ?? []) : [];
    const clock = clocks.find((own) => own.includes('T')) ?? clocks[0];
    filters.push({ sql: earlyFilterSql(filter, isText), reads, clock });
  }
  return filters;
}

/** Holds only the sources and steps that the table really needs. */
export async function planOfTable(
  planner: Planner,
  name: string,
  given: Omit<EtlPlan, 'graph' | 'table'>,
  settings: Pick<OperatorGraph, 'sizes' | 'work'>,
): Promise<EtlPlan> {
  const sources: EtlPlan['sources'] = [];
  const operators = operatorsFor(planner, name).map((operator) =>
    operator.kind === 'source' ? { ...operator, source: sources.push(given.sources[operator.source]) - 1 } : operator,
  );
  const { columns } = operators[operators.length - 1];
  if (operators.every(({ kind }) => kind === 'source' || kind === 'rowWise')) {
    let relation: Relation = { base: { source: 0 }, links: [], columns };
    for (const operator of operators)
      if (operator.kind === 'rowWise') relation = withQuery(relation, rowWiseLink(operator));
    return { ...given, sources, table: { name, relation } };
  }
  const isSmall = sources.every((source) => sizeOfSource(source).rows <= settings.sizes.smallRows);
  const filters = isSmall
    ? []
    : await withPlanningSession(given.timeZone, (connection) => filtersOf(connection, operators));
  const relation = { base: { concat: [] }, links: [], columns };
  return { ...given, sources, graph: { operators, filters, ...settings }, table: { name, relation } };
}
