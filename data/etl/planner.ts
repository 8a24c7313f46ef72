import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import type { EtlStepSpec, SampleSpec } from '../../spec/pipeline/etl.js';
import { quoted } from '../../spec/text/wording.js';
import { describe, describeOver, emptySql } from '../sql/analysis/bind.js';
import { chooseMethod } from '../sql/analysis/choose-method.js';
import { explainBindError } from '../sql/analysis/errors.js';
import { clockSeenBy, functionName, UNREPEATABLE_FUNCTIONS } from '../sql/analysis/functions.js';
import { folded, hasAccidentalOrder, tablesRead } from '../sql/analysis/references.js';
import { nodesOf, parseQuery, printQuery, type QueryNode } from '../sql/analysis/syntax.js';
import { sqlName } from '../sql/duckdb/quote.js';
import { OperatorBuilder } from '../sql/operators/builder.js';
import { type Operator, passingOn, ROWS } from '../sql/operators/operator.js';
import { addRowWiseStep, addWholeStep, type BoundStep, splitStep } from '../sql/operators/steps.js';
import { describeSource, describeStep, ROW_WISE, wholeWay } from './describe-plan.js';
import { sampleSql } from './draws.js';
import { type PlanEntry, type PlannedSource, stepPlace } from './plan.js';
import { type Sizes, sizeOfSource, type TableSize } from './sizes.js';

const RESERVED = '__emberline';

type StepInput = BoundStep['inputs'][number];

export interface PlannerSettings {
  time: string;
  timeZone: string;
  sizes: Sizes;
  /** All the sources' names, whether or not they are needed here. */
  names: readonly string[];
  /** Splits steps on small tables too, to show how they would run or to find their filters. */
  splitsAll?: boolean;
  warn(message: string): void;
}

/** Turns each step into operators. It binds SQL to empty tables, and reads no rows. */
export class Planner {
  readonly entries: PlanEntry[] = [];
  readonly operators: Operator[] = [];
  /** Each table's last operator, and how many samples its rows have been through since they got their identity. */
  private readonly tables = new Map<string, { id: number; samples: number }>();
  private readonly declared = new Set<string>();
  private readonly sizes = new Map<number, TableSize>();

  constructor(
    sources: readonly PlannedSource[],
    private readonly settings: PlannerSettings,
  ) {
    sources.forEach((planned, source) => {
      const { name, spec, columns } = planned;
      const origins = columns.map(() => null);
      const id =
        this.operators.push({
          kind: 'source',
          source,
          place: `Reading ${quoted(name)}`,
          inputs: [],
          columns,
          origins,
        }) - 1;
      this.sizes.set(id, sizeOfSource(planned));
      this.add({ name, kind: 'source', how: describeSource(planned, this.sizeOf(id)), columns }, id, 0, spec.sample);
    });
  }

  async addStep(connection: DuckDBConnection, given: EtlStepSpec): Promise<void> {
    const { name, sample, repeatable } = given;
    const { time, timeZone, names, sizes, splitsAll } = this.settings;
    const place = stepPlace(name);
    const query = await parseQuery(connection, given.sql, place);
    const inputs = tablesRead(query, [...new Set([...names, ...this.tables.keys()])], place).map((table) => {
      const from = this.operatorOf(table);
      return { table, from, columns: this.operators[from].columns };
    });
    // DESCRIBE and SUMMARIZE can be views only as subqueries.
    const sql = query.from_table?.type === 'SHOW_REF' ? `FROM (${await printQuery(connection, query)})` : given.sql;
    const columns = await this.bind(connection, { ...given, sql }, inputs);
    await requireStorable(connection, columns, place);
    this.warnAbout(query, place, columns);

    const step: BoundStep = { query, sql, inputs, columns, repeatable };
    const builder = new OperatorBuilder(connection, this.operators, {
      place,
      clock: clockSeenBy(query, time, timeZone),
    });
    const method = await chooseMethod(connection, query, inputs[0]?.table, inputs[0]?.columns, columns);
    if (method.kind === 'rowWise') {
      const samples = this.tables.get(inputs[0].table)?.samples ?? 0;
      this.add({ name, ...ROW_WISE, columns }, addRowWiseStep(builder, step, method.sql), samples, sample);
      return;
    }
    // On small tables one query is quicker than several tasks.
    const isSmall = inputs.reduce((rows, { from }) => rows + this.sizeOf(from).rows, 0) <= sizes.smallRows;
    const first = this.operators.length;
    const split = isSmall && !splitsAll ? { reason: 'small tables' } : await splitStep(builder, step);
    const body = 'id' in split ? split.id : addWholeStep(builder, step, method, isSmall);
    const own = this.behind(body).filter((id) => id >= first);
    const way =
      'id' in split
        ? describeStep(this.operators, own, (id) => this.sizeOf(id), sizes)
        : wholeWay(split.reason, repeatable);
    const id = builder.add({ kind: 'result', ...passingOn(body, columns), sorts: hasAccidentalOrder(query) });
    this.add({ name, ...way, columns }, id, 0, sample);
  }

  operatorOf(table: string): number {
    const known = this.tables.get(table);
    if (known) return known.id;
    throw new EmberlineError('BAD_SQL', `The table ${quoted(table)} is named with escapes. Write its name plainly.`);
  }

  /** The numbers of the operators that one needs, in order and with itself last. */
  behind(last: number): number[] {
    const needed = new Set([last]);
    for (let id = last; id >= 0; id--)
      if (needed.has(id)) for (const { from } of this.operators[id].inputs) needed.add(from);
    return [...needed].sort((a, b) => a - b);
  }

  /** A guess that takes no account of filters or groupings. */
  private sizeOf(id: number): TableSize {
    const known = this.sizes.get(id);
    if (known) return known;
    const operator = this.operators[id];
    const given = operator.inputs.map(({ from }) => this.sizeOf(from));
    const counts = given.map(({ rows }) => rows);
    const rows = operator.kind === 'concat' ? counts.reduce((sum, count) => sum + count) : Math.max(0, ...counts);
    const most = ('mostRows' in operator && operator.mostRows) || rows;
    this.sizes.set(id, {
      rows: Math.min(rows, most),
      longBytes: Math.max(0, ...given.map(({ longBytes }) => longBytes)),
    });
    return this.sizeOf(id);
  }

  private add(entry: PlanEntry, id: number, samples: number, sample: SampleSpec | undefined): void {
    const reserved = entry.columns.find((column) => folded(column.name).startsWith(RESERVED));
    if (reserved) {
      throw new EmberlineError(
        'BAD_SQL',
        `${quoted(entry.name)} has a column ${quoted(reserved.name)}, but names that start with ${RESERVED} are reserved. Rename it.`,
      );
    }
    if (!sample) {
      this.entries.push(entry);
      this.tables.set(entry.name, { id, samples });
      return;
    }
    this.operators.push({
      kind: 'rowWise',
      place: `The sample of ${quoted(entry.name)}`,
      ...passingOn(id, entry.columns),
      sql: sampleSql(sample, samples),
      seen: { columns: [], handsOn: true },
      shrinks: true,
      readsIdentity: true,
    });
    const how = `${entry.how}; a sample of ${sample.fraction}${sample.withReplacement ? ' with replacement' : ''}`;
    this.entries.push({ ...entry, how });
    this.tables.set(entry.name, { id: this.operators.length - 1, samples: samples + 1 });
  }

  /** The user's own text is bound first, so that a fault is reported in its words. */
  private async bind(connection: DuckDBConnection, step: EtlStepSpec, inputs: StepInput[]): Promise<ColumnSchema[]> {
    for (const { table, columns } of inputs) {
      if (!this.declared.has(table)) await connection.run(`CREATE TEMP VIEW ${sqlName(table)} AS ${emptySql(columns)}`);
      this.declared.add(table);
    }
    try {
      await connection.run(`CREATE OR REPLACE TEMP VIEW ${RESERVED}_step AS ${step.sql}`);
      return await describe(connection, `${RESERVED}_step`);
    } catch (error) {
      const available = inputs.flatMap(({ columns }) => columns);
      throw explainBindError(error, stepPlace(step.name), available);
    }
  }

  private warnAbout(query: QueryNode, place: string, columns: ColumnSchema[]): void {
    const unrepeatable = nodesOf(query)
      .map(functionName)
      .find((name) => UNREPEATABLE_FUNCTIONS.has(name));
    if (unrepeatable) this.settings.warn(`${place} calls ${unrepeatable}(), so its result may differ from run to run.`);
    const names = columns.map((column) => folded(column.name));
    for (const { alias = '' } of query.select_list ?? []) {
      const renamed = `${folded(alias)}_1`;
      const isOwn = query.select_list.some((item) => folded(item.alias || item.column_names?.at(-1) || '') === renamed);
      if (!alias || isOwn || !names.includes(renamed) || this.hasColumn(renamed)) continue;
      this.settings.warn(
        `${place} gives two columns named ${quoted(alias)}, and the second becomes ${quoted(`${alias}_1`)}. ` +
          'To replace a column, write SELECT * REPLACE (value AS name).',
      );
    }
  }

  private hasColumn(name: string): boolean {
    return this.entries.some((entry) => entry.columns.some((column) => folded(column.name) === name));
  }
}

/** A struct whose fields have no names has a type that SQL cannot spell. */
async function requireStorable(connection: DuckDBConnection, columns: ColumnSchema[], place: string): Promise<void> {
  for (const column of columns.filter(({ type }) => type.includes('STRUCT('))) {
    if (await describeOver(connection, ROWS, [column], `FROM ${ROWS}`)) continue;
    throw new EmberlineError(
      'BAD_SQL',
      `${place} gives the column ${quoted(column.name)} as a bracketed row of values. Remove the brackets, or name the values as in {'a': 1, 'b': 2}.`,
    );
  }
}
