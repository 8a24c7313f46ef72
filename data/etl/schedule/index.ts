/*
 * Turns a plan's operators into the relation that gives its table. How an operator runs depends on the sizes of its
 * inputs, and some of those are known only once they are stored. So this is called again after each round of tasks.
 * It starts from the table each time, finds what is finished in the store, and stops at the first thing that is not.
 */
import type { Environment } from '../../environment.js';
import { type Demand, demandsOf, inputDemand } from '../../sql/operators/demand.js';
import { type Operator, ROWS } from '../../sql/operators/operator.js';
import { type EtlPlan, graphOf, type Relation, relationsIn, rowWiseLink, withQuery } from '../plan.js';
import { sizeOfSource } from '../sizes.js';
import { Movement, type Tasks, Unfinished } from './movement.js';
import { byAllColumns, identified, identifiedInOrder, sorted } from './order.js';
import { type Rows, through, withKeyColumn, withoutKeyColumn } from './rows.js';
import { type Input, QuerySpreader } from './spread-query.js';

class Scheduler {
  /** Whether a sort has been left out, so that the table may not be in its documented order. */
  isUnordered = false;
  private readonly results = new Map<number, Rows>();

  constructor(
    private readonly movement: Movement,
    private readonly demands: Demand[],
  ) {}

  async rowsOf(id: number): Promise<Rows> {
    let rows = this.results.get(id);
    if (rows) return rows;
    const operator = graphOf(this.movement.plan).operators[id];
    const { columns, identified: isIdentified, readers } = this.demands[id];
    // A whole step is stored with all its columns, so that every table of the run reads the same result.
    const names = new Set('written' in operator ? operator.columns.map(({ name }) => name) : columns);
    const own = { place: operator.place, wanted: operator.columns.filter(({ name }) => names.has(name)) };
    rows = { ...(await this.compute(operator, this.demands[id], own)), ...own };
    if (rows.key !== 'none') rows.key = isIdentified ? 'wanted' : 'unused';
    // Each reader would otherwise repeat its joins and groupings.
    if (readers > 1 && relationsIn(rows.relation).some(({ links }) => links.some(({ canSpill }) => canSpill)))
      rows = await this.movement.store(this.filtered(id, rows));
    this.results.set(id, rows);
    return rows;
  }

  /** Without the rows that no later operator keeps. */
  private filtered(id: number, rows: Rows): Rows {
    const filter = graphOf(this.movement.plan).filters[id];
    if (!filter || rows.rows <= this.movement.sizes.smallRows) return rows;
    const { sql, reads, clock } = filter;
    return { ...through(rows, `FROM ${ROWS} WHERE ${sql}`, { reads, clock }), mayBeFewer: true };
  }

  private async compute(operator: Operator, demand: Demand, own: Pick<Rows, 'place' | 'wanted'>): Promise<Rows> {
    const { movement } = this;
    const { columns } = operator;
    if (operator.kind === 'source') {
      const relation = { base: { source: operator.source }, links: [], columns };
      return { ...own, ...sizeOfSource(movement.plan.sources[operator.source]), relation, key: 'unused' };
    }
    const given: Rows[] = [];
    for (const { from } of operator.inputs) given.push(await this.rowsOf(from));
    if (operator.kind === 'rowWise') {
      const rows = withKeyColumn(given[0]);
      const copiesOf = (names: string[]): string[] =>
        columns.flatMap(({ name }, at) => (names.includes(operator.origins[at]?.column ?? '') ? name : []));
      const relation = withQuery(rows.relation, rowWiseLink(operator), columns);
      return {
        ...rows,
        relation,
        buckets: rows.buckets?.map(copiesOf),
        mayBeFewer: rows.mayBeFewer || operator.shrinks,
      };
    }
    const inputs = operator.inputs.map(({ from }, at): Input => {
      const rows = withoutKeyColumn(given[at]);
      return { rows, filtered: this.filtered(from, rows), reads: inputDemand(operator, demand, at).columns };
    });
    switch (operator.kind) {
      case 'query':
        return new QuerySpreader(movement, operator, inputs, own).spread();
      case 'concat':
        return {
          ...own,
          relation: { base: { concat: inputs.map(({ rows }) => rows.relation) }, links: [], columns },
          key: 'none',
          rows: given.reduce((sum, { rows }) => sum + rows, 0),
          longBytes: Math.max(...given.map(({ longBytes }) => longBytes)),
          mayBeFewer: given.some(({ mayBeFewer }) => mayBeFewer),
        };
      case 'sort':
        this.isUnordered ||= demand.orderedRows === 0;
        return demand.orderedRows === 0
          ? inputs[0].rows
          : sorted(movement, inputs[0].filtered, operator.orders, demand.orderedRows);
      case 'result':
        return this.finishStep(inputs[0], operator.sorts, demand);
    }
  }

  private async finishStep({ rows, filtered }: Input, sorts: boolean, demand: Demand): Promise<Rows> {
    const { movement } = this;
    const { orderedRows } = demand;
    const orders = byAllColumns(rows.relation.columns);
    // A small result costs little to finish in full. Every reader then has the same one, and a rerun finds it.
    if (movement.partitions(rows) === 1 && rows.rows <= movement.sizes.smallRows) {
      const all = { ...rows, wanted: rows.relation.columns };
      return movement.store(
        identifiedInOrder(sorts ? await sorted(movement, all, orders, Number.POSITIVE_INFINITY) : all),
      );
    }
    this.isUnordered ||= orderedRows === 0;
    let result = rows;
    if (demand.identified) {
      const keepsOrder = orderedRows > 0 && !sorts;
      const keyed = keepsOrder
        ? identifiedInOrder(await movement.whole(filtered))
        : await identified(movement, filtered);
      result = movement.evenly(await movement.store(keyed));
    }
    if (!sorts || orderedRows === 0) return result;
    return sorted(movement, demand.identified ? result : filtered, orders, orderedRows);
  }
}

export type Progress = { tasks: Tasks } | { relation: Relation; isUnordered: boolean };

/** The next tasks, or the table's relation if none are left. `justRun` is the id of the tasks that were given last. */
export async function schedule(
  plan: EtlPlan,
  needs: Pick<Demand, 'orderedRows' | 'identified'>,
  justRun: string | undefined,
  env: Environment,
): Promise<Progress> {
  const { operators } = graphOf(plan);
  const columns = plan.table.relation.columns.map(({ name }) => name);
  const movement = new Movement(plan, env, justRun);
  const scheduler = new Scheduler(movement, demandsOf(operators, { ...needs, columns }));
  try {
    const { relation } = withKeyColumn(await scheduler.rowsOf(operators.length - 1));
    await movement.prepare(relation);
    await movement.clearAllBut(relation);
    return { relation, isUnordered: scheduler.isUnordered };
  } catch (error) {
    if (error instanceof Unfinished) return { tasks: error.tasks };
    throw error;
  }
}
