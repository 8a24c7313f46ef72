import type { Batch } from '../batch/column.js';
import type { Storage } from '../storage/storage.js';
import { arrow } from './bundle.js';
import { type ArrowTable, arrowBatches } from './read-table.js';
import { recordBatchOf } from './write-table.js';

/** Keeps a batch of 1 to PAGE_ROWS rows as an Arrow IPC stream. */
export function writePage(storage: Storage, uri: string, batch: Batch): Promise<void> {
  return storage.write(uri, arrow.tableToIPC(new arrow.Table(recordBatchOf(batch)), 'stream'));
}

/** The named columns of a page, or all of them. Numbers are views of what was read. */
export async function readPage(storage: Storage, uri: string, columns?: readonly string[]): Promise<Batch> {
  const table: ArrowTable = arrow.tableFromIPC(await storage.read(uri));
  const [batch] = arrowBatches(table, columns);
  return batch;
}
