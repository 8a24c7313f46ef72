import { CancellationScope, patched, workflowInfo } from '@temporalio/workflow';
import type { Activities } from '../../../activities/interface.js';
import type { RunRef } from '../../../spec/run/run-ref.js';
import type { Steps } from '../../../workflows/steps.js';
import { type ActivityOwner, DEFAULT_LOST_AFTER_MS, type PreparedRun } from '../contract.js';
import { ActivityCaller } from './calls.js';
import { throwUnwrapped } from './failures.js';
import { fanOut } from './fan-out.js';
import { fit } from './fit.js';
import { spreadTrials } from './trials.js';

function ownerOf(run?: RunRef): ActivityOwner {
  return { workflowId: workflowInfo().workflowId, execution: workflowInfo().runId, run };
}

/** Calls the activities that run before the run has a store. */
export function firstCalls(): ActivityCaller {
  return new ActivityCaller({ owner: ownerOf(), lostAfterMs: DEFAULT_LOST_AFTER_MS });
}

function activitiesOf(calls: ActivityCaller, shards?: number): Activities {
  const evenIfCancelled = (name: string) => (input: unknown) =>
    CancellationScope.nonCancellable(() => calls.call<void>(name, input));
  // A worker takes many steps at once, so one that may go through all the rows counts as a task.
  const takingAThread =
    <T>(name: string) =>
    (input: unknown) =>
      calls.call<T>(name, input, 'tasks');
  const special: Partial<Activities> = {
    fitModel: (request) => fit(calls, request, shards),
    scoreFolds: (fits) => spreadTrials(calls, fits),
    finishStage: takingAThread('finishStage'),
    promoteModel: takingAThread('promoteModel'),
    finishEvaluation: takingAThread('finishEvaluation'),
    commitScores: takingAThread('commitScores'),
    discardScores: evenIfCancelled('discardScores'),
    recordRun: (input) => CancellationScope.nonCancellable(() => calls.call('recordRun', input)),
    removeWork: evenIfCancelled('removeWork'),
  };
  return new Proxy(special as Activities, {
    get: (known, name: keyof Activities) => known[name] ?? ((input: unknown) => calls.call(name, input)),
  });
}

/** Runs a workflow on the workers, and then removes the run's intermediates however it ended. */
export async function runOnWorkers<T>(
  { run, shards, lostAfterMs }: Omit<PreparedRun, 'pipeline'>,
  workflow: (steps: Steps) => Promise<T>,
): Promise<T> {
  const calls = new ActivityCaller({ owner: ownerOf(run), lostAfterMs, runId: run.id });
  const activities = activitiesOf(calls, shards);
  try {
    return await workflow({
      activities,
      fanOut: (work) => fanOut(calls, work).catch(throwUnwrapped),
      now: () => Date.now(),
      warnings: () => [...calls.warnings],
      warn: (message) => calls.warn([message]),
      patched,
      workflowId: workflowInfo().workflowId,
    });
  } finally {
    await activities.removeWork({ run }).catch(() => calls.warn([`The folder ${run.work} could not be removed.`]));
  }
}
