import type { Batch } from '../../data/batch/column.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { PageBudget } from '../../kernels/wasm/resident-pages.js';
import type { Reporter } from '../../spec/run/progress.js';
import type { BatchSql } from './batch-sql.js';

export type Side = 'train' | 'test';

/** Pages are numbered from 0 on each side, in the data's own order, however they are assigned to shards. */
export interface PageInfo {
  index: number;
  rows: number;
}

export interface Page {
  index: number;
  batch: Batch;
  /** The hash of each row's identity. Mix it with a seed for any draw about the row. */
  keys: Uint32Array;
}

/** Names a value that was sent to every shard once, so that requests stay small. */
export interface Shared<T> {
  key: string;
  /** Never set; it carries the type. */
  value?: T;
}

/** The pages that one process holds, and what it has to work on them with. */
export interface Shard {
  readonly machine: Machine;
  readonly budget: PageBudget;
  readonly sql: BatchSql;
  /** Whether these are all the pages there are, so that a partial result is already the total. */
  readonly isWhole: boolean;
  pages(side: Side): readonly PageInfo[];
  /** The same shard with all the pages there are, for a pass that shares its work out by key and not by page. */
  whole(): Shard;
  /** Reads the pages (or just `only`) again, in order, with at least the columns named. It stops on cancellation. */
  read(side: Side, columns: readonly string[], only?: readonly PageInfo[]): AsyncIterable<Page>;
  get<T>(shared: Shared<T>): Promise<T>;
  /**
   * What a pass keeps for the next, such as prepared pages. A shard may be replaced by a fresh one between any two
   * passes, so a request must say enough to build this again.
   */
  cached<T extends { dispose?(): void }>(key: string, create: () => Promise<T> | T): Promise<T>;
  /** Disposes of a cached value before the shard ends. */
  forget(key: string): void;
  /** Lets timers and signals run, and throws if the run was cancelled. Await it between steps of a long pass. */
  breathe(): Promise<void>;
}

/**
 * A sum over pages. Requests and partial results are plain data (spec/plain.ts).
 *
 * `run` calls `add` once for each page, and the partials are merged along a fixed tree over the page numbers, so a
 * float total does not depend on threads or shards. A pass whose merge is exact in any order, such as integer
 * histograms, may instead add one partial for the whole shard under the number of any of its pages.
 *
 * `merge` may change and return `left`, so a partial must not be used after it is added. The lone partial of an exact
 * pass may be a view of kernel memory: a total is only good until the next pass.
 */
export interface Pass<Request, Total> {
  /** Unique; a worker finds the pass by it. */
  name: string;
  /** Whether its total depends on the request and the rows alone, so that the trials of a search may share it. */
  isCacheable?: boolean;
  /** Set on a pass that works in TypeScript on every page and keeps nothing, so that several threads may share it. */
  runsOnThreads?: boolean;
  run(request: Request, shard: Shard, add: (page: number, partial: Total) => void): Promise<void>;
  /** `left` is from earlier pages. */
  merge(left: Total, right: Total): Total;
}

/** All that a learner knows of where its data is. */
export interface Passes {
  /** For the learner's own arithmetic. */
  readonly machine: Machine;
  readonly reporter: Reporter;
  ask<Request, Total>(pass: Pass<Request, Total>, request: Request): Promise<Total>;
  /** The value must be plain data and must not change afterwards. It is saved with the learner's state. */
  share<T>(key: string, value: T): Shared<T>;
  /** Where fits follow each other on the same rows: what `make` gave the last fit whose plain `inputs` were equal. */
  once?<T>(inputs: unknown, make: () => T): T;
}

/**
 * A state machine. `State` is plain data, and a new learner given a saved state must go on to the same result, so a
 * learner object holds only what it can rebuild.
 */
export interface Learner<State, Result> {
  start(): State;
  /** Asks for at most one pass and updates `state` in place. Gives the result once there is one. */
  step(state: State, passes: Passes): Promise<Result | undefined>;
  dispose?(): void;
}
