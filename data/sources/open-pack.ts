import type { DuckDBConnection } from '@duckdb/node-api';
import { type ColumnSchema, ROW_KEY } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import type { RejectedRow, SourcePartition } from '../formats/common/profile.js';
import { explainReadError } from '../sql/analysis/errors.js';
import { sqlName } from '../sql/duckdb/quote.js';
import type { TableFile } from '../tables/scan/table.js';
import { type OpenPartition, openFiles } from './open-partition.js';
import type { FilePack, Partition } from './packs.js';

let tables = 0;

/** Files with equal keys can share one SQL query. What is left out here is handled file by file, as they are loaded. */
function layoutKey(partition: SourcePartition): string {
  const { format, plain, reads, file } = partition;
  const shared = reads.map((read) =>
    'field' in read
      ? [read.field, read.type, read.pattern, read.padsDecimals, read.nullWords, read.markers]
      : (read.refusal ?? null),
  );
  return JSON.stringify([format, plain, (file as TableFile).deletes?.length, shared]);
}

function runsOfOneLayout(files: SourcePartition[]): SourcePartition[][] {
  const runs: SourcePartition[][] = [];
  let last: string | undefined;
  for (const file of files) {
    const key = layoutKey(file);
    if (key === last) runs[runs.length - 1].push(file);
    else runs.push([file]);
    last = key;
  }
  return runs;
}

/** The files usually have one layout and are read by one query. Otherwise they are copied in turn to a temporary table. */
async function openPack(
  columns: readonly ColumnSchema[],
  pack: FilePack,
  connection: DuckDBConnection,
  env: Environment,
  wanted?: readonly string[],
): Promise<OpenPartition> {
  const table = `__emberline_pack_${tables++}`;
  const rejected: RejectedRow[][] = [];
  let longBytes = 0;
  const waiting = runsOfOneLayout(pack.files);
  for (let files = waiting.shift(); files; files = waiting.shift()) {
    env.signal.throwIfAborted();
    try {
      const opened = await openFiles(columns, files, connection, env, wanted);
      if (opened && files.length === pack.files.length) return opened;
      if (opened) {
        const into = rejected.length === 0 ? `CREATE TEMP TABLE ${table} AS` : `INSERT INTO ${table}`;
        await connection.run(`${into} ${opened.sql}`).finally(opened.close);
        rejected.push(opened.rejected);
        longBytes = Math.max(longBytes, opened.longBytes);
        continue;
      }
    } catch (error) {
      if (files.length === 1) throw explainReadError(error, files[0].file.uri);
    }
    // Halving ends at the files that must be read alone, whose errors then name the right file and row.
    const half = files.length >> 1;
    waiting.unshift(files.slice(0, half), files.slice(half));
  }
  const names = [...columns.map(({ name }) => sqlName(name)), ROW_KEY];
  return {
    sql: `SELECT ${names.join(', ')} FROM ${table}`,
    rejected: rejected.flat(),
    longBytes,
    // If this fails, the table goes with its connection.
    close: async () => void (await connection.run(`DROP TABLE ${table}`).catch(() => {})),
  };
}

/**
 * Makes one partition of a source readable on `connection`.
 * Where `wanted` is given, any other column may come as NULL, which saves the work of converting it.
 */
export function openPartition(
  columns: readonly ColumnSchema[],
  partition: Partition,
  connection: DuckDBConnection,
  env: Environment,
  wanted?: readonly string[],
): Promise<OpenPartition> {
  if ('files' in partition) return openPack(columns, partition, connection, env, wanted);
  return openFiles(columns, [partition], connection, env, wanted) as Promise<OpenPartition>;
}

/** What messages call a partition. */
export function partitionName(partition: Partition): string {
  if (!('files' in partition)) return partition.file.uri;
  return `a file from ${partition.files[0].file.uri} to ${partition.files[partition.files.length - 1].file.uri}`;
}

export type FailsOn = (sql: string) => Promise<boolean>;

/** After a query on a partition has failed, names the first of its files on whose rows `fails` too. */
export async function fileAtFault(
  partition: Partition,
  open: (file: SourcePartition) => Promise<OpenPartition>,
  fails: FailsOn,
): Promise<string> {
  for (const one of 'files' in partition ? partition.files : []) {
    const opened = await open(one);
    if (await fails(opened.sql).finally(opened.close)) return one.file.uri;
  }
  return partitionName(partition);
}
