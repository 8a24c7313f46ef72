import type { FitSpec } from '../../spec/pipeline.js';
import type { Metrics, RunResult } from '../../spec/result.js';
import type { TuneSpec } from '../../spec/tune.js';
import type { TableRef, TrainingSetRef } from '../etl/interface.js';
import type { RunRef } from '../interface.js';

export interface FitRequest {
  fit: FitSpec;
  trainingSet: TrainingSetRef;
  run: RunRef;
}

/** A model that is trained and not yet saved. */
export interface FittedRef {
  uri: string;
  backend: string;
  metricsOn: 'train' | 'test';
  metrics: Metrics;
}

export interface SaveRequest {
  fitted: FittedRef;
  trainingSet: TrainingSetRef;
  name: string;
  /** The sources' paths. */
  data: string[];
  run: RunRef;
}

export type SavedRef = NonNullable<RunResult['model']>;

export interface TrainActivities {
  /** The columns of the table that the fit or its trials will read, or nothing for all. */
  chooseColumns(input: {
    fit: FitSpec;
    tune?: TuneSpec;
    table: TableRef;
    run: RunRef;
  }): Promise<{ columns?: string[] }>;
  fitModel(input: FitRequest): Promise<FittedRef>;
  saveModel(input: SaveRequest): Promise<SavedRef>;
}
