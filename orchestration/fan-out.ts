import { createActivities } from '../activities/index.js';
import type { Activities } from '../activities/interface.js';
import { SideThread, sideThreadCount } from '../activities/side-threads.js';
import type { Environment } from '../data/environment.js';
import { adoptHeldPages, type HeldPages, heldBytes } from '../data/etl/held-pages.js';
import type { FanOut, TaskActivityName } from '../workflows/steps.js';

/** Side threads are started when the tasks that have not begun look like taking longer than this. */
const WORTH_THREADS_MS = 2000;

export interface TaskCall {
  activity: TaskActivityName;
  input: unknown;
  task: number;
  /** Of the pages that the run holds in memory so far. */
  heldBytes: number;
}

export function runTask(activities: Activities, { activity, input, task }: TaskCall): Promise<void> {
  return (activities[activity] as (input: unknown, task: number) => Promise<void>)(input, task);
}

/**
 * Runs as many tasks at once as there are threads. They all start on the main thread, where they share the kernels'
 * threads. In a long fan-out, each runner but the first moves to a side thread as soon as one is ready.
 */
export async function fanOutHere(
  { activity, input, count, task: name, unit }: FanOut<TaskActivityName>,
  given: Environment,
): Promise<void> {
  // A failure ends only this fan-out, since the workflow may catch it and go on.
  const failed = new AbortController();
  const env = { ...given, signal: AbortSignal.any([given.signal, failed.signal]) };
  const runners = Math.min(count, env.machine.threads);
  const mostThreads = Math.min(runners - 1, sideThreadCount(env));
  const [together, alone] = [createActivities(env), createActivities({ ...env, machine: env.machine.alone() })];
  const threads: { thread: SideThread; opening: Promise<void> }[] = [];
  const ready: SideThread[] = [];
  const started = performance.now();
  let [first, end, done, moved] = [0, count, 0, 0];

  function startThreads(wanted: number): void {
    while (threads.length < Math.min(wanted, mostThreads)) {
      const thread = new SideThread(env);
      const opening = thread.openBeside(env).then(
        () => void ready.push(thread),
        (error: unknown) => failed.abort(error),
      );
      threads.push({ thread, opening });
    }
  }

  async function runTasks(): Promise<void> {
    let thread: SideThread | undefined;
    while (first < end && !env.signal.aborted) {
      if (!thread && ready.length > 0) {
        thread = ready.pop();
        moved++;
      }
      // The main thread holds the rows of the first partitions for scoring, so the others start from the last.
      const call = { activity, input, task: thread ? --end : first++, heldBytes: heldBytes(env.storage) };
      if (thread) adoptHeldPages(env.storage, await thread.call<HeldPages>('task', call));
      else await runTask(moved > 0 ? alone : together, call);
      env.reporter.progress({ task: name, done: ++done, total: count, unit });
      const taskMs = (performance.now() - started) / Math.max(done, runners);
      if (taskMs * (end - first) > WORTH_THREADS_MS) startThreads(end - first);
    }
  }

  env.reporter.progress({ task: name, done, total: count, unit });
  startThreads(SideThread.idleCount);
  await Promise.all(threads.map(({ opening }) => opening));
  // The first failure stops the other runners, and all have stopped before anything is cleaned up.
  await Promise.all(Array.from({ length: runners }, () => runTasks().catch((error: unknown) => failed.abort(error))));
  for (const { thread, opening } of threads) await opening.then(() => thread.release());
  env.signal.throwIfAborted();
}
