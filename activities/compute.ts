import { duckDbBatchSql } from '../data/duckdb/batch-sql.js';
import type { Environment } from '../data/environment.js';
import { openSpill } from '../data/storage/scratch.js';
import type { Compute } from '../ml/passes/local-shard.js';

/** WASM memory ends at 4 GiB, and histograms and the like need their part of it. */
const MOST_RESIDENT_BYTES = 2.5 * 2 ** 30;

/** What passes run on. A learner's pages get half the memory; the rest is for reading, stages and sums. */
export function computeOf({ machine, memoryBytes, signal }: Environment): Compute {
  const budget = { bytes: Math.min(memoryBytes / 2, MOST_RESIDENT_BYTES), openSpill };
  return { machine, budget, sql: duckDbBatchSql, signal };
}
