import { createReadStream, createWriteStream } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { EmberlineError } from '../../spec/errors.js';
import { sqlText } from '../duckdb/quote.js';
import { withSession } from '../duckdb/session.js';
import type { Environment } from '../environment.js';
import type { LocalFile, Storage } from '../storage/storage.js';
import type { FileFormat } from './target.js';
import { explainWriteError, PARQUET_OPTIONS } from './write-part.js';

async function openPart(storage: Storage, uri: string): Promise<LocalFile> {
  const file = await storage.stat(uri);
  if (!file) throw new EmberlineError('NOT_FOUND', `${uri} was removed before the run was over. Run again.`);
  return storage.open(file);
}

async function* bytesOf(storage: Storage, parts: readonly string[]): AsyncGenerator<Uint8Array> {
  for (const uri of parts) {
    const part = await openPart(storage, uri);
    try {
      yield* createReadStream(part.path, { highWaterMark: 1 << 20 });
    } finally {
      await part.release();
    }
  }
}

/** Makes one file of the parts, in order. It appears whole or not at all. */
export function joinParts(
  parts: readonly string[],
  format: FileFormat,
  output: string,
  env: Environment,
): Promise<void> {
  const { storage, signal } = env;
  return storage.writeFrom(output, async (path) => {
    try {
      if (format === 'parquet' && parts.length > 1) return await joinParquet(parts, path, env);
      const bytes =
        format === 'arrow'
          ? (await import('./arrow-file.js')).arrowFileBytes(parts.map((part) => bytesOf(storage, [part])))
          : bytesOf(storage, parts);
      await pipeline(bytes, createWriteStream(path), { signal });
    } catch (error) {
      signal.throwIfAborted();
      throw explainWriteError(error, output);
    }
  });
}

async function joinParquet(parts: readonly string[], path: string, env: Environment): Promise<void> {
  const opened: LocalFile[] = [];
  try {
    for (const part of parts) opened.push(await openPart(env.storage, part));
    const patterns = opened.map((part) => sqlText(part.path.replace(/[*?[]/g, '[$&]')));
    const rows = `read_parquet([${patterns.join(', ')}], hive_partitioning = false)`;
    const memoryBytes = Math.max(env.memoryBytes / 2, 256 * 2 ** 20);
    // A plain copy keeps its order on any number of threads.
    await withSession({ threads: env.machine.threads, memoryBytes, signal: env.signal }, (connection) =>
      connection.run(`COPY (FROM ${rows}) TO ${sqlText(path)} (${PARQUET_OPTIONS})`),
    );
  } finally {
    await Promise.all(opened.map((part) => part.release()));
  }
}
