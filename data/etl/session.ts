import type { DuckDBConnection } from '@duckdb/node-api';
import { withSession } from '../duckdb/session.js';
import type { Environment } from '../environment.js';
import type { Plan } from './plan.js';
import { stopClockSql } from './sql/functions.js';

/** Below this DuckDB fails on ordinary queries, spilling or not. */
const LEAST_MEMORY = 256 * 2 ** 20;
/** The rest is for the reader, for pages on their way out, and for what DuckDB does not count. */
const DUCKDB_SHARE = 0.6;

export interface Needs {
  /** Whether nothing else runs in this process meanwhile, or one of these on each thread. */
  alone?: boolean;
  threads?: number;
  clock?: boolean;
}

export function withEtlSession<T>(
  { time, timeZone }: Pick<Plan, 'time' | 'timeZone'>,
  env: Environment,
  { alone, threads, clock }: Needs,
  work: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const memoryBytes = Math.max(LEAST_MEMORY, (env.memoryBytes * DUCKDB_SHARE) / (alone ? 1 : env.machine.threads));
  return withSession({ threads, memoryBytes, timeZone, signal: env.signal }, async (connection) => {
    if (clock) await connection.run(stopClockSql(time));
    return work(connection);
  });
}

/** For parsing and binding. It can open no file. */
export function withPlanningSession<T>(
  timeZone: string,
  work: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  return withSession({ timeZone }, async (connection) => {
    await connection.run('SET enable_external_access = false');
    return work(connection);
  });
}
