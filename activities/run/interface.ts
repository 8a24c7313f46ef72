import type { ColumnSchema } from '../../spec/columns.js';
import type { RunState } from '../../spec/run/record.js';
import type { MlflowRun, RunResult } from '../../spec/run/result.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { TableRef } from '../etl/interface.js';
import type { FittedRef } from '../train/interface.js';

export interface FoundModels {
  models: { name: string; uri: string; version?: number; registeredAs?: string }[];
  /** The columns that some model was trained on as text, which a file must not turn into numbers. */
  textColumns: ColumnSchema[];
  /** The URI of a list of how each model's training data was read. */
  readings?: string;
}

export interface RunOutcome {
  account: RunState;
  table?: TableRef;
  fitted?: FittedRef;
  /** The URIs of the summaries that hold the pipeline's plots. */
  plots?: string[];
  run: RunRef;
}

export type Recorded = Pick<RunResult, 'record' | 'report'>;

export interface RunActivities {
  /** Pins each reference to one version, and checks that it loads. */
  findModels(input: { references: string[]; run: RunRef }): Promise<FoundModels>;
  /** Writes the run's record and, once it has ended, its report. It runs even when the run has been cancelled. */
  recordRun(input: RunOutcome): Promise<Recorded>;
  /** Sends a run that has ended to the pipeline's MLflow server. If it cannot, it warns and gives nothing. */
  logToMlflow(input: { run: RunRef }): Promise<MlflowRun | undefined>;
  removeWork(input: { run: RunRef }): Promise<void>;
}
