import { createWriteStream } from 'node:fs';
import { pipeline, Readable } from 'node:stream';
import { pipeline as writeStream } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type { Arena } from '../../../../kernels/wasm/arena.js';
import { EmberlineError, messageOf } from '../../../../spec/errors.js';
import type { Environment } from '../../../environment.js';
import { withFileErrors } from '../../../storage/file-errors.js';
import { joinUri } from '../../../storage/uri.js';
import type { Coding, SheetChoice, SourceFile } from '../../common/profile.js';
import { CHUNK_BYTES, rangeChunks } from '../../common/range-chunks.js';

const HEAD_BYTES = 2 ** 16;

/** Only uncompressed UTF-8 can be read from an offset, so any other file is one partition unless it has a copy. */
export function isSeekable({ gzip, encoding, workbook, copy }: Coding): boolean {
  return copy !== undefined || (!gzip && !workbook && encoding === 'utf-8');
}

async function* gunzipped(file: SourceFile, env: Environment, chunkSize: number): AsyncGenerator<Uint8Array> {
  const packed = Readable.from(rangeChunks(file, 0, file.bytes, env), { highWaterMark: 1 });
  try {
    yield* pipeline(packed, createGunzip({ chunkSize }), () => {});
  } catch (error) {
    if (!String((error as NodeJS.ErrnoException).code).startsWith('Z_')) throw error;
    throw new EmberlineError(
      'BAD_FILE',
      `${file.uri} is truncated or damaged gzip (${messageOf(error)}). Copy it again.`,
    );
  }
}

async function* transcoded(
  chunks: AsyncIterable<Uint8Array>,
  encoding: string,
  uri: string,
): AsyncGenerator<Uint8Array> {
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  try {
    for await (const chunk of chunks) yield Buffer.from(decoder.decode(chunk, { stream: true }));
    yield Buffer.from(decoder.decode(new Uint8Array(), { stream: true }) + decoder.decode());
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'ERR_ENCODING_INVALID_ENCODED_DATA') throw error;
    throw new EmberlineError(
      'BAD_FILE',
      `${uri} is not whole, valid ${encoding} text. Check the file, and the source's "encoding".`,
    );
  }
}

/** Cuts a stream at fixed places, so that nothing depends on how its bytes happened to arrive. */
async function* evenChunks(chunks: AsyncIterable<Uint8Array>, start: number): AsyncGenerator<Uint8Array> {
  let held: Uint8Array[] = [];
  let size = 0;
  let toSkip = start;
  for await (const chunk of chunks) {
    const kept = chunk.subarray(Math.min(toSkip, chunk.length));
    toSkip -= chunk.length - kept.length;
    held.push(kept);
    size += kept.length;
    if (size < CHUNK_BYTES) continue;
    let all: Uint8Array = Buffer.concat(held);
    for (; all.length >= CHUNK_BYTES; all = all.subarray(CHUNK_BYTES)) yield all.subarray(0, CHUNK_BYTES);
    [held, size] = [[all], all.length];
  }
  if (size > 0) yield Buffer.concat(held);
}

async function* sheetChunks(file: SourceFile, choice: SheetChoice, env: Environment): AsyncGenerator<Uint8Array> {
  const { sheetAsCsv } = await import('../xlsx/sheet-csv.js');
  yield (await sheetAsCsv(file, choice, env)).text;
}

function utf8Chunks(file: SourceFile, { gzip, encoding }: Coding, env: Environment): AsyncGenerator<Uint8Array> {
  // Zlib allocates a whole chunk at once, which for a small file takes longer than unpacking it.
  const chunkSize = Math.min(2 ** 20, 2 ** 14 + 8 * file.bytes);
  const bytes = gzip ? gunzipped(file, env, chunkSize) : rangeChunks(file, 0, file.bytes, env);
  return encoding === 'utf-8' ? bytes : transcoded(bytes, encoding, file.uri);
}

/** A file's text as UTF-8, from the offset `start` in that text. A file that is not seekable is read to its end. */
export function decodedChunks(
  file: SourceFile,
  coding: Coding,
  env: Environment,
  start = 0,
  end = Number.POSITIVE_INFINITY,
  arena?: Arena,
): AsyncGenerator<Uint8Array> {
  if (isSeekable(coding)) return rangeChunks(coding.copy ?? file, start, end, env, arena);
  if (coding.workbook) return evenChunks(sheetChunks(file, coding.workbook, env), start);
  return evenChunks(utf8Chunks(file, coding, env), start);
}

/** From these sizes, a file has about enough text to be cut into partitions. */
const LEAST_COPIED_BYTES = { gzip: 3 * 2 ** 20, plain: 10 * 2 ** 20 };

export function copyUri(folder: string, { encoding }: Coding): string {
  return joinUri(folder, `decoded-from-${encoding}.txt`);
}

/**
 * Has `scan` read a file's text. A large file that is not seekable is first decoded to a copy in `folder`, so that it
 * is decoded only once and its partitions can be read at the same time.
 */
export async function withSeekableText<T>(
  file: SourceFile,
  coding: Coding,
  folder: string | undefined,
  env: Environment,
  scan: (coding: Coding) => Promise<T>,
): Promise<T & { coding: Coding }> {
  if (folder === undefined || isSeekable(coding) || file.bytes < LEAST_COPIED_BYTES[coding.gzip ? 'gzip' : 'plain'])
    return { ...(await scan(coding)), coding };
  const uri = copyUri(folder, coding);
  // The copy is synced, since partitions read ranges of it and cannot compare it with its checksum.
  const scanned = await env.storage.writeFrom(uri, async (path) => {
    await withFileErrors(path, () => writeStream(utf8Chunks(file, coding, env), createWriteStream(path)));
    return scan({ ...coding, copy: await env.storage.stat(path) });
  });
  return { ...scanned, coding: { ...coding, copy: await env.storage.stat(uri) } };
}

export async function firstBytes(chunks: AsyncIterable<Uint8Array>, count: number): Promise<Buffer> {
  const held: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of chunks) {
    held.push(chunk);
    size += chunk.length;
    if (size >= count) break;
  }
  return Buffer.concat(held, Math.min(size, count));
}

/** The start of a file, out of its gzip wrapping if it has one. */
export async function readHead(file: SourceFile, env: Environment): Promise<{ head: Buffer; gzip: boolean }> {
  const head = Buffer.from(await env.storage.readRange(file, 0, HEAD_BYTES));
  const gzip = head[0] === 0x1f && head[1] === 0x8b;
  return { head: gzip ? await firstBytes(gunzipped(file, env, HEAD_BYTES), HEAD_BYTES) : head, gzip };
}
