import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { Worker } from 'node:worker_threads';
import { SCRATCH_BYTES } from '#kernel-layouts';
import { kernelTable, type QueuedKernels } from './exports.js';
import { Machine } from './one-thread.js';
import { TaskQueue } from './task-queue.js';
import type { ThreadStart } from './thread.js';

export type { Machine };

const locate = createRequire(import.meta.url).resolve;

/** A thread costs about this much to start, so a small job does without: one more starts for each such span of work. */
const THREAD_START_MS = 40;

/** A machine whose memory is shared among threads. The calling thread is one of them. */
class ThreadedMachine extends Machine {
  private readonly queue: TaskQueue;
  private readonly queued: QueuedKernels;
  /** An object, so that the views which `with` makes share it. */
  private readonly pool = { running: 1, workedMs: 0 };

  constructor(
    private readonly module: WebAssembly.Module,
    override readonly threads: number,
  ) {
    super(module, new WebAssembly.Memory({ initial: 16, maximum: 65_536, shared: true }));
    const table = kernelTable(this.instance);
    this.queue = new TaskQueue(table, this.memory);
    this.queued = Object.fromEntries(
      table.map(([name], kernel) => [name, (...args: number[]) => this.queue.push(kernel, args)]),
    ) as unknown as QueuedKernels;
  }

  override parallel(enqueue: (kernels: QueuedKernels) => void): void {
    try {
      enqueue(this.queued);
    } catch (error) {
      this.queue.discard();
      throw error;
    }
    const { pool } = this;
    const start = performance.now();
    this.queue.drain();
    pool.workedMs += (performance.now() - start) * pool.running;
    this.startThreads(1 + Math.floor(pool.workedMs / THREAD_START_MS));
  }

  override startThreads(count = this.threads): void {
    while (this.pool.running < Math.min(count, this.threads)) {
      const index = this.pool.running++;
      const scratch = this.heap.allocate(SCRATCH_BYTES, false);
      const { module, memory } = this;
      const workerData: ThreadStart = { module, memory, queue: this.queue.buffer, index, scratch };
      new Worker(locate('#kernel-thread'), { workerData, execArgv: [] }).unref();
    }
  }
}

const machines = new Map<number, Machine>();
let compiled: WebAssembly.Module | undefined;

/** The process's machine with that many threads. Kernel calls are synchronous, so concurrent jobs can share one. */
export function machineWith(threads = availableParallelism()): Machine {
  compiled ??= new WebAssembly.Module(readFileSync(locate('#kernels.wasm')));
  const machine = machines.get(threads) ?? new ThreadedMachine(compiled, threads);
  machines.set(threads, machine);
  return machine;
}
