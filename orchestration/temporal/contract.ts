// What clients, workflows and workers agree on. It is part of the workflow bundle, so it imports only types.

import type { FitRequest, FittedRef } from '../../activities/train/interface.js';
import type { Progress } from '../../spec/run/progress.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { PipelineRun } from '../../workflows/pipeline.js';

export const DEFAULT_TASK_QUEUE = 'emberline';
export const DEFAULT_LOST_AFTER_MS = 30_000;
/** The workflows that are a whole run. The others are their children. */
export const RUN_WORKFLOWS = [
  'runPipeline',
  'runPipelineIfChanged',
  'runPipelineIfDrifted',
  'runPipelineIfMetricDropped',
  'scoreBatch',
];
/** Where Temporal starts to warn of a payload's size. */
export const MOST_PAYLOAD_BYTES = 512 * 1024;

/** A worker polls three queues. It runs many `steps` at once, one of the `tasks` per thread, and one of the `fits`. */
export type QueueKind = 'steps' | 'tasks' | 'fits';

export function queueOf(taskQueue: string, queueKind: QueueKind): string {
  return queueKind === 'steps' ? taskQueue : `${taskQueue}.${queueKind}`;
}

/** The run that an activity is part of. It is every activity's second argument. */
export interface ActivityOwner {
  workflowId: string;
  /** Temporal's id of this execution of the workflow. */
  execution: string;
  /** Absent until the run has a store. */
  run?: RunRef;
}

/** What every activity returns. */
export interface ActivityReply<T> {
  value: T;
  warnings: string[];
  /** The last progress that it reported. */
  progress?: Progress;
}

/** The details of a heartbeat. */
export type HeartbeatDetails = Omit<ActivityReply<unknown>, 'value'>;

/** A workflow keeps this in its memo, where a client can read it with no worker's help. */
export interface RunMemo {
  runId?: string;
  /** The latest of each task, in the order that they began. */
  progress: Progress[];
  warnings: string[];
}

export interface PreparedRun extends PipelineRun {
  shards?: number;
  /** The heartbeat timeout, after which a worker's activity is retried on another. */
  lostAfterMs: number;
}

export interface TaskBatch {
  activity: string;
  input: unknown;
  first: number;
  count: number;
}

export interface BatchDone {
  /** How many tasks were done, counted from `first`. A slow batch returns early and leaves the rest to others. */
  done: number;
  ms: number;
  worker: string;
  threads: number;
}

export interface ShardPlan {
  /** 0 for a fit in one activity. */
  shards: number;
  /** How many of them are likely to find a worker. */
  expected: number;
}

export interface InputsClaim {
  /** Absent if no schedule started the workflow. */
  scheduleId?: string;
  inputs: string;
  /** From the last result that Temporal handed to the workflow. */
  lastInputs?: string;
  run: RunRef;
}

/** The activities that only a run on Temporal has. */
export interface ClusterActivities {
  prepareRun(input: { kind: 'pipeline' | 'score'; request: unknown; time: string }): Promise<PreparedRun>;
  inputsVersion(input: Pick<PreparedRun, 'pipeline' | 'run'>): Promise<string | undefined>;
  /** Changes whenever batch scoring finds drift from the pipeline's model. */
  driftVersion(input: Pick<PreparedRun, 'pipeline' | 'run'>): Promise<string | undefined>;
  /** Changes whenever an evaluation of the pipeline's model misses a floor. */
  metricDropVersion(input: Pick<PreparedRun, 'pipeline' | 'run'>): Promise<string | undefined>;
  /** True if no run of the schedule has dealt with these inputs, or is doing so. This run then has that job. */
  claimInputs(input: InputsClaim): Promise<boolean>;
  runTasks(input: TaskBatch): Promise<BatchDone>;
  /** At least 1. */
  countWorkers(input: object): Promise<number>;
  planShards(input: FitRequest & { shards?: number }): Promise<ShardPlan>;
  leadFit(input: FitRequest & { expected: number }): Promise<FittedRef>;
  serveShard(input: FitRequest & { shard: number }): Promise<void>;
}
