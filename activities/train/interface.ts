import type { FitSpec, Pipeline } from '../../spec/pipeline/index.js';
import type { NamedMetric } from '../../spec/pipeline/promote.js';
import type { TuneSpec } from '../../spec/pipeline/tune.js';
import type { ColumnLeftOut, Metrics, RunResult, TrainingSummary } from '../../spec/run/result.js';
import type { RunRef } from '../../spec/run/run-ref.js';
import type { TableRef, TrainingSetRef } from '../etl/interface.js';

export interface FitRequest {
  fit: FitSpec;
  trainingSet: TrainingSetRef;
  judgedBy?: NamedMetric[];
  run: RunRef;
}

/** A model that is trained and not yet saved. */
export interface FittedRef extends Pick<RunResult, 'positive' | 'baseline' | 'decision'> {
  uri: string;
  backend: string;
  metricsOn: 'train' | 'test';
  metrics: Metrics;
  summary?: TrainingSummary;
}

export interface SaveRequest {
  fitted: FittedRef;
  trainingSet: TrainingSetRef;
  /** Where the training set came from. The model keeps a record of how it was read. */
  table?: TableRef;
  name: string;
  /** The sources' paths. */
  data: string[];
  run: RunRef;
}

export type SavedRef = NonNullable<RunResult['model']>;

export interface TrainActivities {
  /**
   * The columns of the table that the fit or its trials will read, or nothing for all. `rowIndex` names those that hold
   * a writer's row index, which the default features leave out.
   */
  chooseColumns(input: {
    fit: FitSpec;
    tune?: TuneSpec;
    table: TableRef;
    /** With it, a `score` that cannot work is refused now, before training. */
    pipeline?: Pipeline;
    run: RunRef;
  }): Promise<{ columns?: string[]; rowIndex?: string[]; leftOut?: ColumnLeftOut[] }>;
  fitModel(input: FitRequest): Promise<FittedRef>;
  saveModel(input: SaveRequest): Promise<SavedRef>;
}
