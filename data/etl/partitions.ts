import type { DuckDBConnection } from '@duckdb/node-api';
import type { Environment } from '../environment.js';
import { type OpenPartition, openPartition } from '../sources/index.js';
import { type FailsOn, fileAtFault, partitionName } from '../sources/open-pack.js';
import { decodedBytes, filesOf, type Partition } from '../sources/packs.js';
import { withTable } from '../sql/analysis/bind.js';
import { explainReadError, explainRunError, isSqlError, kindOf } from '../sql/analysis/errors.js';
import { KEY_COLUMN } from '../sql/analysis/row-wise.js';
import { joinUri } from '../storage/uri.js';
import { Cache } from './cache.js';

import { partitionBytes, withReservedMemory } from './memory-reservation.js';
import { type EtlPlan, type PartitionQuery, partitionOf, type Relation } from './plan.js';

import { keepRejected } from './rejected.js';
import { expectRows, withEtlSession } from './session.js';
import { withStoredRows } from './stored-rows.js';

export type UseRows<T> = (connection: DuckDBConnection, sql: string) => Promise<T>;

/** What the cache holds for a stored step: its files are 0.parquet and so on. */
export interface StoredStepResult {
  partitions: number;
  /** The most rows in a partition, and the bytes of text and lists in an average row. Earlier releases left them out. */
  rows?: number;
  longBytes?: number;
}

type StoredStepFiles = { files: string[]; rows: number; longBytes: number };

export async function storedStep(plan: EtlPlan, step: number, env: Environment): Promise<StoredStepFiles> {
  const { folder, value } = await new Cache(env.storage, plan.store).require<StoredStepResult>(plan.stages[step].key);
  const files = Array.from({ length: value.partitions }, (_, index) => joinUri(folder, `${index}.parquet`));
  return { files, rows: value.rows ?? 0, longBytes: value.longBytes ?? 0 };
}

/** A stored step that the relation starts from must be finished. */
export async function partitionCount(plan: EtlPlan, { base }: Relation, env: Environment): Promise<number> {
  if ('source' in base) return plan.sources[base.source].partitions.length;
  return (await storedStep(plan, base.stage, env)).files.length;
}

/** Gives `use` one query for a partition of a relation. Columns that are not `wanted` may come as NULL. */
export async function withRelation<T>(
  plan: EtlPlan,
  { base, links, columns: made }: Relation,
  index: number,
  env: Environment,
  use: UseRows<T>,
  { wanted, memoryBytes }: { wanted?: readonly string[]; memoryBytes?: number } = {},
): Promise<T> {
  const stored = 'stage' in base ? await storedStep(plan, base.stage, env) : { files: [], rows: 0, longBytes: 0 };
  const input = 'source' in base ? plan.sources[base.source].partitions[index] : undefined;
  const dataBytes = input ? decodedBytes(input) : stored.rows * stored.longBytes;
  const given = 'source' in base ? plan.sources[base.source] : plan.stages[base.stage];
  const needs = {
    memoryBytes,
    leastBytes: partitionBytes(Math.max(given.columns.length, made.length), dataBytes),
    clock: links.some((link) => link.clock),
  };
  const read = async (connection: DuckDBConnection): Promise<T> => {
    const queriesOn = (start: string): string[] => {
      const queries = [start];
      for (const link of links) queries.push(withTable(link.table, queries[queries.length - 1], link.sql));
      return queries;
    };
    const useBase = async (start: string, findFile?: (fails: FailsOn) => Promise<string>): Promise<T> => {
      const queries = queriesOn(start);
      try {
        return await use(connection, queries[links.length]);
      } catch (error) {
        if (!isSqlError(error) || env.signal.aborted) throw error;
        const at = await firstToFail(connection, queries, error);
        const file = await findFile?.((sql) => failsAs(connection, queriesOn(sql)[at], error));
        const link = links[at - 1];
        if (link) throw explainRunError(error, file ? `${link.place}, on ${file},` : link.place);
        throw explainReadError(error, file ?? `A table in ${joinUri(plan.store, 'cache')}`);
      }
    };
    if ('stage' in base) {
      await expectRows(connection, stored.rows, stored.longBytes);
      const file = stored.files[index];
      const columns = [...plan.stages[base.stage].columns, KEY_COLUMN];
      return withStoredRows(env, [file], columns, useBase, columnsRead(links, wanted));
    }
    const partition = partitionOf(plan.sources[base.source], index);
    const open = (part: Partition): Promise<OpenPartition> =>
      openPartition(given.columns, part, connection, env, columnsRead(links, wanted)).catch((error: unknown) => {
        throw explainReadError(error, partitionName(part));
      });
    const opened = await open(partition);
    try {
      await expectRows(connection, partition.rows, opened.longBytes);
      if (filesOf(partition)[0].onBadRow === 'skip')
        await keepRejected(plan, base.source, index, env, async () => opened.rejected);
      return await useBase(opened.sql, (fails) => fileAtFault(partition, open, fails));
    } finally {
      await opened.close();
    }
  };
  return withReservedMemory(needs.leastBytes, env, () => withEtlSession(plan, env, needs, read));
}

/** The columns of the base that the queries need, or undefined for all of them. */
function columnsRead(links: PartitionQuery[], wanted: readonly string[] | undefined): string[] | undefined {
  const last = links.findIndex((link) => !link.handsOn);
  if (last >= 0) return links.slice(0, last + 1).flatMap((link) => link.reads);
  return wanted && [...links.flatMap((link) => link.reads), ...wanted];
}

/** The steps ran as one query. To find the one that failed, this runs the first, then the first two, and so on. */
async function firstToFail(connection: DuckDBConnection, queries: string[], fault: unknown): Promise<number> {
  for (let at = 0; at < queries.length - 1; at++) if (await failsAs(connection, queries[at], fault)) return at;
  return queries.length - 1;
}

function failsAs(connection: DuckDBConnection, query: string, fault: unknown): Promise<boolean> {
  return connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${query})`).then(
    () => false,
    (error: unknown) => kindOf(error) === kindOf(fault),
  );
}
