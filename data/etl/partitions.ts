import type { DuckDBConnection } from '@duckdb/node-api';
import type { Environment } from '../environment.js';
import { type OpenPartition, openPartition } from '../sources/index.js';
import { type FailsOn, fileAtFault, partitionName } from '../sources/open-pack.js';
import { decodedBytes, filesOf, type Partition } from '../sources/packs.js';
import { withTables } from '../sql/analysis/bind.js';
import { explainReadError, explainRunError, isSqlError, kindOf } from '../sql/analysis/errors.js';
import { sqlName } from '../sql/duckdb/quote.js';
import { joinUri } from '../storage/uri.js';
import { seedOf } from './draws.js';
import { partitionBytes, withReservedMemory } from './memory-reservation.js';
import {
  type Base,
  type EtlPlan,
  type PartitionQuery,
  partitionCount,
  partitionOf,
  partOfConcat,
  type Relation,
  relationsIn,
  sourceIndices,
} from './plan.js';
import { openBucket } from './read-exchange.js';
import { keepRejected } from './rejected.js';
import { expectRows, type SessionNeeds, wholeMachine, withEtlSession, withFixedMemory } from './session.js';
import { type Defer, deferring, openStoredRows } from './stored-rows.js';
import { cutTable, readOnce, type StoredTable, tableRecords } from './stored-tables.js';

export type UseRows<T> = (connection: DuckDBConnection, sql: string) => Promise<T>;

type Wanted = readonly string[] | undefined;

interface OpenBase {
  sql: string;
  rows: number;
  longBytes: number;
  /** For a source: names the file on whose rows a query fails. */
  findFile?(fails: FailsOn): Promise<string>;
}

/** The rows after some of a relation's queries. `after` gives their SQL, from the SQL of the base. */
interface Stop {
  base: OpenBase;
  link?: PartitionQuery;
  after(start: string): string;
}

/** Makes the partitions that one query reads readable on a connection. */
class PartitionReader {
  rows = 0;
  longBytes = 0;
  /** Each comes after all that it reads. */
  private readonly stops: Stop[] = [];

  constructor(
    private readonly plan: EtlPlan,
    private readonly connection: DuckDBConnection,
    private readonly defer: Defer,
    private readonly env: Environment,
  ) {}

  async open(relation: Relation, index: number, wanted: Wanted): Promise<string> {
    const base = await this.openBase(relation.base, index, columnsRead(relation.links, wanted));
    this.rows = Math.max(this.rows, base.rows);
    this.longBytes += base.longBytes;
    let stop: Stop = { base, after: (start) => start };
    this.stops.push(stop);
    for (const link of relation.links) {
      const others: [string, string][] = [];
      for (const { table, relation: other, reads } of link.others ?? [])
        others.push([table, await this.open(other, partitionCount(this.plan, other) === 1 ? 0 : index, reads)]);
      const { after } = stop;
      const declared = link.written && (await this.declare(link, [[link.table, after(base.sql)], ...others]));
      stop = {
        base,
        link,
        after: (start) => declared ?? withTables([[link.table, after(start)], ...others], link.sql),
      };
      this.stops.push(stop);
    }
    return stop.after(base.sql);
  }

  /** The steps ran as one query. To find the one that failed, this runs the first, then the first two, and so on. */
  async explain(error: unknown): Promise<unknown> {
    const fails = (sql: string): Promise<boolean> =>
      this.connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${sql})`).then(
        () => false,
        (other: unknown) => kindOf(other) === kindOf(error),
      );
    const spilling = kindOf(error) === 'Out of Memory' && this.stops.findLast(({ link }) => link?.canSpill)?.link;
    if (spilling) return explainRunError(error, spilling.place);
    let at = 0;
    while (at < this.stops.length - 1 && !(await fails(this.stops[at].after(this.stops[at].base.sql)))) at++;
    const { base, link, after } = this.stops[at];
    const file = await base.findFile?.((sql) => fails(after(sql)));
    if (link) return explainRunError(error, file ? `${link.place}, on ${file},` : link.place);
    return explainReadError(error, file ?? `A table in ${joinUri(this.plan.store, 'cache')}`);
  }

  /** The user's own text may end in a semicolon or a comment, so it becomes a view and not a subquery. */
  private async declare({ sql }: PartitionQuery, tables: [string, string][]): Promise<string> {
    for (const [table, rows] of tables) await this.connection.run(`CREATE TEMP VIEW ${sqlName(table)} AS ${rows}`);
    await this.connection.run(`CREATE TEMP VIEW __emberline_step AS ${sql}`);
    await this.connection.run(`SELECT setseed(${seedOf(sql)})`);
    return 'FROM __emberline_step';
  }

  private async openBase(base: Base, index: number, wanted: Wanted): Promise<OpenBase> {
    const { plan, defer, env } = this;
    if ('source' in base) return this.openSource(base.source, sourceIndices(plan, base, index), wanted);
    if ('exchange' in base) return openBucket(plan, base, index, wanted, defer, env);
    if ('concat' in base) {
      const part = partOfConcat(plan, base.concat, index);
      return { sql: part ? await this.open(...part, wanted) : 'SELECT NULL WHERE false', rows: 0, longBytes: 0 };
    }
    const table = await readOnce<StoredTable>(plan, tableRecords(plan, env), base.stored);
    const { slices, rows } = cutTable(table, base.cut)[index];
    return { sql: await openStoredRows(slices, base, wanted, defer, env), rows, longBytes: table.longBytes };
  }

  private async openSource(source: number, indices: number[], wanted: Wanted): Promise<OpenBase> {
    const { plan, connection, env } = this;
    const open = (part: Partition): Promise<OpenPartition> =>
      openPartition(plan.sources[source].columns, part, connection, env, wanted).catch((error: unknown) => {
        throw explainReadError(error, partitionName(part));
      });
    const partitions = indices.map((index) => partitionOf(plan.sources[source], index));
    const opened: OpenPartition[] = [];
    for (const [at, partition] of partitions.entries()) {
      opened.push(await open(partition));
      this.defer(opened[at].close);
      if (filesOf(partition)[0].onBadRow === 'skip')
        await keepRejected(plan, source, indices[at], env, async () => opened[at].rejected);
    }
    const rows = partitions.reduce((sum, partition) => sum + partition.rows, 0);
    const all = partitions.length === 1 ? partitions[0] : { files: partitions.flatMap(filesOf), rows, bytes: 0 };
    return {
      sql: opened.map(({ sql }) => sql).join(' UNION ALL '),
      rows,
      longBytes: Math.max(...opened.map(({ longBytes }) => longBytes)),
      findFile: (fails) => fileAtFault(all, open, fails),
    };
  }
}

/** The columns of the base that the queries need, or undefined for all of them. */
function columnsRead(links: PartitionQuery[], wanted: Wanted): string[] | undefined {
  const last = links.findIndex((link) => !link.handsOn);
  if (last >= 0) return links.slice(0, last + 1).flatMap((link) => link.reads);
  return wanted && [...links.flatMap((link) => link.reads), ...wanted];
}

/** The most columns and about the bytes that reading a partition involves. */
function extentOf(plan: EtlPlan, relations: Relation[], index: number): { columns: number; bytes: number } {
  const extent = { columns: 0, bytes: 0 };
  for (const { base, columns } of relations) {
    const source = 'source' in base ? plan.sources[base.source] : undefined;
    const given = source?.columns ?? ('held' in base ? base.held : []);
    extent.columns = Math.max(extent.columns, columns.length, given.length);
    if ('bytes' in base) extent.bytes += base.bytes;
    if (source) extent.bytes += decodedBytes(source.partitions[Math.min(index, source.partitions.length - 1)]);
  }
  return extent;
}

/**
 * Gives `use` one query for a partition of a relation. Columns that are not `wanted` may come as NULL. `use` is called
 * again if a query that can spill runs out of memory, and it may need `extraBytes` of its own.
 */
export async function withRelation<T>(
  plan: EtlPlan,
  relation: Relation,
  index: number,
  env: Environment,
  use: UseRows<T>,
  { wanted, extraBytes = 0 }: { wanted?: readonly string[]; extraBytes?: number } = {},
): Promise<T> {
  const relations = relationsIn(relation);
  const links = relations.flatMap((own) => own.links);
  const canSpill = links.some((link) => link.canSpill);
  const { columns, bytes } = extentOf(plan, relations, index);
  const leastBytes = partitionBytes(columns, (canSpill ? 3 * bytes : bytes) + extraBytes);
  const read = (connection: DuckDBConnection): Promise<T> =>
    deferring(async (defer) => {
      const reader = new PartitionReader(plan, connection, defer, env);
      const sql = await reader.open(relation, index, wanted);
      await expectRows(connection, reader.rows, reader.longBytes);
      return use(connection, sql).catch(async (error: unknown) => {
        throw isSqlError(error) && !env.signal.aborted ? await reader.explain(error) : error;
      });
    });
  const attempt = (needs: SessionNeeds): Promise<T> =>
    withEtlSession(plan, env, { ...needs, leastBytes, clock: links.some((link) => link.clock) }, read);
  return withReservedMemory(leastBytes, env, () => {
    if (links.some(({ written }) => written?.repeatable === false)) return attempt(wholeMachine(env));
    return canSpill ? withFixedMemory(env, (memoryBytes) => attempt({ memoryBytes })) : attempt({});
  });
}
