// The pool of threads that run TypeScript beside the main one: the tasks of a long fan-out, passes over many pages, and
// the trials of a search. A thread takes about half a second to start, so callers start one only for longer work.
import { createRequire } from 'node:module';
import { Worker } from 'node:worker_threads';
import type { Environment } from '../data/environment.js';
import { EmberlineError, isErrorCode } from '../spec/errors.js';
import type { RecordedError } from '../spec/run/record.js';

/** The environment that a thread makes for itself. */
export interface ThreadSetup {
  threads: number;
  memory: number;
  /** The thread is one of `threads` that work side by side, and so runs its kernels alone. */
  isAlone: boolean;
}

/** `call` names one of the functions in orchestration/side-thread.ts. */
export type ThreadRequest = { open: ThreadSetup } | { call: string; input: unknown } | 'cancel' | 'close' | 'exit';
export type ThreadReply = { result?: unknown; warnings?: string[]; fault?: RecordedError };

/** A thread outlives its work by this long, so that the job's next step finds its code compiled. */
const IDLE_MS = 20_000;
/** A thread's own heap, kernels and database, with one partition's rows. */
const THREAD_BYTES = 512 * 2 ** 20;

const idle = new Map<Worker, NodeJS.Timeout>();

function takeWorker(): Worker {
  const [worker] = idle.keys();
  if (!worker) {
    const started = new Worker(createRequire(import.meta.url).resolve('#side-thread'), { execArgv: [] });
    // A thread that fails also exits, and its caller reports that.
    started.on('error', () => {}).once('exit', () => idle.delete(started));
    return started;
  }
  clearTimeout(idle.get(worker));
  idle.delete(worker);
  worker.ref();
  return worker;
}

/** How many threads may share this job's partitions and pages with the main one. Only the main one has the GPU. */
export function sideThreadCount({ storage, machine, memoryBytes }: Environment): number {
  if (!storage.isReproducible || machine.accelerator) return 0;
  return Math.max(0, Math.min(machine.threads, Math.floor(memoryBytes / THREAD_BYTES)) - 1);
}

/** One of the pool's threads, until it is released. It does one call at a time. */
export class SideThread {
  private readonly worker = takeWorker();
  private hasExited = false;

  /** How many threads have started, and are waiting for work. */
  static get idleCount(): number {
    return idle.size;
  }

  constructor(private readonly env: Pick<Environment, 'signal' | 'reporter'>) {
    env.signal.addEventListener('abort', this.cancel);
  }

  /** Resolves when the thread has started. */
  async open(setup: ThreadSetup): Promise<void> {
    await this.ask({ open: setup });
  }

  /** Opens it as one of the job's threads, with the job's limits. */
  openBeside({ machine, memoryBytes }: Environment): Promise<void> {
    return this.open({ threads: machine.threads, memory: memoryBytes, isAlone: true });
  }

  async call<Result>(call: string, input: unknown): Promise<Result> {
    this.env.signal.throwIfAborted();
    return (await this.ask({ call, input })) as Result;
  }

  /** Call it only when no `open` or `call` is waiting. */
  release(): void {
    const { worker } = this;
    this.env.signal.removeEventListener('abort', this.cancel);
    if (this.hasExited) return;
    this.tell('close');
    worker.unref();
    const retire = (): void => {
      idle.delete(worker);
      this.tell('exit');
    };
    idle.set(worker, setTimeout(retire, IDLE_MS).unref());
  }

  private readonly cancel = (): void => this.tell('cancel');

  private tell(request: ThreadRequest): void {
    this.worker.postMessage(request);
  }

  private async ask(request: ThreadRequest): Promise<unknown> {
    const { worker } = this;
    const {
      result,
      warnings = [],
      fault,
    } = await new Promise<ThreadReply>((resolve, reject) => {
      const settle = (): void => void worker.off('message', answered).off('error', died).off('exit', died);
      const answered = (reply: ThreadReply): void => {
        settle();
        resolve(reply);
      };
      const died = (cause: Error | number): void => {
        settle();
        this.hasExited = true;
        reject(typeof cause === 'number' ? new Error(`A thread stopped with the exit code ${cause}.`) : cause);
      };
      this.tell(request);
      worker.on('message', answered).on('error', died).on('exit', died);
    });
    for (const warning of warnings) this.env.reporter.warn(warning);
    this.env.signal.throwIfAborted();
    if (fault) throw isErrorCode(fault.code) ? new EmberlineError(fault.code, fault.message) : new Error(fault.message);
    return result;
  }
}
