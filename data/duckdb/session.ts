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
    autoinstall_known_extensions: 'false',
    autoload_known_extensions: 'false',
    ...(memoryBytes === undefined ? {} : { memory_limit: `${Math.floor(memoryBytes / 1024)}KiB` }),
  });
  const connection = await instance.connect();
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
