import type { ColumnSchema } from '../../spec/columns.js';
import type { Pipeline } from '../../spec/pipeline.js';
import type { RunResult } from '../../spec/result.js';
import type { TableRef } from '../etl/interface.js';
import type { RunRef } from '../interface.js';
import type { FittedRef } from '../train/interface.js';

export interface FoundModels {
  models: { name: string; uri: string }[];
  /** The columns that some model was trained on as text, which a file must not turn into numbers. */
  textColumns: ColumnSchema[];
}

export interface RunOutcome {
  pipeline: Pipeline;
  result: Omit<RunResult, 'record'>;
  table: TableRef;
  fitted?: FittedRef;
  run: RunRef;
}

export interface RunActivities {
  /** Pins each reference to one version, and checks that it loads. */
  findModels(input: { references: string[]; run: RunRef }): Promise<FoundModels>;
  /** Gives the URI of the run's record. */
  recordRun(input: RunOutcome): Promise<string>;
  removeWork(input: { run: RunRef }): Promise<void>;
}
