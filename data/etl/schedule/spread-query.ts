// Chooses, by the sizes of its inputs, how one query is spread over tasks.
import { type Key, type QueryOperator, ROWS } from '../../sql/operators/operator.js';
import { type PartitionQuery, withQuery } from '../plan.js';
import { bucketCount, suitsLookup } from '../sizes.js';
import type { Movement } from './movement.js';
import { bytesOf, type Rows } from './rows.js';

/** If grouping a partition leaves more than this share of its rows, it is cheaper to move the rows themselves. */
const MOST_GROUPS_SHARE = 0.3;

export interface Input {
  rows: Rows;
  /** The same without the rows that later steps drop. It is for moving, and not for the cache to keep from run to run. */
  filtered: Rows;
  reads: string[];
}

/** For each key by which the rows are in buckets already, its place among `keys`. Undefined if one is not there. */
function placesOfBuckets({ buckets }: Rows, keys: Key[] | undefined): number[] | undefined {
  const places = buckets?.map((names) => keys?.findIndex(({ column }) => names.includes(column ?? '')) ?? -1);
  return places?.includes(-1) ? undefined : places;
}

export class QuerySpreader {
  constructor(
    private readonly movement: Movement,
    private readonly operator: QueryOperator,
    private readonly inputs: Input[],
    /** The result's own members. */
    private readonly result: Pick<Rows, 'place' | 'wanted'>,
  ) {}

  async spread(): Promise<Rows> {
    const { movement, operator, inputs } = this;
    const given = inputs.map(({ rows }) => rows);
    const isCopy = inputs.length === 1 && operator.inputs[0].drives;
    if (isCopy) return this.apply(given);
    if (operator.merged) return this.merge(operator.merged);
    if (operator.written || inputs.length === 0) return this.asOneQuery(given);
    if (given.every((rows) => movement.partitions(rows) === 1)) return this.apply(given);
    const filtered = (): Rows[] => inputs.map((input) => input.filtered);
    return (await this.asLookup()) ?? (await this.byKey(filtered())) ?? this.asOneQuery(filtered());
  }

  /** Runs `sql` on each partition of the input `main`. Every other input has the same partitions, or one. */
  private apply(given: Rows[], main = 0, sql = this.operator.sql, columns = this.operator.columns): Rows {
    const { place, clock, written, inputs, origins, shrinks, mostRows = Number.POSITIVE_INFINITY } = this.operator;
    const tables = given.map(({ relation }, at) => ({
      table: inputs[at].table,
      relation,
      reads: this.inputs[at].reads,
    }));
    const {
      table = ROWS,
      relation = { base: { concat: [] }, links: [], columns: [] },
      reads = [],
    } = tables[main] ?? {};
    const others = tables.filter((_, at) => at !== main);
    const canSpill = others.length > 0 || !inputs[main]?.drives;
    const link: PartitionQuery = { place, table, sql, reads, clock, others, canSpill, written };
    const isSpread = (rows: Rows): boolean => this.movement.partitions(rows) > 1;
    // A key is still known in a column that copies it, unless an outer join may have put NULL there.
    const copiesOf = (key: number): string[] =>
      origins.flatMap((origin, at) => {
        const names =
          origin && !origin.isOptional && isSpread(given[origin.input]) ? given[origin.input].buckets?.[key] : [];
        return origin && names?.includes(origin.column) ? this.operator.columns[at].name : [];
      });
    const whole = given.filter((rows, at) => at !== main && !isSpread(rows));
    return {
      ...this.result,
      relation: withQuery(relation, link, columns),
      key: 'none',
      rows: Math.min(mostRows, Math.max(0, ...given.map(({ rows }) => rows))),
      longBytes: Math.max(0, ...given.map(({ longBytes }) => longBytes)),
      mayBeFewer: shrinks || given.some(({ mayBeFewer }) => mayBeFewer),
      buckets: given[main]?.buckets?.map((_, key) => copiesOf(key)),
      lookupBytes: whole.reduce((bytes, rows) => bytes + bytesOf(rows), given[main]?.lookupBytes ?? 0),
    };
  }

  private async wholes(given: Rows[], keeps: (at: number) => boolean): Promise<Rows[]> {
    const wholes: Rows[] = [];
    for (const [at, rows] of given.entries()) wholes.push(keeps(at) ? rows : await this.movement.whole(rows));
    return wholes;
  }

  private async asOneQuery(given: Rows[], sql?: string): Promise<Rows> {
    const result = this.apply(await this.wholes(given, () => false), 0, sql);
    // Storing it cuts it into partitions again.
    return result.rows > this.movement.sizes.smallRows ? this.movement.store(result) : result;
  }

  /** Whether an input can be given whole to each partition. One that may have shrunk is stored, to learn its size. */
  private async fitsWhole(input: Input, mainRows: number, maySize: boolean): Promise<boolean> {
    const fits = (rows: Rows): boolean =>
      suitsLookup({ rows: rows.rows, bytes: bytesOf(rows) }, mainRows, this.movement.sizes);
    if (!fits(input.filtered) && input.filtered.mayBeFewer && maySize)
      input.filtered = await this.movement.store(input.filtered);
    return fits(input.filtered);
  }

  /** Nothing moves: the largest input stays where it is. */
  private async asLookup(): Promise<Rows | undefined> {
    const { movement, operator, inputs } = this;
    const { smallRows, lookupBytes } = movement.sizes;
    const drivers = [...inputs.keys()].filter((at) => operator.inputs[at].drives);
    const main = drivers.sort((a, b) => bytesOf(inputs[b].rows) - bytesOf(inputs[a].rows))[0];
    if (main === undefined) return undefined;
    let { rows } = inputs[main];
    const isInBuckets = (at: number): boolean =>
      placesOfBuckets(inputs[at].rows, operator.inputs[at].keys) !== undefined;
    for (const [at, input] of inputs.entries()) {
      if (at === main) continue;
      // With no key, the only other way is one query, so any table that fits the memory will do.
      const hasKey = operator.inputs[at].keys !== undefined;
      // Rows that are in the right buckets gain nothing from a lookup of a large table.
      const mainRows = !hasKey ? Number.POSITIVE_INFINITY : isInBuckets(main) ? 0 : rows.rows;
      const maySize = !hasKey || (!isInBuckets(at) && input.rows.rows <= rows.rows);
      if (!(await this.fitsWhole(input, mainRows, maySize))) return undefined;
    }
    const given = await this.wholes(
      inputs.map(({ filtered }) => filtered),
      (at) => at === main,
    );
    const looked = given.filter((_, at) => at !== main);
    const bytes = looked.reduce((sum, other) => sum + bytesOf(other), 0);
    if (rows.lookupBytes && rows.lookupBytes + bytes > lookupBytes) rows = await movement.store(inputs[main].filtered);
    // Each task builds the hash tables anew, so it should have more rows than they do.
    const most = Math.max(...looked.map((other) => other.rows));
    given[main] = most > smallRows ? movement.packed(rows, 2 * most, 8) : rows;
    const result = this.apply(given, main);
    const dropsRows = looked.some((other) => other.rows <= smallRows) || inputs.some((input) => input.rows.mayBeFewer);
    return { ...result, mayBeFewer: result.mayBeFewer || dropsRows };
  }

  /** Runs `sql` on each bucket of the inputs' keys. */
  private async byKey(given: Rows[], sql?: string): Promise<Rows | undefined> {
    const { movement, operator } = this;
    const keyed = [...given.keys()].filter((at) => operator.inputs[at].keys);
    const keysOf = (at: number): Key[] => operator.inputs[at].keys ?? [];
    if (keyed.length === 0) return undefined;
    for (const [at, input] of this.inputs.entries()) {
      if (keyed.includes(at)) continue;
      if (!(await this.fitsWhole(input, Number.POSITIVE_INFINITY, true))) return undefined;
      given[at] = input.filtered;
    }
    const needed = bucketCount(
      keyed.reduce((bytes, at) => bytes + bytesOf(given[at]), 0),
      movement.sizes,
    );
    const lead = keyed
      .filter((at) => placesOfBuckets(given[at], keysOf(at)) && 4 * movement.partitions(given[at]) >= needed)
      .sort((a, b) => bytesOf(given[b]) - bytesOf(given[a]))[0];
    const count = lead === undefined ? needed : movement.partitions(given[lead]);
    if (count === 1) return undefined;
    const places =
      lead === undefined ? [...keysOf(keyed[0]).keys()] : (placesOfBuckets(given[lead], keysOf(lead)) as number[]);
    const spread = (await this.wholes(given, (at) => keyed.includes(at))).map((rows, at) => {
      if (!keyed.includes(at)) return rows;
      const isReady =
        movement.partitions(rows) === count && String(placesOfBuckets(rows, keysOf(at))) === String(places);
      const keys = places.map((place) => keysOf(at)[place]);
      return isReady ? rows : movement.byHash({ ...rows, place: operator.place }, keys, count);
    });
    return this.apply(spread, keyed[0], sql);
  }

  /** Groups each partition and then merges the groups, unless the groups are nearly as many as the rows. */
  private async merge({ partial, partialColumns, merge }: NonNullable<QueryOperator['merged']>): Promise<Rows> {
    const { movement, operator, inputs } = this;
    const [{ rows, filtered }] = inputs;
    const { keys } = operator.inputs[0];
    const given = await this.wholes(
      inputs.map((input) => input.rows),
      (at) => at === 0,
    );
    const direct = (): Promise<Rows | undefined> => this.byKey([filtered, ...given.slice(1)]);
    const inBuckets = placesOfBuckets(rows, keys) && (await direct());
    if (inBuckets) return inBuckets;
    const isLimit = operator.firstRows !== undefined;
    const partials = { ...this.apply(given, 0, partial, partialColumns), rows: rows.rows, buckets: undefined };
    if (!isLimit) partials.wanted = partialColumns;
    const count = movement.partitions(rows);
    if (keys && count > 2 && bytesOf(rows) > movement.sizes.bucketBytes) {
      const trial = await movement.store(partials, [0, count >> 1]);
      const moved = trial.rows > (MOST_GROUPS_SHARE * 2 * rows.rows) / count && (await direct());
      if (moved) return moved;
    }
    given[0] = await movement.store(partials);
    this.inputs[0] = { ...inputs[0], reads: partialColumns.map(({ name }) => name) };
    return (await this.byKey([...given], merge)) ?? this.asOneQuery(given, merge);
  }
}
