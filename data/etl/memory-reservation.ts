import { setTimeout as sleep } from 'node:timers/promises';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import type { Environment } from '../environment.js';

const MIB = 2 ** 20;
/** Reading, batches and pages on their way out, for a partition of any size. */
const LEAST_BYTES = 96 * MIB;
/** A larger partition streams, and takes no more than this. */
const MOST_STREAMED_BYTES = 256 * MIB;
/** DuckDB keeps several vectors of 2,048 values for each column, however few rows there are. */
const COLUMN_BYTES = 192 * 1024;
/** Another thread may be the one that frees memory, so a waiting partition polls. */
const POLL_MS = 5;

/** An estimate of the memory that work on a partition takes. */
export function partitionBytes(columns: number, dataBytes: number): number {
  return LEAST_BYTES + columns * COLUMN_BYTES + Math.min(dataBytes, MOST_STREAMED_BYTES);
}

/** The MiB that open partitions take. Side threads inherit this count. */
const COUNT_NAME = 'emberline: memory of open partitions';
const taken = (getEnvironmentData(COUNT_NAME) as Int32Array | undefined) ?? new Int32Array(new SharedArrayBuffer(4));
setEnvironmentData(COUNT_NAME, taken);

/** Waits until `bytes` fit in the memory beside the partitions that are open. One partition may always run. */
export async function withReservedMemory<T>(
  bytes: number,
  { memoryBytes, signal }: Environment,
  work: () => Promise<T>,
): Promise<T> {
  const size = Math.ceil(bytes / MIB);
  for (;;) {
    const before = Atomics.load(taken, 0);
    if (before > 0 && (before + size) * MIB > memoryBytes) await sleep(POLL_MS);
    else if (Atomics.compareExchange(taken, 0, before, before + size) === before) break;
    signal.throwIfAborted();
  }
  try {
    return await work();
  } finally {
    Atomics.sub(taken, 0, size);
  }
}
