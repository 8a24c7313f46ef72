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
  /** A refit takes no metrics, as the fit before it has. */
  isRefit?: boolean;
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
  /** With `split.refit`, the model that is saved and its rows. `fitted` is then kept beside it, for `promote`. */
  refit?: { fitted: FittedRef; trainingSet: TrainingSetRef };
  /** Where the training set came from. The model keeps a record of how it was read. */
  table?: TableRef;
  name: string;
  /** The sources' paths. */
  data: string[];
  run: RunRef;
}

export interface StartRequest extends Pick<FitSpec, 'decision'> {
  /** What `model.continueFrom` says. */
  reference: string;
  /** Of the pipeline's own model. */
  name: string;
  trainingSet: TrainingSetRef;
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
  /** Pins the model to continue from, and warns of rows that it has seen. There is none on a pipeline's first run. */
  findStartingModel(input: StartRequest): Promise<{ start?: { uri: string; shown: string } }>;
  /** A training set that trains on the test rows too. */
  joinSides(input: { trainingSet: TrainingSetRef; run: RunRef }): Promise<TrainingSetRef>;
  fitModel(input: FitRequest): Promise<FittedRef>;
  saveModel(input: SaveRequest): Promise<SavedRef>;
}
