import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { DuckDBConnection } from '@duckdb/node-api';
import type { ColumnSchema } from '../../spec/columns.js';
import type { Environment } from '../environment.js';
import { sqlText } from '../sql/duckdb/quote.js';
import { longBytesOf, rowGroupOption } from '../sql/duckdb/row-size.js';
import { ROWS } from '../sql/operators/operator.js';
import { withFile } from '../storage/file-system.js';
import { scratchPath } from '../storage/scratch.js';
import { isUrl, joinUri } from '../storage/uri.js';
import { writeBuffers } from '../storage/write-buffers.js';
import { damagedCache } from './cache-marker.js';
import { BUFFER_BYTES, type ExchangeFile, type Piece } from './exchange-layout.js';
import { withRelation } from './partitions.js';
import type { EtlPlan, Relation } from './plan.js';
import { copyPiece, exchangeFolder, roundRecords } from './read-exchange.js';
import { PARQUET_OPTIONS, storedItems } from './stored-rows.js';

/** How a row's bucket is found: from a hash of keys, or from the place of a sort key among the buckets' lower bounds. */
export type Buckets = { count: number } & ({ keys: string[] } | { sortKey: string; bounds: string[] });

/** One round of an exchange. Each task writes one partition of its relation. */
export interface RoundTasks {
  exchange: string;
  round: number;
  buckets: Buckets;
  /** The buckets in each piece, and the pieces that each task writes. */
  span: number;
  pieces: number;
}

/** SQL for the piece, among those from `first` up to `end`, whose bounds hold a sort key. */
function searchSql(bounds: string[], first: number, end: number): string {
  if (end - first === 1) return String(first);
  const middle = (first + end) / 2;
  const [below, above] = [searchSql(bounds, first, middle), searchSql(bounds, middle, end)];
  return `CASE WHEN __emberline_place < unhex('${bounds[middle]}') THEN ${below} ELSE ${above} END`;
}

function withPieceSql(sql: string, columns: ColumnSchema[], tasks: RoundTasks, firstBucket: number): string {
  const { buckets, span, pieces } = tasks;
  const select = (piece: string, from: string): string =>
    `SELECT ${storedItems(columns)}, (${piece})::USMALLINT AS piece FROM ${from}`;
  if ('keys' in buckets) {
    // DuckDB's hash tables use the same hash, and would crowd if all of a bucket's keys shared some of its bits.
    const bucket = `(hash(hash(${buckets.keys.join(', ')})) & ${buckets.count - 1}::UBIGINT)::INTEGER`;
    return select(`(${bucket} >> ${Math.log2(span)}) & ${pieces - 1}`, `(${sql}) AS ${ROWS}`);
  }
  const bounds = Array.from({ length: pieces }, (_, piece) => buckets.bounds[firstBucket + piece * span]);
  return select(searchSql(bounds, 0, pieces), `(SELECT *, ${buckets.sortKey} AS __emberline_place FROM (${sql}))`);
}

interface PieceFile {
  path: string;
  bytes: number;
  rows: number;
}

/** Has DuckDB write a file for each piece that has rows, below `folder`. */
async function writePieces(
  connection: DuckDBConnection,
  query: string,
  { columns, pieces, folder, compresses }: { columns: number; pieces: number; folder: string; compresses: boolean },
): Promise<Map<number, PieceFile>> {
  const gatheredRows = Math.ceil(BUFFER_BYTES / 8 / (8 * columns + longBytesOf(connection)));
  await connection.run(
    `SET SESSION partitioned_write_max_open_files = ${pieces}; SET SESSION partitioned_write_flush_threshold = ${gatheredRows}`,
  );
  const options = [
    PARQUET_OPTIONS,
    rowGroupOption(connection, columns, BUFFER_BYTES / 2 / pieces),
    `COMPRESSION ${compresses ? 'lz4' : 'uncompressed'}, PARTITION_BY (piece), RETURN_STATS`,
  ];
  const result = await connection.runAndReadAll(`COPY (${query}) TO ${sqlText(folder)} (${options.join(', ')})`);
  const files = new Map<number, PieceFile>();
  for (const { filename, count, file_size_bytes } of result.getRowObjects()) {
    const path = String(filename);
    const piece = Number(/piece=(\d+)[\\/][^\\/]+$/.exec(path)?.[1]);
    if (!(piece < pieces) || files.has(piece)) throw new Error(`DuckDB wrote the unexpected file ${path}.`);
    files.set(piece, { path, bytes: Number(file_size_bytes), rows: Number(count) });
  }
  return files;
}

async function joinPieces(files: Map<number, PieceFile>, count: number, path: string): Promise<Piece[]> {
  const pieces = Array.from({ length: count }, (): Piece => [0, 0, 0]);
  await withFile(path, 'w', async (target) => {
    let position = 0;
    for (const [piece, file] of [...files].sort(([a], [b]) => a - b)) {
      await withFile(file.path, 'r', async (source) => {
        const checksum = await copyPiece(
          file.bytes,
          async (start, end, buffer) =>
            buffer.subarray(0, (await source.read(buffer, 0, end - start, start)).bytesRead),
          (chunk, start) => writeBuffers(target, [chunk], position + start),
        );
        pieces[piece] = [file.bytes, file.rows, checksum];
      });
      position += file.bytes;
    }
  });
  return pieces;
}

export async function writeExchangeFile(
  plan: EtlPlan,
  relation: Relation,
  tasks: RoundTasks,
  index: number,
  env: Environment,
): Promise<void> {
  const { base, columns } = relation;
  const { exchange, round, pieces: count } = tasks;
  const firstBucket = 'exchange' in base && base.exchange === exchange ? (base.groups?.[index][0] ?? 0) : 0;
  // The file is kept out of its entry, whose own checksum would have every reader read all of it.
  const uri = joinUri(exchangeFolder(plan, exchange, round), `${randomUUID().slice(0, 13)}.pieces`);
  const write = async (connection: DuckDBConnection, sql: string): Promise<ExchangeFile> => {
    const folder = scratchPath();
    try {
      // Compressing costs more than writing to a disk does, and less than a network.
      const settings = { columns: columns.length, pieces: count, folder, compresses: isUrl(uri) };
      const files = await writePieces(connection, withPieceSql(sql, columns, tasks, firstBucket), settings);
      const pieces = await env.storage.writeFrom(uri, (path) => joinPieces(files, count, path), { sync: false });
      const file = await env.storage.stat(uri);
      if (!file) throw damagedCache(uri);
      return { ...file, firstBucket, pieces, longBytes: Math.ceil(longBytesOf(connection)) };
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  };
  await roundRecords(plan, exchange, round, env).ensure(String(index), () =>
    withRelation(plan, relation, index, env, write, { extraBytes: BUFFER_BYTES }),
  );
}
