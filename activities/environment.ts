import { availableParallelism, totalmem } from 'node:os';
import type { Environment } from '../data/environment.js';
import { createStorage } from '../data/storage/create-storage.js';
import { resolveUri } from '../data/storage/uri.js';
import { machineWith } from '../kernels/wasm/machine.js';
import { EmberlineError } from '../spec/errors.js';
import { type Progress, silentReporter } from '../spec/progress.js';
import { quoted } from '../spec/wording.js';

export interface ComputeOptions {
  /** Default: one for each core. */
  threads?: number;
  /** Bytes, or a size such as "2GB". Data past it streams from disk. Default: half the machine's. */
  memory?: number | string;
  backend?: 'auto' | 'wasm' | 'webgpu';
  signal?: AbortSignal;
  onProgress?(progress: Progress): void;
  onWarning?(message: string): void;
}

export interface StoreOptions {
  /** A folder or URL. Default: EMBERLINE_STORE, or `.emberline` in the working folder. */
  store?: string;
}

const MOST_THREADS = 256;
const LEAST_MEMORY = 2 ** 20;

function bytesOf(memory: number | string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?)\s*([KMGT]?)(?:I?B)?$/.exec(String(memory).toUpperCase()) ?? [];
  const bytes = Number(amount) * 1024 ** ['', 'K', 'M', 'G', 'T'].indexOf(unit);
  if (bytes >= LEAST_MEMORY) return Math.floor(bytes);
  throw new EmberlineError(
    'BAD_CALL',
    `The memory cannot be ${quoted(String(memory))}. Give a size of 1MB or more, such as 2GB.`,
  );
}

export function storeOf({ store }: StoreOptions): string {
  return resolveUri(process.cwd(), store ?? (process.env.EMBERLINE_STORE || '.emberline'));
}

export function createEnvironment(options: ComputeOptions): Environment {
  const { threads = availableParallelism(), memory, backend = 'auto' } = options;
  if (!Number.isInteger(threads) || threads < 1 || threads > MOST_THREADS) {
    throw new EmberlineError('BAD_CALL', `The threads must be a whole number from 1 to ${MOST_THREADS}.`);
  }
  if (backend !== 'auto' && backend !== 'wasm') {
    throw new EmberlineError(
      'BAD_CALL',
      `There is no back end ${quoted(String(backend))} in this release. Use auto or wasm.`,
    );
  }
  // A container's limit, where there is one, counts before the host's memory.
  const available = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return {
    storage: createStorage({ signal: options.signal }),
    machine: machineWith(threads),
    memoryBytes: memory === undefined ? Math.floor(available / 2) : bytesOf(memory),
    reporter: {
      progress: options.onProgress ?? silentReporter.progress,
      warn: options.onWarning ?? silentReporter.warn,
    },
    signal: options.signal ?? new AbortController().signal,
  };
}
