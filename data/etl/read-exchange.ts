import { rm } from 'node:fs/promises';
import { hasCode } from '../../spec/errors.js';
import type { Environment } from '../environment.js';
import { crc32 } from '../storage/checksum.js';
import { withFile } from '../storage/file-system.js';
import { inParallel } from '../storage/in-parallel.js';
import { scratchPath } from '../storage/scratch.js';
import { joinUri } from '../storage/uri.js';
import { writeBuffers } from '../storage/write-buffers.js';
import { Cache } from './cache.js';
import { damagedCache } from './cache-marker.js';
import { type ExchangeFile, type ExchangeRound, type PieceInFile, piecesOf } from './exchange-layout.js';
import { type EtlPlan, type ExchangeBase, graphOf } from './plan.js';
import { type Defer, OPENS_AT_ONCE, storedRowsSql } from './stored-rows.js';
import { readOnce } from './stored-tables.js';

const CHUNK_BYTES = 4 * 2 ** 20;
export const ROUND_KEY = 'round';

const spareChunks: Buffer[] = [];

/** An exchange lives in the run's work folder, and goes with it. */
export function exchangeFolder(plan: EtlPlan, exchange: string, round?: number): string {
  return joinUri(graphOf(plan).work, 'exchange', exchange, ...(round === undefined ? [] : [String(round)]));
}

/** Holds an ExchangeFile for each task by its number, and the ExchangeRound once they have all finished. */
export function roundRecords(plan: EtlPlan, exchange: string, round: number, { storage }: Environment): Cache {
  return new Cache(storage, exchangeFolder(plan, exchange, round));
}

/** Copies `bytes` bytes a chunk at a time, and gives their checksum. Exchange files are not synced, so none is trusted. */
export async function copyPiece(
  bytes: number,
  read: (start: number, end: number, buffer: Buffer) => Promise<Uint8Array>,
  write: (chunk: Uint8Array, start: number) => Promise<unknown>,
): Promise<number> {
  const buffer = spareChunks.pop() ?? Buffer.allocUnsafeSlow(CHUNK_BYTES);
  let checksum = 0;
  for (let start = 0; start < bytes; start += CHUNK_BYTES) {
    const chunk = await read(start, Math.min(bytes, start + CHUNK_BYTES), buffer);
    checksum = (Math.imul(checksum, 31) + crc32(chunk)) >>> 0;
    await write(chunk, start);
  }
  if (spareChunks.length < 2 * OPENS_AT_ONCE) spareChunks.push(buffer);
  return checksum;
}

async function fetchPiece(
  file: ExchangeFile,
  { start, piece }: PieceInFile,
  path: string,
  env: Environment,
): Promise<void> {
  const [bytes, , checksum] = piece;
  const read = (from: number, to: number, buffer: Buffer): Promise<Uint8Array> =>
    env.storage.readRange(file, start + from, start + to, buffer).catch((error: unknown) => {
      throw hasCode(error, 'NOT_FOUND') || hasCode(error, 'BAD_FILE') ? damagedCache(file.uri) : error;
    });
  await withFile(path, 'w', async (handle) => {
    const found = await copyPiece(bytes, read, (chunk, at) => writeBuffers(handle, [chunk], at));
    if (found !== checksum) throw damagedCache(file.uri);
  });
}

/** A query of one partition of an exchange. Its rows keep the order that they had before it. */
export async function openBucket(
  plan: EtlPlan,
  base: ExchangeBase,
  index: number,
  wanted: readonly string[] | undefined,
  defer: Defer,
  env: Environment,
): Promise<{ sql: string; rows: number; longBytes: number }> {
  const round = await readOnce<ExchangeRound>(plan, roundRecords(plan, base.exchange, base.round, env), ROUND_KEY);
  const [bucket, first, end] = base.groups?.[index] ?? [index];
  const pieces = piecesOf(round, bucket, first, end);
  const copies = pieces.map(() => ({ uri: scratchPath('.parquet') }));
  for (const { uri } of copies) defer(() => rm(uri, { force: true }));
  await inParallel(pieces.length, OPENS_AT_ONCE, (at) => {
    env.signal.throwIfAborted();
    return fetchPiece(round.files[pieces[at].at], pieces[at], copies[at].uri, env);
  });
  return {
    sql: storedRowsSql(copies, base, wanted),
    rows: pieces.reduce((rows, { piece }) => rows + piece[1], 0),
    longBytes: pieces.reduce((most, { at }) => Math.max(most, round.files[at].longBytes), 0),
  };
}
