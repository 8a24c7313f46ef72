import { SCRATCH_BYTES } from '#kernel-layouts';
import type { Accelerator } from '../accelerator/accelerator.js';
import { Arena } from './arena.js';
import type { Kernels, QueuedKernels } from './exports.js';
import { Heap } from './heap.js';

/** Some edge runtimes have no registry. There the memory goes with its machine. */
const abandoned =
  typeof FinalizationRegistry === 'undefined' ? undefined : new FinalizationRegistry<Arena>((arena) => arena.free());

/** One WASM memory, and the kernels that run over it. This class needs nothing of Node: `machine.ts` adds threads. */
export class Machine {
  /** Kernels that run at once, on the calling thread. An address that one returns needs `>>> 0`. */
  readonly kernels: Kernels;
  readonly heap: Heap;
  /** Where a job may use a GPU. */
  readonly accelerator: Accelerator | undefined;
  readonly threads: number = 1;
  readonly isAlone: boolean = false;
  protected readonly instance: WebAssembly.Instance;

  /** A `memory` that is not shared must have a fixed size, since growing it would detach every view of it. */
  constructor(
    module: WebAssembly.Module,
    protected readonly memory: WebAssembly.Memory,
  ) {
    this.instance = new WebAssembly.Instance(module, { env: { memory } });
    this.kernels = this.instance.exports as unknown as Kernels;
    this.heap = new Heap(memory, this.kernels.heapBase());
    this.kernels.attachThread(0, this.heap.allocate(SCRATCH_BYTES, false));
  }

  /** The same memory and threads, as one job sees them. */
  with(accelerator: Accelerator | undefined): Machine {
    return accelerator ? Object.create(this, { accelerator: { value: accelerator } }) : this;
  }

  /** The same memory, for work that shares the cores with other threads' work. Its kernels run on the calling thread. */
  alone(): Machine {
    const { parallel, startThreads } = Machine.prototype;
    return Object.assign(Object.create(this), { parallel, startThreads, isAlone: true });
  }

  /** For a job within the same process, which has its own warnings and its own record of what a GPU did. */
  forJob(warn: (message: string) => void): Machine {
    return this.with(this.accelerator?.forJob(warn));
  }

  /** The whole memory, for a view of an address that is not at hand as an array. Fetch it anew after allocating. */
  get buffer(): ArrayBuffer {
    return this.memory.buffer as unknown as ArrayBuffer;
  }

  /**
   * Runs the calls that `enqueue` makes on all threads, in any order, and returns when they are done.
   * Keep a call to a few milliseconds: V8 optimizes a kernel between calls, never during one.
   */
  parallel(enqueue: (kernels: QueuedKernels) => void): void {
    enqueue(this.kernels);
  }

  /** Memory that the caller frees. */
  arena(): Arena {
    return new Arena(this.heap, this.memory);
  }

  /** Memory that is freed when `owner` is collected, for what users hold and never close. */
  arenaOf(owner: object): Arena {
    const arena = this.arena();
    abandoned?.register(owner, arena);
    return arena;
  }

  /** Memory that is freed when `work` returns. */
  withArena<T>(work: (arena: Arena) => T): T {
    const arena = this.arena();
    try {
      return work(arena);
    } finally {
      arena.free();
    }
  }

  /**
   * For work that is known to be large. Otherwise threads start as the work adds up. Nothing waits for a thread to
   * start: until it does, the others take its tasks.
   */
  startThreads(): void {}
}
