import { createActivities } from '../activities/index.js';
import type { Environment } from '../data/environment.js';
import type { RunRef } from '../spec/run/run-ref.js';
import type { FanOut, Steps, TaskActivityName } from '../workflows/steps.js';
import { fanOutHere } from './fan-out.js';

/** Runs a workflow in this process, and then removes the run's intermediates however it ended. */
export async function runEmbedded<T>(
  given: Environment,
  run: RunRef,
  workflow: (steps: Steps) => Promise<T>,
): Promise<T> {
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    if (!warnings.has(message)) given.reporter.warn(message);
    warnings.add(message);
  };
  const env = { ...given, machine: given.machine.forJob(warn), reporter: { progress: given.reporter.progress, warn } };
  await env.machine.accelerator?.ready();
  const activities = createActivities(env);

  const fanOut: Steps['fanOut'] = (work) => fanOutHere(work as FanOut<TaskActivityName>, env);

  env.machine.startThreads();
  try {
    const patched = (): boolean => true;
    return await workflow({ activities, fanOut, now: Date.now, warnings: () => [...warnings], warn, patched });
  } finally {
    await activities.removeWork({ run }).catch(() => warn(`The folder ${run.work} could not be removed.`));
  }
}
