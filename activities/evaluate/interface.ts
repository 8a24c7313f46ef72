import type { EvaluateSpec } from '../../spec/pipeline/evaluate.js';
import type { RunResult } from '../../spec/run/result.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { TableRef, TaskList } from '../etl/interface.js';
import type { FittedRef } from '../train/interface.js';

export interface EvaluateRequest {
  spec: EvaluateSpec;
  table: TableRef;
  /** `spec.model`, pinned to one version. */
  model: { name: string; uri: string };
  run: RunRef;
}

/** A saved model with its metrics and plots, in the form in which a fit leaves its own. */
export type EvaluatedRef = FittedRef & Required<Pick<RunResult, 'evaluation'>>;

export interface EvaluateActivities {
  /** Checks the model against the table's columns. There is a task for each partition. */
  startEvaluation(input: EvaluateRequest): Promise<TaskList>;
  evaluatePartition(input: TaskList, task: number): Promise<void>;
  /** If a floor is missed, it leaves word in the store for schedules that retrain on that. */
  finishEvaluation(input: TaskList): Promise<EvaluatedRef>;
}
