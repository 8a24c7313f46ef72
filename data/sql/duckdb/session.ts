import { setMaxListeners } from 'node:events';
import type { DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { scratchPath } from '../../storage/scratch.js';
import { sqlText } from './quote.js';

export interface SessionSettings {
  /** More than one gives a different row order and different float sums from run to run. */
  threads?: number;
  /** Past this, DuckDB spills to scratch. */
  memoryBytes?: number;
  timeZone?: string;
  signal?: AbortSignal;
  /** Lets a later session have the database. The work must leave no table that is not TEMP, and no global setting. */
  reuse?: boolean;
}

const NO_EXTENSIONS = { autoinstall_known_extensions: 'false', autoload_known_extensions: 'false' };
const instances = new WeakMap<DuckDBConnection, DuckDBInstance>();

/** Another connection to a session's database, for work beside a query that is still streaming. The caller closes it. */
export function siblingOf(connection: DuckDBConnection): Promise<DuckDBConnection> {
  return (instances.get(connection) as DuckDBInstance).connect();
}

/** Idle one-thread databases, kept for reuse. Opening and closing one takes longer than a small partition's query. */
const idle: DuckDBInstance[] = [];

async function openInstance(threads: number): Promise<DuckDBInstance> {
  const { DuckDBInstance } = await import('./api.js');
  return DuckDBInstance.create(':memory:', {
    threads: String(threads),
    temp_directory: scratchPath('.duckdb'),
    enable_external_file_cache: 'false',
    ...NO_EXTENSIONS,
  });
}

/** Runs `work` in a database of its own, since DuckDB sets threads and memory by database and not by connection. */
export async function withSession<T>(
  settings: SessionSettings,
  work: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const { threads = 1, memoryBytes, timeZone = 'UTC', signal } = settings;
  signal?.throwIfAborted();
  const { connectBeyondPool } = await import('./api.js');
  const reuse = settings.reuse && threads === 1;
  const instance = (reuse && idle.pop()) || (await openInstance(threads));
  const connection = await connectBeyondPool(instance, signal);
  instances.set(connection, instance);
  const interrupt = (): void => connection.interrupt();
  // A job's sessions share its signal, and Node warns of more than ten listeners.
  if (signal) setMaxListeners(0, signal);
  signal?.addEventListener('abort', interrupt);
  let isClean = false;
  try {
    const limit =
      memoryBytes === undefined ? 'RESET memory_limit' : `SET memory_limit = '${Math.floor(memoryBytes / 1024)}KiB'`;
    await connection.run(`${limit}; SET TimeZone = ${sqlText(timeZone)}; SET Calendar = 'gregorian'`);
    signal?.throwIfAborted();
    const result = await work(connection);
    isClean = true;
    return result;
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', interrupt);
    connection.closeSync();
    if (reuse && isClean) idle.push(instance);
    else instance.closeSync();
  }
}

let sealed: Promise<DuckDBInstance> | undefined;

async function openSealed(): Promise<DuckDBInstance> {
  const { DuckDBInstance } = await import('./api.js');
  const instance = await DuckDBInstance.create(':memory:', { ...NO_EXTENSIONS, threads: '1', temp_directory: '' });
  const connection = await instance.connect();
  await connection.run(`SET GLOBAL TimeZone = 'UTC'; SET GLOBAL Calendar = 'gregorian';
    SET enable_external_access = false; SET lock_configuration = true`);
  connection.closeSync();
  return instance;
}

/** For SQL from a model: it can reach no file and change no setting. The database stays open, since calls are small. */
export async function withSealedConnection<T>(work: (connection: DuckDBConnection) => Promise<T>): Promise<T> {
  sealed ??= openSealed();
  const connection = await (await sealed).connect();
  try {
    return await work(connection);
  } finally {
    connection.closeSync();
  }
}
