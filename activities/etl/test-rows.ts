import { findNamed } from '../../data/batch/field.js';
import type { Environment } from '../../data/environment.js';
import { readPlan, writeManifest } from '../../data/etl/manifest.js';
import { type EtlPlan, withQuery } from '../../data/etl/plan.js';
import { stratifiedRule, stratumColumn, type TestRule, testRule } from '../../data/etl/split.js';
import { nameList } from '../../data/sql/analysis/bind.js';
import { sqlName } from '../../data/sql/duckdb/quote.js';
import { ROWS } from '../../data/sql/operators/operator.js';
import { ROW_KEY } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import { quoted } from '../../spec/text/wording.js';
import { duckDbSplit } from './dialect.js';
import type { PagesRequest, TableRef } from './interface.js';

type Split = Pick<PagesRequest, 'split' | 'labelCol'>;

export async function ruleOf(
  plan: EtlPlan,
  { split, labelCol }: Split,
  env: Environment,
): Promise<TestRule | undefined> {
  if (!split) return undefined;
  const column = stratumColumn(plan.table.relation.columns, split, labelCol);
  return column === undefined
    ? testRule(plan, await duckDbSplit(split, plan))
    : stratifiedRule(plan, column, split, env);
}

/** The table with one more column, which is true for the rows that the split holds out. */
export async function withTestColumn(
  table: TableRef,
  test: Split & { column: string },
  run: RunRef,
  env: Environment,
): Promise<TableRef> {
  const plan = await readPlan(env.storage, table.uri);
  const { columns } = plan.table.relation;
  if (findNamed(columns, test.column)) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      `score.testCol is ${quoted(test.column)}, but the table has a column of that name. Choose another.`,
    );
  }
  const rule = await ruleOf(plan, test, env);
  const isTest = `coalesce(${rule?.sql ?? 'false'}, false) AS ${sqlName(test.column)}`;
  const sql = `SELECT ${nameList(columns)}, ${isTest}, ${ROW_KEY} FROM ${ROWS}`;
  const link = { place: 'The split', table: ROWS, sql, reads: columns.map(({ name }) => name), clock: rule?.clock };
  const relation = withQuery(plan.table.relation, link, [...columns, { name: test.column, type: 'BOOLEAN' }]);
  const marked = { ...plan, table: { ...plan.table, relation } };
  return { ...table, uri: await writeManifest(env.storage, run.work, 'plan', marked) };
}
