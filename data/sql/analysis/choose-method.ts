import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../../spec/columns.js';
import { sqlName } from '../duckdb/quote.js';
import { nameList } from './bind.js';
import { hasMergeable, splitAggregation, type TwoPhaseAggregation } from './grouped.js';
import { isGrouped, modifierOf, obstacleIn } from './references.js';
import { carryRowKey } from './row-wise.js';
import { printable, printQuery, type QueryNode } from './syntax.js';

/** How a SQL step runs on a table that has several partitions. */
export type ExecutionMethod =
  /** On each partition by itself. */
  | { kind: 'rowWise'; sql: string }
  /** `partial` runs on each partition, and `merge` combines the results. */
  | ({ kind: 'merged' } & TwoPhaseAggregation)
  /** As one query over all the rows. `reason` tells the user why, and completes "it has ...". */
  | { kind: 'whole'; reason: string };

/**
 * Runs a query by partition only where that is known to give the same answer as running it whole. `table` is the first
 * table that the query reads, `input` that table's columns, and `output` the query's.
 */
export async function chooseMethod(
  connection: DuckDBConnection,
  parsed: QueryNode,
  table: string,
  input: ColumnSchema[],
  output: ColumnSchema[],
): Promise<ExecutionMethod> {
  const whole = (reason: string): ExecutionMethod => ({ kind: 'whole', reason });
  const obstacle = obstacleIn(parsed);
  if (obstacle) return whole(obstacle);
  const aggregates = isGrouped(parsed) || hasMergeable(parsed);
  const modifier = modifierOf(parsed);
  const limit = aggregates ? undefined : plainLimit(parsed);
  if (modifier && !aggregates && limit === undefined) return whole(modifier);
  const query = await printable(connection, parsed);
  if (!query) return whole('syntax that the planner cannot rewrite');
  if (aggregates) {
    const phases = await splitAggregation(connection, { query, table, input, output });
    return phases ? { kind: 'merged', ...phases } : whole('an aggregate or a grouping that cannot be merged');
  }
  const sql = await carryRowKey(connection, { query: { ...query, modifiers: [] }, table, input, output });
  if (!sql) return whole('an aggregate, or an expression over whole rows');
  if (limit === undefined) return { kind: 'rowWise', sql };
  const partial = `FROM (${await printQuery(connection, query)}) AS step(${nameList(output)})`;
  return { kind: 'merged', partial, partialColumns: output, merge: `SELECT * FROM ${sqlName(table)} LIMIT ${limit}` };
}

/** The count of a lone LIMIT with no OFFSET. The first rows of a table are among the first rows of its partitions. */
function plainLimit({ modifiers }: QueryNode): number | undefined {
  const [first] = modifiers;
  const count = first?.limit?.value;
  const isPlain =
    modifiers.length === 1 && first.type === 'LIMIT_MODIFIER' && !first.offset && count?.type.id === 'INTEGER';
  return isPlain && typeof count.value === 'number' ? count.value : undefined;
}
