import type { EvaluatedRef, EvaluateRequest } from '../activities/evaluate/interface.js';
import type { Steps } from './steps.js';

/** Sums up each partition's scores against its labels, and then merges the sums in order. */
export async function evaluateTable(steps: Steps, request: EvaluateRequest): Promise<EvaluatedRef> {
  const input = await steps.activities.startEvaluation(request);
  await steps.fanOut({
    activity: 'evaluatePartition',
    input,
    count: input.count,
    task: 'evaluate',
    unit: 'partitions',
  });
  return steps.activities.finishEvaluation(input);
}
