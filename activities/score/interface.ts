import type { SplitSpec } from '../../spec/pipeline/etl.js';
import type { OutputFormat, WriteSettings } from '../../spec/pipeline/outputs.js';
import type { ScoredOutput } from '../../spec/run/result.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { TableRef, TaskList } from '../etl/interface.js';

/** A table to write, with the scores of each model beside its rows. */
export interface ScoreRequest extends WriteSettings {
  table: TableRef;
  /** `name` stands for `{model}`, and names the model's subfolder. With no models, the rows are written by themselves. */
  models: { uri: string; name: string; registeredAs?: string }[];
  /** Absolute. It may hold `{date}` and `{model}`. */
  out: string;
  /** What messages put before the name of a setting. No two requests of a run share it. The default is "score.". */
  prefix?: string;
  explain?: boolean;
  threshold?: number;
  /** A column to add, which says whether the split held a row out. */
  test?: { column: string; split: SplitSpec; labelCol?: string };
  run: RunRef;
}

export interface ScoreOutput extends Pick<ScoredOutput, 'model' | 'notes' | 'drift' | 'version'> {
  uri: string;
  format: OutputFormat;
}

export interface ScoreResult {
  rows: number;
  outputs: ScoreOutput[];
  usedGpu: boolean;
  /** These have already been passed to the reporter. */
  warnings: string[];
}

/** They write the tables of `outputs` too. */
export interface ScoreActivities {
  /** Refuses what `startScores` would, for requests with no models. It writes nothing. */
  checkOutputs(input: ScoreRequest[]): Promise<void>;
  /** Checks all that can be checked before a row is read. There is a task for each partition. */
  startScores(input: ScoreRequest): Promise<TaskList>;
  scorePartition(input: TaskList, task: number): Promise<void>;
  commitScores(input: TaskList): Promise<ScoreResult>;
  /** Removes what was not committed. It runs even when the run has been cancelled. */
  discardScores(input: TaskList): Promise<void>;
}
