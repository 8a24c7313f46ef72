import type { DuckDBConnection } from '@duckdb/node-api';
import { EmberlineError } from '../../spec/errors.js';
import type { Environment } from '../environment.js';
import { openPartition } from '../sources/index.js';
import { joinUri } from '../storage/uri.js';
import { Cache } from './cache.js';
import type { Plan, Relation } from './plan.js';
import { keepRejected } from './rejected.js';
import { withEtlSession } from './session.js';
import { withTable } from './sql/bind.js';
import { explainRunError, isSqlError } from './sql/errors.js';
import { KEY_COLUMN } from './sql/row-wise.js';
import { withStoredRows } from './stored.js';

export type UseRows<T> = (connection: DuckDBConnection, sql: string) => Promise<T>;

/** What the cache holds for a stage: its files are 0.parquet and so on. */
export interface StageResult {
  partitions: number;
}

export async function stageFiles(plan: Plan, stage: number, env: Environment): Promise<string[]> {
  const { folder, value } = await new Cache(env.storage, plan.store).require<StageResult>(plan.stages[stage].key);
  return Array.from({ length: value.partitions }, (_, index) => joinUri(folder, `${index}.parquet`));
}

/** A stage that the relation starts from must be finished. */
export async function partitionCount(plan: Plan, { base }: Relation, env: Environment): Promise<number> {
  return 'source' in base
    ? plan.sources[base.source].partitions.length
    : (await stageFiles(plan, base.stage, env)).length;
}

/** Gives `use` one query for a partition of a relation. Columns that are not `wanted` may come as NULL. */
export function withRelation<T>(
  plan: Plan,
  { base, links }: Relation,
  index: number,
  env: Environment,
  use: UseRows<T>,
  wanted?: readonly string[],
): Promise<T> {
  return withEtlSession(plan, env, { clock: links.some((link) => link.clock) }, async (connection) => {
    const useBase = async (start: string): Promise<T> => {
      const queries = [start];
      for (const link of links) queries.push(withTable(link.table, queries[queries.length - 1], link.sql));
      try {
        return await use(connection, queries[links.length]);
      } catch (error) {
        if (!isSqlError(error) || env.signal.aborted) throw error;
        const origin = 'source' in base ? plan.sources[base.source].partitions[index].file.uri : undefined;
        const places = [
          origin ? `Reading ${origin}` : 'Reading a stored step',
          ...links.map(({ place }) => (origin ? `${place}, on ${origin},` : place)),
        ];
        const culprit = await firstToFail(connection, queries, error as Error);
        const explained = explainRunError(error, places[culprit]) as EmberlineError;
        const isFile = origin && culprit === 0 && explained.code === 'SQL_FAILED';
        throw isFile
          ? new EmberlineError(
              'BAD_FILE',
              `${explained.message.replace(/\. [^.]*NULL[^.]*\.$/, '.')} Write the file again, or leave it out.`,
              { cause: error },
            )
          : explained;
      }
    };
    if ('stage' in base) {
      const file = (await stageFiles(plan, base.stage, env))[index];
      return withStoredRows(env.storage, [file], [...plan.stages[base.stage].columns, KEY_COLUMN], useBase);
    }
    const { columns, partitions } = plan.sources[base.source];
    const reads = links.find((link) => link.reads)?.reads ?? wanted;
    const opened = await openPartition(columns, partitions[index], connection, env, reads);
    try {
      if (partitions[index].onBadRow === 'skip')
        await keepRejected(plan, base.source, index, env, async () => opened.rejected);
      return await useBase(opened.sql);
    } finally {
      await opened.close();
    }
  });
}

/** The steps ran as one query, so the one at fault is found by running ever more of them. */
async function firstToFail(connection: DuckDBConnection, queries: string[], fault: Error): Promise<number> {
  const kind = (error: Error): string | undefined => /[A-Z][A-Za-z ]* Error/.exec(error.message)?.[0];
  if (/^(IO|Out of Memory) Error/.test(fault.message)) return queries.length - 1;
  for (let at = 0; at < queries.length - 1; at++) {
    const fails = await connection.run(`SELECT max(hash(COLUMNS(*))) FROM (${queries[at]})`).then(
      () => false,
      (error: Error) => kind(error) === kind(fault),
    );
    if (fails) return at;
  }
  return queries.length - 1;
}
