import { type ComputeOptions, createEnvironment, type StoreOptions, storeOf } from '../../activities/environment.js';
import { loadPipeline } from '../../data/pipeline-file/load.js';
import { runEmbedded } from '../../orchestration/embedded.js';
import { newRun } from '../../orchestration/new-run.js';
import { EmberlineError } from '../../spec/errors.js';
import type { PipelineInput } from '../../spec/pipeline.js';
import type { RunResult } from '../../spec/result.js';
import { runPipeline } from '../../workflows/pipeline.js';

export interface RunOptions extends StoreOptions, ComputeOptions {
  /** Overrides, each as `a.b=value`. */
  set?: readonly string[];
}

export async function run(given: PipelineInput | string, options: RunOptions): Promise<RunResult> {
  const env = createEnvironment(options);
  const pipeline = await loadPipeline(given, options.set ?? [], env.storage);
  if (!pipeline.model && !pipeline.score) {
    throw new EmberlineError(
      'BAD_PIPELINE',
      'The pipeline has nothing to do. Add `model` to train one, or `score` to run saved ones.',
    );
  }
  const started = newRun(storeOf(options));
  return runEmbedded(env, started, (steps) => runPipeline(steps, { pipeline, run: started }));
}
