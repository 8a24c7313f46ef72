import { createEnvironment, storeOf } from '../../activities/environment.js';
import { evaluationPipeline, loadRunnable } from '../../activities/run/prepare.js';
import type { Environment } from '../../data/environment.js';
import { anchorReference } from '../../data/registry/reference.js';
import { createStorage } from '../../data/storage/create-storage.js';
import { withHeartbeat } from '../../orchestration/heartbeat.js';
import { newRun } from '../../orchestration/new-run.js';
import { EmberlineError } from '../../spec/errors.js';
import type { Pipeline, PipelineInput } from '../../spec/pipeline/index.js';
import type { RunResult } from '../../spec/run/result.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import { runTimeOf } from '../../spec/run/run-time.js';
import { runPipeline } from '../../workflows/pipeline.js';
import type { EvaluateOptions, RunOptions } from './types.js';

export async function run(given: PipelineInput | string, options: RunOptions): Promise<RunResult> {
  if (options.temporal !== undefined) {
    const { pipelineRequest, runOnTemporal } = await import('./on-temporal.js');
    return runOnTemporal({ runPipeline: await pipelineRequest(given, options) }, options);
  }
  if (options.shards !== undefined) {
    throw new EmberlineError('BAD_CALL', 'Shards spread a fit over workers. Add --temporal, or leave --shards out.');
  }
  return cancellable(options.signal, async (signal) => {
    const env = createEnvironment({ ...options, signal });
    const pipeline = await loadRunnable(given, options.set ?? [], env.storage);
    const time = options.date === undefined ? undefined : runTimeOf(options.date, pipeline.timeZone);
    return runHere(env, pipeline, newRun(storeOf(options), { time }));
  });
}

export async function evaluate(reference: string, path: string, options: EvaluateOptions): Promise<RunResult> {
  if (typeof reference !== 'string' || typeof path !== 'string') {
    throw new EmberlineError(
      'BAD_CALL',
      "evaluate takes a model's name or folder, and a path. For rows in memory, use model.evaluate.",
    );
  }
  const { labelCol, weightCol, by, period, threshold, floors, ...others } = options;
  const storage = createStorage(others);
  const spec = {
    model: await anchorReference(storage, process.cwd(), reference),
    labelCol,
    weightCol,
    by,
    period,
    threshold,
    floors,
  };
  return run(await evaluationPipeline(spec, { path }, storeOf(others), storage), others);
}

/** Workflows recognise cancellation by the code CANCELLED, so they get that. The caller gets its own reason back. */
async function cancellable<T>(given: AbortSignal | undefined, work: (signal: AbortSignal) => Promise<T>): Promise<T> {
  given?.throwIfAborted();
  const own = new AbortController();
  const cancel = (): void => own.abort(new EmberlineError('CANCELLED', 'The run was cancelled.'));
  given?.addEventListener('abort', cancel);
  try {
    return await work(own.signal);
  } catch (error) {
    given?.throwIfAborted();
    throw error;
  } finally {
    given?.removeEventListener('abort', cancel);
  }
}

export async function runHere(env: Environment, pipeline: Pipeline, started: RunRef): Promise<RunResult> {
  const { runEmbedded } = await import('../../orchestration/embedded.js');
  return withHeartbeat(env, started, (watched) =>
    runEmbedded(watched, started, (steps) => runPipeline(steps, { pipeline, run: started })),
  );
}
