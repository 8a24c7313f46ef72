import type { ComputeOptions } from '../../spec/run/options.js';

/** The library's options that tie a call to Python. */
export type Hooks = Required<Pick<ComputeOptions, 'signal' | 'onProgress' | 'onWarning'>>;

export interface Reply {
  result?: unknown;
  payloads?: Uint8Array[];
}

/** Each call declares its own arguments. Only the Python package of the same release sends them, so they go unchecked. */
export type Call = (given: never, hooks: Hooks, payloads: Uint8Array[]) => Promise<Reply>;
