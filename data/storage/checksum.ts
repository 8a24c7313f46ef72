import zlib from 'node:zlib';
import { withFile } from './file-system.js';
import type { StoredFile } from './storage.js';
import { isUrl } from './uri.js';

const CHUNK_BYTES = 2 ** 20;

export function crc32(bytes: Uint8Array): number {
  if (zlib.crc32) return zlib.crc32(bytes);
  // zlib.crc32 is missing before Node 20.15. A gzip stream ends with the same CRC, followed by the length.
  const stream = zlib.gzipSync(bytes, { level: 0 });
  return stream.readUInt32LE(stream.length - 8);
}

/**
 * Detects a damaged file: its size, and a CRC-32 over the CRC-32 of each MiB. An object store checks its own data
 * and gives new content a new ETag, so there the ETag replaces the CRC and nothing is downloaded.
 */
export async function checksumOf({ uri, bytes, version }: StoredFile): Promise<string> {
  if (isUrl(uri)) return `${bytes}-${version}`;
  const chunk = Buffer.allocUnsafeSlow(Math.min(bytes, CHUNK_BYTES));
  const sums = Buffer.alloc(4 * Math.ceil(bytes / CHUNK_BYTES));
  await withFile(uri, 'r', async (handle) => {
    for (let at = 0; at * CHUNK_BYTES < bytes; at++) {
      const { bytesRead } = await handle.read(chunk, 0, chunk.length, at * CHUNK_BYTES);
      sums.writeUInt32LE(crc32(chunk.subarray(0, bytesRead)), 4 * at);
    }
  });
  return `${bytes}-${crc32(sums).toString(16)}`;
}
