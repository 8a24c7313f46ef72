import { open } from 'node:fs/promises';
import { BatchCache, type CacheOwner } from '../batch/cache.js';
import type { Batch } from '../batch/column.js';
import type { Storage } from '../storage/storage.js';
import { writeBuffers } from '../storage/write-buffers.js';
import { type ArrowTable, arrowBatches } from './read-table.js';

/** Recently written pages stay in memory, because a fit reads them next, several times over. */
const written = new BatchCache();

/** Writes a batch of 1 to PAGE_ROWS rows as an Arrow IPC stream. The URI must be new, since the cache is keyed by it. */
export async function writePage(holder: CacheOwner, uri: string, batch: Batch): Promise<void> {
  const [{ arrow }, { recordBatchOf }] = await Promise.all([import('./bundle.js'), import('./write-table.js')]);
  const pieces: Uint8Array[] = [];
  for await (const piece of arrow.RecordBatchStreamWriter.writeAll([recordBatchOf(batch)])) pieces.push(piece);
  await holder.storage.writeFrom(
    uri,
    async (path) => {
      const file = await open(path, 'w');
      await writeBuffers(file, pieces, 0).finally(() => file.close());
    },
    { sync: false },
  );
  written.hold(holder, uri, [batch]);
}

/** At least the named columns of a page, or all of them. Numbers are views of what was read. */
export async function readPage(storage: Storage, uri: string, columns?: readonly string[]): Promise<Batch> {
  const held = written.find(storage, uri)?.[0];
  if (held && (columns ?? []).every((name) => held.columns.has(name))) return held;
  const { arrow } = await import('./bundle.js');
  const table: ArrowTable = arrow.tableFromIPC(await storage.read(uri));
  const [batch] = arrowBatches(table, columns);
  return batch;
}
