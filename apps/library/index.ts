import type { Table } from 'apache-arrow';
import type { ComputeOptions } from '../../activities/environment.js';
import type { FitInput, PipelineInput } from '../../spec/pipeline.js';
import type { RunResult } from '../../spec/result.js';
import type { Model } from './model.js';
import type { RunOptions } from './run.js';

export type { Explanation } from '../../ml/model/explainer.js';
export type { TemporalOptions } from '../../orchestration/temporal/options.js';
export { EmberlineError, type ErrorCode } from '../../spec/errors.js';
export type { Progress } from '../../spec/progress.js';
export { type LoadOptions, loadModel, type Prediction, type PredictOptions, type ScoreOptions } from './model.js';
export type { ComputeOptions as FitOptions, Model, PipelineInput as Pipeline, RunOptions, RunResult };

/** Gives a pipeline its types. It is checked when it runs. */
export function definePipeline(pipeline: PipelineInput): PipelineInput {
  return pipeline;
}

// Training is loaded on first use, so that a program that only scores starts fast and stays small.

/** Runs a pipeline, or the pipeline file at that path: etl, train, save and score. */
export async function run(pipeline: PipelineInput | string, options: RunOptions = {}): Promise<RunResult> {
  return (await import('./run.js')).run(pipeline, options);
}

/** Trains on all the rows of a table in memory. It uses no store. */
export async function fit(table: Table, settings: FitInput, options: ComputeOptions = {}): Promise<Model> {
  return (await import('./fit.js')).fit(table, settings, options);
}
