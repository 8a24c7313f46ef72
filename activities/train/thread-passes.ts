import type { Batch } from '../../data/batch/column.js';
import type { Environment } from '../../data/environment.js';
import { findHeldPage, isShared } from '../../data/etl/held-pages.js';
import type { TrainingSet } from '../../data/etl/training-set.js';
import { type Checkpoint, LocalPasses } from '../../ml/passes/local-passes.js';
import { LocalShard, type PageSource } from '../../ml/passes/local-shard.js';
import { PageSum, type Subtotal } from '../../ml/passes/page-sum.js';
import type { Pass, Side } from '../../ml/passes/pass.js';
import { passNamed } from '../../ml/pipeline/train/pass-table.js';
import { packPlain, unpackPlain } from '../../spec/plain.js';
import type { Reporter } from '../../spec/run/progress.js';
import { computeOf } from '../compute.js';
import { SideThread, sideThreadCount } from '../side-threads.js';
import { StoredPages } from './stored-pages.js';

/** With fewer training pages than this for a thread, compiling a pass there costs more than it saves. */
const FEWEST_PAGES_A_THREAD = 8;

/** One thread's part of a pass. */
export interface PassCall {
  pass: string;
  /** The request and the shared values, packed. */
  packed: Uint8Array;
  set: TrainingSet;
  pages: Record<Side, number[]>;
  /** Those of the pages that are in memory and not in the store, by their URIs. */
  held: Map<string, Batch>;
}

async function subtotalsOf(call: PassCall, env: Environment): Promise<Subtotal<unknown>[]> {
  const { request, shared } = unpackPlain<{ request: unknown; shared: [string, unknown][] }>(call.packed);
  const all = new StoredPages(call.set, env.storage, call.held);
  const source: PageSource = {
    isWhole: false,
    pages: (side) => call.pages[side].map((index) => ({ index, rows: call.set[side][index].rows })),
    readPage: (...page) => all.readPage(...page),
  };
  const values = new Map(shared);
  const shard = new LocalShard(source, computeOf(env), (key) => values.get(key));
  return shard
    .sum(passNamed(call.pass), request)
    .then((sum) => sum.subtotals())
    .finally(() => shard.dispose());
}

/** What a side thread does for `ThreadPasses`. */
export async function sumPages(call: PassCall, env: Environment): Promise<Uint8Array> {
  return packPlain(await subtotalsOf(call, env));
}

/**
 * Runs every pass in this process. Where making the pages took long enough to start side threads, the passes that are
 * marked `runsOnThreads` are shared with them.
 */
export class ThreadPasses extends LocalPasses {
  constructor(
    private readonly set: TrainingSet,
    private readonly env: Environment,
    reporter: Reporter,
    shared?: Checkpoint<unknown>['shared'],
  ) {
    super(new StoredPages(set, env.storage), computeOf(env), reporter, shared);
  }

  override async ask<Request, Total>(pass: Pass<Request, Total>, request: Request): Promise<Total> {
    const { env, set } = this;
    const byPages = Math.floor(set.train.length / FEWEST_PAGES_A_THREAD) - 1;
    const count = pass.runsOnThreads ? Math.min(SideThread.idleCount, sideThreadCount(env), byPages) : 0;
    if (count < 1) return super.ask(pass, request);
    const packed = packPlain({ request, shared: this.checkpoint(undefined).shared });
    const [own, ...others] = this.divide(count + 1).map(
      (part): PassCall => ({ pass: pass.name, packed, set, ...part }),
    );
    const onThread = async (call: PassCall): Promise<Subtotal<unknown>[]> => {
      const thread = new SideThread(env);
      try {
        await thread.openBeside(env);
        return unpackPlain(await thread.call<Uint8Array>('pass', call));
      } finally {
        thread.release();
      }
    };
    const alone = { ...env, machine: env.machine.alone() };
    const sum = new PageSum<Total>(pass.merge);
    for (const part of await Promise.allSettled([subtotalsOf(own, alone), ...others.map(onThread)])) {
      if (part.status === 'rejected') throw part.reason;
      for (const subtotal of part.value) sum.add(subtotal as Subtotal<Total>);
    }
    return sum.total();
  }

  /** Even runs of pages, the main thread's first. It also gets any page that is in its own, unshared memory. */
  private divide(count: number): Pick<PassCall, 'pages' | 'held'>[] {
    const parts = Array.from({ length: count }, () => ({
      pages: { train: [] as number[], test: [] as number[] },
      held: new Map<string, Batch>(),
    }));
    for (const side of ['train', 'test'] as const) {
      for (const [index, { uri }] of this.set[side].entries()) {
        const held = findHeldPage(this.env.storage, uri);
        const part = parts[held && !isShared(held) ? 0 : Math.floor((index * count) / this.set[side].length)];
        part.pages[side].push(index);
        if (held) part.held.set(uri, held);
      }
    }
    return parts;
  }
}
