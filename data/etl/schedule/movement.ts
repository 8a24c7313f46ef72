// Stores and exchanges rows. Where that takes tasks which have not run yet, it throws them as `Unfinished`.
import type { Environment } from '../../environment.js';
import { KEY_COLUMN } from '../../sql/analysis/row-wise.js';
import type { Key } from '../../sql/operators/operator.js';
import { inParallel } from '../../storage/in-parallel.js';
import { Cache, type CacheEntry, cacheKey } from '../cache.js';
import { type ExchangeFile, type ExchangeRound, groupsOf, spansOf, taskBytes } from '../exchange-layout.js';
import { partitionKey, partitionKeys } from '../keys.js';
import {
  type EtlPlan,
  type ExchangeBase,
  graphOf,
  partitionCount,
  type Relation,
  relationsIn,
  type StoredBase,
} from '../plan.js';
import { exchangeFolder, ROUND_KEY, roundRecords } from '../read-exchange.js';
import { countLong, ENOUGH_TASKS, rowBytes, type Sizes } from '../sizes.js';
import { type StoredPart, tableOfParts } from '../stored-parts.js';
import { cutTable, type StoredTable, tableRecords } from '../stored-tables.js';
import type { Buckets, RoundTasks } from '../write-exchange.js';
import { warnOfHotKey } from './hot-keys.js';
import { bytesOf, heldColumns, heldRelation, type Rows } from './rows.js';

const CHECKS_AT_ONCE = 16;
/** A partition of a stored table has at most this much, however few rows that is. */
const PARTITION_BYTES = 512 * 2 ** 20;

/** Tasks that each write one partition of a relation: to the cache, or as a file of an exchange. */
export interface Tasks {
  /** Names the work, so that it is known when it has run. */
  id: string;
  relation: Relation;
  indices: number[];
  round?: RoundTasks;
}

export class Unfinished extends Error {
  constructor(readonly tasks: Tasks) {
    super('Some tasks must run first.');
  }
}

interface Exchange {
  input: Rows;
  base: ExchangeBase;
  spans: number[];
  keys?: Key[];
  buckets(): Promise<Buckets>;
}

function range(length: number): number[] {
  return Array.from({ length }, (_, index) => index);
}

export class Movement {
  readonly sizes: Sizes;
  private readonly exchanges = new Map<string, Exchange>();
  private readonly tables = new Map<string, StoredTable>();

  /** `justRun` is the id of the tasks that have just finished. */
  constructor(
    readonly plan: EtlPlan,
    readonly env: Environment,
    private readonly justRun?: string,
  ) {
    this.sizes = graphOf(plan).sizes;
  }

  partitions({ relation }: Rows): number {
    return partitionCount(this.plan, relation);
  }

  /** The same rows from the cache, with their true size. With `only`, just those partitions. */
  async store(rows: Rows, only?: number[]): Promise<Rows> {
    const { base, links, columns } = rows.relation;
    if ('stored' in base && links.length === 0 && !only) return rows;
    const relation = heldRelation(rows);
    const indices = only ?? range(this.partitions(rows));
    const keys = indices.map((index) => partitionKey(this.plan, relation, index));
    let stored = cacheKey('table', keys);
    const table = await this.storedTable({ id: stored, relation, indices }, keys);
    // Such a step may give other rows when it is run again, and what was made from its earlier rows must then not be used.
    if (links.some(({ written }) => written?.repeatable === false)) {
      stored = cacheKey(table);
      await tableRecords(this.plan, this.env).ensure(stored, async () => table);
    }
    this.tables.set(stored, table);
    const size = {
      rows: table.files.reduce((sum, file) => sum + file.rows, 0),
      longBytes: table.longBytes / Math.max(1, countLong(relation.columns)),
    };
    const key = rows.key === 'wanted' ? 'wanted' : 'none';
    const read = key === 'wanted' ? [...columns, KEY_COLUMN] : columns;
    const uncut: StoredBase = { stored, cut: 'files', partitions: 0, bytes: 0, held: relation.columns, columns: read };
    const { place, wanted, buckets } = rows;
    const result: Rows = { place, wanted, key, ...size, relation: { base: uncut, links: [], columns } };
    // Buckets are worth keeping for a later step on the same key, unless they have become tiny.
    const keepsBuckets = buckets && !only && size.rows > this.sizes.smallRows;
    return keepsBuckets ? { ...this.cut(result, 'files'), buckets } : this.evenly(result);
  }

  /** The rows as one partition. */
  async whole(rows: Rows): Promise<Rows> {
    return this.cut(await this.store(rows), 'whole');
  }

  /** Stored rows, in partitions of about one size. */
  evenly(stored: Rows): Rows {
    const { partitionRows, smallRows } = this.sizes;
    const rows = Math.min(partitionRows, Math.max(2 * smallRows, stored.rows / ENOUGH_TASKS));
    return this.cut(stored, Math.ceil(Math.min(rows, PARTITION_BYTES / rowBytes(stored.wanted, stored))));
  }

  /** Joins neighbouring partitions until each has about `wantedRows`, as long as enough are left to share out. */
  packed(rows: Rows, wantedRows: number, leastTasks = ENOUGH_TASKS): Rows {
    const { base } = rows.relation;
    const count = this.partitions(rows);
    const factor = Math.floor(Math.min((wantedRows * count) / Math.max(1, rows.rows), count / leastTasks));
    if (factor < 2) return rows;
    if ('source' in base)
      return { ...rows, relation: { ...rows.relation, base: { ...base, together: (base.together ?? 1) * factor } } };
    return 'stored' in base && typeof base.cut === 'number' ? this.cut(rows, base.cut * factor) : rows;
  }

  /** The rows in `count` buckets by a hash of the keys. Nothing moves until something reads them. */
  byHash(rows: Rows, keys: Key[], count: number): Rows {
    const buckets = { count, keys: keys.map(({ sql }) => sql) };
    const exchanged = this.exchange(rows, buckets, { keys, buckets: async () => buckets });
    return { ...exchanged, buckets: keys.map(({ column }) => (column === undefined ? [] : [column])) };
  }

  /** The rows in `count` buckets that follow one another in the order of a sort key. */
  byRange(rows: Rows, sortKey: string, count: number, bounds: () => Promise<string[]>): Rows {
    return this.exchange(
      rows,
      { count, sortKey },
      { buckets: async () => ({ count, sortKey, bounds: await bounds() }) },
    );
  }

  /** Runs the exchanges that the relation reads. */
  async prepare(relation: Relation): Promise<void> {
    for (const { base } of relationsIn(relation))
      if ('exchange' in base) await this.finishRound(base.exchange, base.round);
  }

  /** Removes the files of every exchange that the relation does not read. */
  async clearAllBut(relation: Relation): Promise<void> {
    const read = relationsIn(relation).flatMap(({ base }) => ('exchange' in base ? base.exchange : []));
    for (const exchange of this.exchanges.keys())
      if (!read.includes(exchange)) await this.env.storage.remove(exchangeFolder(this.plan, exchange));
  }

  private cut(stored: Rows, cut: StoredBase['cut']): Rows {
    const base = stored.relation.base as StoredBase;
    const partitions = cutTable(this.tables.get(base.stored) as StoredTable, cut).length;
    const bytes = Math.ceil(bytesOf(stored) / partitions);
    return {
      ...stored,
      buckets: undefined,
      relation: { ...stored.relation, base: { ...base, cut, partitions, bytes } },
    };
  }

  private async storedTable(tasks: Tasks, keys: string[]): Promise<StoredTable> {
    const { value } = await tableRecords(this.plan, this.env).ensure(tasks.id, async () => {
      const cache = new Cache(this.env.storage, this.plan.store);
      if (this.justRun === tasks.id) return tableOfParts(await cache.requireAll<StoredPart>(keys));
      await cache.announce(keys);
      const parts: (CacheEntry<StoredPart> | undefined)[] = [];
      await inParallel(keys.length, CHECKS_AT_ONCE, async (at) => {
        parts[at] = await cache.find<StoredPart>(keys[at]);
      });
      const indices = tasks.indices.filter((_, at) => !parts[at]);
      if (indices.length === 0) return tableOfParts(parts as CacheEntry<StoredPart>[]);
      await this.prepare(tasks.relation);
      throw new Unfinished({ ...tasks, indices });
    });
    return value;
  }

  private exchange(
    given: Rows,
    rule: { count: number; [part: string]: unknown },
    how: Pick<Exchange, 'keys' | 'buckets'>,
  ): Rows {
    const { count } = rule;
    const width = rowBytes(given.wanted, given);
    const spans = spansOf(count, width, this.sizes);
    const input = this.packed(given, taskBytes(count / spans[0], this.sizes) / width);
    const { columns } = input.relation;
    const key = input.key === 'wanted' ? 'wanted' : 'none';
    const base: ExchangeBase = {
      exchange: cacheKey('exchange', partitionKeys(this.plan, heldRelation(input)), rule),
      round: spans.length - 1,
      partitions: count,
      bytes: Math.ceil(bytesOf(input) / count),
      held: heldColumns(input),
      columns: key === 'wanted' ? [...columns, KEY_COLUMN] : columns,
    };
    this.exchanges.set(base.exchange, { input, base, spans, ...how });
    return { ...input, key, buckets: undefined, lookupBytes: 0, relation: { base, links: [], columns } };
  }

  /** The relation whose partitions a round's tasks write. */
  private async inputOfRound({ input, base, spans }: Exchange, round: number): Promise<Relation> {
    if (round === 0) {
      await this.prepare(input.relation);
      return heldRelation(input);
    }
    const earlier = await this.finishRound(base.exchange, round - 1);
    const bytes = taskBytes(earlier.span / spans[round], this.sizes);
    const groups = groupsOf(earlier, base.partitions, bytes / rowBytes(input.wanted, input));
    const { held } = base;
    return {
      base: { ...base, round: round - 1, groups, partitions: groups.length, bytes, columns: held },
      links: [],
      columns: held,
    };
  }

  private async finishRound(key: string, round: number): Promise<ExchangeRound> {
    const { plan, env } = this;
    const records = roundRecords(plan, key, round, env);
    const finished = await records.find<ExchangeRound>(ROUND_KEY);
    if (finished) return finished.value;
    const exchange = this.exchanges.get(key) as Exchange;
    const { base, spans, keys, input } = exchange;
    const relation = await this.inputOfRound(exchange, round);
    const indices = range(partitionCount(plan, relation));
    const [id, span] = [`${key} ${round}`, spans[round]];
    if (this.justRun !== id) {
      const pieces = (spans[round - 1] ?? base.partitions) / span;
      const buckets = await exchange.buckets();
      throw new Unfinished({ id, relation, indices, round: { exchange: key, round, buckets, span, pieces } });
    }
    const files = (await records.requireAll<ExchangeFile>(indices.map(String))).map(({ value }) => value);
    const { value } = await records.ensure(ROUND_KEY, async () => ({ span, files }));
    if (round > 0) await env.storage.remove(exchangeFolder(plan, key, round - 1));
    if (keys && span === 1) await warnOfHotKey(plan, { base, keys, place: input.place }, value, env);
    return value;
  }
}
