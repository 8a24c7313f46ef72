import type { FitInput, PipelineInput } from '../../spec/pipeline/index.js';
import type { RunResult } from '../../spec/run/result.js';
import { explainMissingPackage } from '../missing-package.js';
import type { EvaluateOptions, FitOptions, LoadOptions, Model, RunOptions, TableData } from './types.js';

export type { TemporalOptions } from '../../orchestration/temporal/options.js';
export { EmberlineError, type ErrorCode } from '../../spec/errors.js';
export type { Progress } from '../../spec/run/progress.js';
export type { Explanation } from '../../spec/run/result.js';
export { loadModel } from './load-model.js';
export type {
  Id,
  ModelEvaluation,
  Prediction,
  PredictOptions,
  Recommendation,
  RecommendOptions,
  ScoreOptions,
  SimilarItems,
} from './types.js';
export type { EvaluateOptions, FitOptions, LoadOptions, Model, PipelineInput as Pipeline, RunOptions, RunResult };

/** Gives a pipeline its types. It is checked when it runs. */
export function definePipeline(pipeline: PipelineInput): PipelineInput {
  return pipeline;
}

// Training is loaded on first use, so that a program that only scores starts fast and stays small.

async function withJobs(work: (jobs: typeof import('./run.js')) => Promise<RunResult>): Promise<RunResult> {
  try {
    return await work(await import('./run.js'));
  } catch (error) {
    throw explainMissingPackage(error);
  }
}

/** Runs a pipeline, or the pipeline file at that path: etl, train, save and score. */
export async function run(pipeline: PipelineInput | string, options: RunOptions = {}): Promise<RunResult> {
  return withJobs((jobs) => jobs.run(pipeline, options));
}

/** Trains on all the rows of an Arrow table or an array of objects. It uses no store. */
export async function fit(table: TableData, settings: FitInput, options: FitOptions = {}): Promise<Model> {
  return (await import('./fit.js')).fit(table, settings, options);
}

/** Measures a saved model on the labelled rows of a file, folder, glob or URL, as a run with a record and a report. */
export async function evaluate(model: string, data: string, options: EvaluateOptions = {}): Promise<RunResult> {
  return withJobs((jobs) => jobs.evaluate(model, data, options));
}
