// The entry of the workflow bundle: each export is a workflow that Temporal can start.

import { patched, workflowInfo } from '@temporalio/workflow';
import type { RunResult } from '../../../spec/run/result.js';
import { runPipeline as pipelineWorkflow } from '../../../workflows/pipeline.js';
import type { PreparedRun } from '../contract.js';
import { failWorkflow } from './failures.js';
import { firstCalls, runOnWorkers } from './steps.js';

export { fanOutTasks } from './fan-out.js';
export { runTrials } from './trials.js';

function prepare(kind: 'pipeline' | 'score', request: unknown): Promise<PreparedRun> {
  const { typedSearchAttributes, startTime } = workflowInfo();
  const scheduled = typedSearchAttributes.get({ name: 'TemporalScheduledStartTime', type: 'DATETIME' });
  return firstCalls().callCluster('prepareRun', { kind, request, time: (scheduled ?? startTime).toISOString() });
}

function run(prepared: PreparedRun): Promise<RunResult> {
  return runOnWorkers(prepared, (steps) => pipelineWorkflow(steps, prepared));
}

export function runPipeline(request: unknown): Promise<RunResult> {
  return prepare('pipeline', request).then(run).catch(failWorkflow);
}

export function scoreBatch(request: unknown): Promise<RunResult> {
  return prepare('score', request).then(run).catch(failWorkflow);
}

/**
 * `inputs` stands for what set off the last run that succeeded: its files, or a report of drift or of a fallen metric.
 * A schedule hands it on
 * to its next firing, unless firings may overlap, which is why `claimInputs` keeps it in the store too.
 */
type Watched = (RunResult | { status: 'unchanged' }) & { inputs?: string };

async function runIfChanged(
  request: unknown,
  watched: 'inputsVersion' | 'driftVersion' | 'metricDropVersion',
): Promise<Watched> {
  const before = (workflowInfo().lastResult as Watched | undefined)?.inputs;
  const prepared = await prepare('pipeline', request);
  const inputs = await firstCalls().callCluster(watched, { pipeline: prepared.pipeline, run: prepared.run });
  const scheduleId = workflowInfo().typedSearchAttributes.get({ name: 'TemporalScheduledById', type: 'KEYWORD' });
  const isDue =
    inputs !== undefined &&
    (patched('claim-inputs')
      ? await firstCalls().callCluster('claimInputs', { scheduleId, inputs, lastInputs: before, run: prepared.run })
      : inputs !== before);
  if (!isDue) return { status: 'unchanged', inputs: before };
  return { ...(await run(prepared)), inputs };
}

export function runPipelineIfChanged(request: unknown): Promise<Watched> {
  return runIfChanged(request, 'inputsVersion').catch(failWorkflow);
}

export function runPipelineIfDrifted(request: unknown): Promise<Watched> {
  return runIfChanged(request, 'driftVersion').catch(failWorkflow);
}

export function runPipelineIfMetricDropped(request: unknown): Promise<Watched> {
  return runIfChanged(request, 'metricDropVersion').catch(failWorkflow);
}
