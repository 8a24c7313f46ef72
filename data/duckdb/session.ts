import { type DuckDBConnection, DuckDBInstance } from '@duckdb/node-api';
import { scratchPath } from '../storage/scratch.js';
import { sqlText } from './quote.js';

export interface SessionSettings {
  /** More than one gives a different row order and different float sums from run to run. */
  threads?: number;
  /** Past this, DuckDB spills to scratch. */
  memoryBytes?: number;
  timeZone?: string;
  signal?: AbortSignal;
}

const NO_EXTENSIONS = { autoinstall_known_extensions: 'false', autoload_known_extensions: 'false' };
const instances = new WeakMap<DuckDBConnection, DuckDBInstance>();

/** Another connection to a session's database, for work beside a query that is still streaming. The caller closes it. */
export function siblingOf(connection: DuckDBConnection): Promise<DuckDBConnection> {
  return (instances.get(connection) as DuckDBInstance).connect();
}

/** Runs `work` in a database of its own, since DuckDB sets threads and memory by database and not by connection. */
export async function withSession<T>(
  settings: SessionSettings,
  work: (connection: DuckDBConnection) => Promise<T>,
): Promise<T> {
  const { threads = 1, memoryBytes, timeZone = 'UTC', signal } = settings;
  signal?.throwIfAborted();
  const instance = await DuckDBInstance.create(':memory:', {
    threads: String(threads),
    temp_directory: scratchPath('.duckdb'),
    ...NO_EXTENSIONS,
    ...(memoryBytes === undefined ? {} : { memory_limit: `${Math.floor(memoryBytes / 1024)}KiB` }),
  });
  const connection = await instance.connect();
  instances.set(connection, instance);
  const interrupt = (): void => connection.interrupt();
  signal?.addEventListener('abort', interrupt);
  try {
    await connection.run(`SET TimeZone = ${sqlText(timeZone)}; SET Calendar = 'gregorian'`);
    return await work(connection);
  } catch (error) {
    signal?.throwIfAborted();
    throw error;
  } finally {
    signal?.removeEventListener('abort', interrupt);
    connection.closeSync();
    instance.closeSync();
  }
}

let sealed: Promise<DuckDBInstance> | undefined;

async function openSealed(): Promise<DuckDBInstance> {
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
