import { type ColumnSchema, ROW_KEY } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { SplitSpec } from '../../spec/pipeline/etl.js';
import { formatCount, quoted } from '../../spec/text/wording.js';
import { requireNamed } from '../batch/field.js';
import type { Environment } from '../environment.js';
import { describe, describeOver, emptySql, withTable } from '../sql/analysis/bind.js';
import { explainBindError, explainRunError } from '../sql/analysis/errors.js';
import { clockSeenBy } from '../sql/analysis/functions.js';
import { columnsSeen, isGrouped, obstacleIn } from '../sql/analysis/references.js';
import { KEY_COLUMN } from '../sql/analysis/row-wise.js';
import { parseQuery } from '../sql/analysis/syntax.js';
import { sqlName, sqlText } from '../sql/duckdb/quote.js';
import { isInteger, isMoment, isNumber } from '../sql/duckdb/types.js';
import { ROWS } from '../sql/operators/operator.js';
import { boundSql, type Draw, drawSql } from './draws.js';
import { type EtlPlan, type Relation, withQuery } from './plan.js';
import { wholeMachine, withEtlSession, withPlanningSession } from './session.js';
import { withAllRows } from './stored-parts.js';

const MOST_STRATA = 1000;

/** SQL that is true for a test row and false for any other, and what it needs. */
export interface TestRule {
  sql: string;
  reads: string[];
  clock?: string;
  /** Present when the rule is only a draw on the row's key, which needs no SQL. */
  draw?: Draw;
}

/** A key is hashed as text without trailing zeros, so a row keeps its side when new files widen the type (7 to 7.0). */
function keySql({ name, type }: ColumnSchema): string {
  const text = `${sqlName(name)}::VARCHAR`;
  if (isMoment(type)) return `regexp_replace(${text}, ' 00:00:00$', '')`;
  if (!isNumber(type) || isInteger(type)) return text;
  return `regexp_replace(${text}, '\\.0+$|(\\.\\d*[1-9])0+$', '\\1')`;
}

/** The rule of any split but a stratified one. It is bound to the table, so a wrong name fails here. */
export async function testRule(plan: EtlPlan, split: SplitSpec): Promise<TestRule> {
  if (split.testWhere !== undefined) return conditionRule(plan, split.testWhere);
  const keys = [split.key ?? []].flat().map((name) => requireNamed(plan.table.relation.columns, name, 'split.key'));
  const identity = keys.length > 0 ? `hash(${keys.map(keySql).join(', ')})` : ROW_KEY;
  return {
    sql: `${drawSql(identity, 'split', split.seed)} < ${boundSql(split.test ?? 0)}`,
    reads: keys.map(({ name }) => name),
    ...(keys.length === 0 && { draw: { purpose: 'split', seed: split.seed, share: split.test ?? 0 } }),
  };
}

function conditionRule({ table, time, timeZone }: EtlPlan, condition: string): Promise<TestRule> {
  const place = 'split.testWhere';
  const { columns } = table.relation;
  const refuse = (fault: string): EmberlineError => new EmberlineError('BAD_SQL', `${place} ${fault}`);
  return withPlanningSession(timeZone, async (connection) => {
    await parseQuery(connection, `SELECT ${condition}`, place);
    const select = `SELECT (${condition}\n) FROM ${ROWS}`;
    const query = await parseQuery(connection, select, place);
    const crossRow = (what: string): EmberlineError =>
      refuse(`must depend on one row alone, but it has ${what}. Compute that as a column in an etl step.`);
    const obstacle = obstacleIn(query) ?? (isGrouped(query) ? 'GROUP BY' : undefined);
    if (obstacle) throw crossRow(obstacle);
    const result = await describe(connection, withTable(ROWS, emptySql(columns), select)).catch((error: unknown) => {
      throw explainBindError(error, place, columns);
    });
    if (result.length !== 1 || result[0].type !== 'BOOLEAN') {
      throw refuse(
        `must be true or false, but it gives ${result.map(({ type }) => type).join(', ')}. Write a condition, such as day >= '2016-06-01'.`,
      );
    }
    const sql = `coalesce((${condition}\n), false)`;
    if (!(await describeOver(connection, ROWS, [...columns, KEY_COLUMN], `SELECT ${sql}, ${ROW_KEY} FROM ${ROWS}`)))
      throw crossRow('an aggregate');
    return {
      sql,
      reads: columnsSeen(query, columns).map(({ name }) => name),
      clock: clockSeenBy(query, time, timeZone),
    };
  });
}

export function stratumColumn(
  columns: readonly ColumnSchema[],
  split: SplitSpec | undefined,
  labelCol = '',
): string | undefined {
  if (!split?.stratify) return undefined;
  return requireNamed(columns, split.stratify === true ? labelCol : split.stratify, 'split.stratify').name;
}

function stratumSql(column: string): string {
  return `coalesce(hex(${sqlName(column)}::VARCHAR), 'null')`;
}

/** Each row's stratum and draw, which must be stored before `stratifiedRule` is called. */
export function strataOf(plan: EtlPlan, column: string, split: SplitSpec): Relation {
  const sql = `SELECT ${stratumSql(column)} AS stratum, ${drawSql(ROW_KEY, 'split', split.seed)} AS draw FROM ${ROWS}`;
  const columns = [
    { name: 'stratum', type: 'VARCHAR' },
    { name: 'draw', type: 'UBIGINT' },
  ];
  return withQuery(plan.table.relation, { place: 'split.stratify', table: ROWS, sql, reads: [column] }, columns);
}

/** The rows with the lowest draws in each stratum are held out. A stratum of two or more rows is on both sides. */
export async function stratifiedRule(
  plan: EtlPlan,
  column: string,
  split: SplitSpec,
  env: Environment,
): Promise<TestRule> {
  const bounds = await withEtlSession(plan, env, wholeMachine(env), (connection) =>
    withAllRows(plan, strataOf(plan, column, split), env, async (rows) => {
      const sizes = (
        await connection.runAndReadAll(`SELECT stratum FROM (${rows}) GROUP BY ALL LIMIT ${MOST_STRATA + 1}`)
      ).getRows();
      if (sizes.length > MOST_STRATA) {
        throw new EmberlineError(
          'LIMIT',
          `split.stratify: ${quoted(column)} has more than ${formatCount(MOST_STRATA)} values. Name a column of classes or bins, or remove stratify.`,
        );
      }
      const held = `least(size - 1, greatest(1, round(size * ${split.test}::DOUBLE)))`;
      const ranked = `SELECT *, row_number() OVER (PARTITION BY stratum ORDER BY draw) AS rank, count(*) OVER (PARTITION BY stratum) AS size FROM (${rows})`;
      return (
        await connection.runAndReadAll(`SELECT stratum, draw FROM (${ranked}) WHERE rank = ${held} + 1 ORDER BY 1`)
      ).getRows();
    }),
  ).catch((error: unknown) => {
    throw explainRunError(error, 'split.stratify');
  });
  const strata = `[${bounds.map(([stratum]) => sqlText(String(stratum))).join(', ')}]::VARCHAR[]`;
  const bound = `([${bounds.map(([, draw]) => draw).join(', ')}]::UBIGINT[])[list_position(${strata}, ${stratumSql(column)})]`;
  return { sql: `${drawSql(ROW_KEY, 'split', split.seed)} < ${bound}`, reads: [column] };
}
