import type { SettledSpec } from '../../spec/models/index.js';
import type { FeatureEncoding, OwnFeatures } from '../features/fitting/steps.js';
import type { Learner, Pass } from '../passes/pass.js';
import type { Fit, Problem } from './examples.js';
import type { Head } from './head.js';

/** A family of models that one learner trains. Its `HeadKind` is apart, so that scoring loads no training code. */
export interface Estimator<Spec extends SettledSpec = SettledSpec> {
  /** The values of `model.type` that it trains, as its file in spec/models/ lists them. */
  types: Record<Spec['type'], unknown>;
  learner(spec: Spec, problem: Problem): Learner<unknown, Fit<Head>>;
  /** Those that its learner asks for, so that a worker can find them by name. */
  passes: Pass<unknown, unknown>[];
  /** How columns become features when a pipeline has no `features`. */
  defaultFeatures: FeatureEncoding;
  /** For an estimator that reads more than the vector `featuresCol`. */
  ownFeatures?(spec: Spec): OwnFeatures;
  /** About how many bytes its learner keeps for a row. It only decides where a fit runs, so an estimate will do. */
  rowBytes(storedBytes: number, values: number): number;
  /** For an estimator whose totals are large: the rows that a thread must have for its work to outweigh sending them. */
  leastShardRows?(spec: Spec): number;
  /** Whether a GPU trains it in float32, and so gives another model than the CPU does. */
  isFloat32OnGpu?: boolean;
  /** Trials of a search that agree in this can share their prepared pages, so they run one after another. */
  preparationSettings?(spec: Spec): unknown;
}
