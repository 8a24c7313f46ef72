import { setTimeout as sleep } from 'node:timers/promises';
import type { Environment } from '../../data/environment.js';
import { readManifest } from '../../data/etl/manifest.js';
import { joinUri } from '../../data/storage/uri.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { packPlain, unpackPlain } from '../../spec/plain.js';
import { SideThread } from '../side-threads.js';
import { FoldRunner } from './fold-runner.js';
import type { FoldFit, FoldFits, FoldScore } from './interface.js';
import type { SearchManifest } from './search.js';

/** A fit keeps a thread busy for about this many pages. */
const PAGES_A_THREAD = 2;
/** The memory of one runner: a fixed amount, and up to this many copies of the rows. */
const RUNNER_MEMORY = { bytes: 2 ** 27, copies: 4 };
/** Extra threads start only after this long, since shorter work would not repay starting them. */
const NEW_THREADS_AFTER_MS = 300;

/** A `FoldRunner`, on this thread or another. */
type Runner = Pick<FoldRunner, 'score' | 'dispose'> & { start?(): Promise<void> };

/** How many fits run in parallel. One fit of few rows cannot use many threads, and many rows need the memory. */
function runnerCount({ set, rowBytes }: SearchManifest, fits: number, { machine, memoryBytes }: Environment): number {
  // Only this thread has the GPU, and every trial must be fitted alike.
  if (machine.accelerator?.isRequired) return 1;
  const rows = set.train.reduce((sum, page) => sum + page.rows, 0);
  const byThreads = machine.threads / Math.ceil(set.train.length / PAGES_A_THREAD);
  const byMemory = memoryBytes / (RUNNER_MEMORY.bytes + RUNNER_MEMORY.copies * rows * rowBytes);
  return Math.max(1, Math.floor(Math.min(fits, byThreads, byMemory)));
}

export async function scoreFolds(
  { search: uri, fits, progress, run }: FoldFits,
  env: Environment,
): Promise<FoldScore[]> {
  const { storage } = env;
  const search = await readManifest<SearchManifest>(storage, uri);
  const folder = joinUri(run.work, 'trials');
  const uriOf = ([fold, trial]: FoldFit): string => joinUri(folder, `${trial}-${fold}.bin`);
  const stored = new Set((await storage.list(folder)).map((file) => file.uri));
  const scores: (FoldScore | undefined)[] = [];
  for (const file of fits.map(uriOf)) scores.push(stored.has(file) ? unpackPlain(await storage.read(file)) : undefined);
  const waiting = [...fits.keys()].filter((at) => !scores[at]);
  const report = (): void => {
    const done = (progress?.done ?? 0) + scores.filter(Boolean).length;
    if (progress) env.reporter.progress({ task: 'tune', done, total: progress.total, unit: 'fits' });
  };

  const runners = runnerCount(search, waiting.length, env);
  const share = { threads: Math.floor(env.machine.threads / runners), memory: Math.floor(env.memoryBytes / runners) };
  const [failed, drained] = [new AbortController(), new AbortController()];
  const signal = AbortSignal.any([env.signal, failed.signal]);

  async function drain(runner: Runner): Promise<void> {
    try {
      await runner.start?.();
      for (let at = waiting.shift(); at !== undefined && !signal.aborted; at = waiting.shift()) {
        scores[at] = await runner.score(fits[at]);
        await storage.write(uriOf(fits[at]), packPlain(scores[at]));
        report();
      }
    } catch (error) {
      failed.abort(error);
    } finally {
      drained.abort();
      runner.dispose();
    }
  }

  async function runOnThread(): Promise<void> {
    if (SideThread.idleCount === 0) await sleep(NEW_THREADS_AFTER_MS, null, { signal: drained.signal }).catch(() => {});
    if (waiting.length === 0 || signal.aborted) return;
    const thread = new SideThread({ ...env, signal });
    await drain({
      start: () => thread.open({ ...share, isAlone: false }).then(() => thread.call('openSearch', search)),
      score: (fit) => thread.call('scoreFold', fit),
      dispose: () => thread.release(),
    });
  }

  report();
  const machine = runners === 1 ? env.machine : machineWith(share.threads);
  const own = new FoldRunner(search, { ...env, machine, memoryBytes: share.memory, signal });
  await Promise.all([drain(own), ...Array.from({ length: runners - 1 }, runOnThread)]);
  signal.throwIfAborted();
  return scores as FoldScore[];
}
