import { setImmediate as nextTurn } from 'node:timers/promises';
import { freeEarlierBatches } from '../../data/batch/garbage.js';
import type { Machine } from '../../kernels/wasm/machine.js';
import type { PageBudget } from '../../kernels/wasm/resident-pages.js';
import type { BatchSql } from './batch-sql.js';
import { PageSum } from './page-sum.js';
import type { Page, PageInfo, Pass, Shard, Shared, Side } from './pass.js';

/** Where pages come from: a table in memory, or files. */
export interface PageSource {
  readonly isWhole: boolean;
  /** All the pages, where these are only some. */
  readonly whole?: PageSource;
  pages(side: Side): readonly PageInfo[];
  readPage(side: Side, index: number, columns: readonly string[]): Promise<Page>;
}

export interface Compute {
  machine: Machine;
  budget: PageBudget;
  sql: BatchSql;
  signal?: AbortSignal;
}

const YIELD_INTERVAL_MS = 25;

/** A shard in this process. */
export class LocalShard implements Shard {
  readonly machine: Machine;
  readonly budget: PageBudget;
  readonly sql: BatchSql;
  readonly isWhole: boolean;
  private readonly cache = new Map<string, { dispose?(): void }>();
  private lastYield = performance.now();

  constructor(
    private readonly source: PageSource,
    private readonly compute: Compute,
    private readonly fetchShared: (key: string) => Promise<unknown> | unknown,
  ) {
    this.machine = compute.machine;
    this.budget = compute.budget;
    this.sql = compute.sql;
    this.isWhole = source.isWhole;
  }

  async sum<Request, Total>(pass: Pass<Request, Total>, request: Request): Promise<PageSum<Total>> {
    await this.breathe();
    const sum = new PageSum<Total>(pass.merge);
    await pass.run(request, this, (index, value) => sum.add({ level: 0, index, value }));
    return sum;
  }

  pages(side: Side): readonly PageInfo[] {
    return this.source.pages(side);
  }

  whole(): Shard {
    const { whole } = this.source;
    return whole ? new LocalShard(whole, this.compute, this.fetchShared) : this;
  }

  async *read(side: Side, columns: readonly string[], pages = this.pages(side)): AsyncIterable<Page> {
    const start = (at: number): Promise<Page> | undefined => {
      const reading = at < pages.length ? this.source.readPage(side, pages[at].index, columns) : undefined;
      // The caller may stop before it asks for this page.
      reading?.catch(() => {});
      return reading;
    };
    for (let at = 0, next = start(0); next; ) {
      const page = await next;
      freeEarlierBatches(page.batch, this.budget.bytes);
      next = start(++at);
      await this.breathe();
      yield page;
    }
  }

  async get<T>(shared: Shared<T>): Promise<T> {
    return (await this.fetchShared(shared.key)) as T;
  }

  async cached<T extends { dispose?(): void }>(key: string, create: () => Promise<T> | T): Promise<T> {
    if (!this.cache.has(key)) this.cache.set(key, await create());
    return this.cache.get(key) as T;
  }

  forget(key: string): void {
    this.cache.get(key)?.dispose?.();
    this.cache.delete(key);
  }

  async breathe(): Promise<void> {
    if (performance.now() - this.lastYield > YIELD_INTERVAL_MS) {
      await nextTurn();
      this.lastYield = performance.now();
    }
    this.compute.signal?.throwIfAborted();
  }

  dispose(): void {
    for (const key of [...this.cache.keys()]) this.forget(key);
  }
}
