import type { Batch } from '../batch/column.js';
import type { Environment } from '../environment.js';
import type { Storage } from '../storage/storage.js';
import { arrow } from './bundle.js';
import { type ArrowTable, arrowBatches } from './read-table.js';
import { recordBatchOf } from './write-table.js';

export type PageStore = Pick<Environment, 'storage' | 'memoryBytes'>;

const MEMORY_SHARE = 1 / 16;
const MOST_HELD_BYTES = 2 ** 30;

/** The pages that were written last, which a fit reads next, and several times. A page's file never changes. */
interface Held {
  pages: Map<string, { batch: Batch; bytes: number }>;
  bytes: number;
}

const heldBy = new WeakMap<Storage, Held>();

function hold({ storage, memoryBytes }: PageStore, uri: string, batch: Batch, bytes: number): void {
  const held = heldBy.get(storage) ?? { pages: new Map(), bytes: 0 };
  heldBy.set(storage, held);
  held.pages.set(uri, { batch, bytes });
  held.bytes += bytes;
  for (const [oldest, page] of held.pages) {
    if (held.bytes <= Math.min(memoryBytes * MEMORY_SHARE, MOST_HELD_BYTES)) break;
    held.pages.delete(oldest);
    held.bytes -= page.bytes;
  }
}

/** Keeps a batch of 1 to PAGE_ROWS rows as an Arrow IPC stream, under a URI that has not been used before. */
export async function writePage(store: PageStore, uri: string, batch: Batch): Promise<void> {
  const bytes = arrow.tableToIPC(new arrow.Table(recordBatchOf(batch)), 'stream');
  await store.storage.write(uri, bytes);
  hold(store, uri, batch, bytes.length);
}

/** At least the named columns of a page, or all of them. Numbers are views of what was read. */
export async function readPage(storage: Storage, uri: string, columns?: readonly string[]): Promise<Batch> {
  const held = heldBy.get(storage)?.pages.get(uri)?.batch;
  if (held && (columns ?? []).every((name) => held.columns.has(name))) return held;
  const table: ArrowTable = arrow.tableFromIPC(await storage.read(uri));
  const [batch] = arrowBatches(table, columns);
  return batch;
}
