import type { Machine } from '../kernels/wasm/machine.js';
import type { Reporter } from '../spec/run/progress.js';
import type { Storage } from './storage/storage.js';

/** What the process that does a step has to do it with. None of it changes a result. */
export interface Environment {
  storage: Storage;
  /** Its `threads` is also how many partitions may be worked on at once. */
  machine: Machine;
  /** For the whole process. */
  memoryBytes: number;
  reporter: Reporter;
  signal: AbortSignal;
  /** Set on a thread that does tasks for the main one. What it kept in its own memory, no later step would find. */
  isSideThread?: boolean;
}
