import type { Environment } from '../../data/environment.js';
import { cacheKey } from '../../data/etl/cache.js';
import { loadTrainingSet, type TrainingSet } from '../../data/etl/training-set.js';
import { readIfExists } from '../../data/storage/read-if-exists.js';
import { joinUri } from '../../data/storage/uri.js';
import { estimatorOf } from '../../ml/estimators/index.js';
import { type Checkpoint, learn } from '../../ml/passes/local-passes.js';
import type { Passes } from '../../ml/passes/pass.js';
import { modelLearner, type Trained, type TrainingState } from '../../ml/pipeline/train/model-learner.js';
import { packPlain, unpackPlain } from '../../spec/plain.js';
import type { Reporter } from '../../spec/run/progress.js';
import { plural } from '../../spec/text/wording.js';
import { computeOf } from '../compute.js';
import { statementTranslator } from '../statement-translator.js';
import { Checkpoints } from './checkpoints.js';
import type { FitRequest, FittedRef } from './interface.js';
import { startingModelOf } from './starting-model.js';
import { ThreadPasses } from './thread-passes.js';

/** One try at a fit. */
export interface FitAttempt {
  /** Starts at 1. A later attempt supersedes an earlier one that is still running. */
  number: number;
  /** The heartbeat timeout. Checkpoints are saved three times as often. */
  lostAfterMs: number;
  log(message: string): void;
}

export interface FitPasses extends Passes {
  checkpoint<State>(state: State): Checkpoint<State>;
  /** Whether a GPU did any of the passes in another process. */
  readonly usedGpu?: boolean;
  dispose?(): void;
}

type Finished = Trained & { backend: string; warnings: string[] };

type OpenPasses = (set: TrainingSet, reporter: Reporter, shared?: Checkpoint<unknown>['shared']) => FitPasses;

const ONLY_ATTEMPT: FitAttempt = { number: 1, lostAfterMs: 30_000, log() {} };

/** The whole fit in this process. */
export function fitModel(request: FitRequest, env: Environment, attempt = ONLY_ATTEMPT): Promise<FittedRef> {
  const open: OpenPasses = (set, reporter, shared) => new ThreadPasses(set, env, reporter, shared);
  return runFit(request, env, attempt, open);
}

/** Resumes from the checkpoint of any earlier attempt or run of the same fit. */
export async function runFit(
  { fit, trainingSet, judgedBy, isRefit, run }: FitRequest,
  env: Environment,
  attempt: FitAttempt,
  openPasses: OpenPasses,
): Promise<FittedRef> {
  const set = await loadTrainingSet(trainingSet, env);
  const metricsOn = trainingSet.rows.test > 0 ? 'test' : 'train';
  // A fit in float32 has checkpoints of its own, since other fits promise the same bits on any machine.
  const isFloat32 = env.machine.accelerator?.isRequired && estimatorOf(fit.model).isFloat32OnGpu;
  // A refit has the same pages, with those of the test side among the training ones.
  const pages = set.key ? [set.key, set.train.length] : set;
  const key = cacheKey(isFloat32 ? 'float32 training' : 'training', fit, pages);
  const uri = joinUri(run.work, `trained-${key}.bin`);
  const checkpoints = new Checkpoints<TrainingState>(key, run.store, attempt.lostAfterMs / 3, env);
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    warnings.add(message);
    env.reporter.warn(message);
  };

  async function train(): Promise<Finished> {
    const saved = await checkpoints.load();
    let steps = saved?.steps ?? 0;
    if (saved) attempt.log(`goes on from a checkpoint after ${plural(steps, 'step')}`);
    for (const warning of saved?.warnings ?? []) warn(warning);
    const startFrom = await startingModelOf(fit, env);
    const passes = openPasses(set, { progress: env.reporter.progress, warn }, saved?.shared);
    const job = { ...fit, input: set.fields, rows: trainingSet.rows.train, pages: set.train.length };
    const learner = modelLearner(
      {
        ...job,
        evaluateOn: isRefit ? undefined : metricsOn,
        inspectedPages: set[metricsOn].length,
        takesProfile: true,
        judgedBy,
        startFrom,
      },
      computeOf(env).sql,
      statementTranslator(fit),
    );
    try {
      const trained = await learn(learner, passes, saved?.state, (state) => {
        steps++;
        return checkpoints.saveIfDue(() => ({ ...passes.checkpoint(state), steps, warnings: [...warnings] }));
      });
      const backend = passes.usedGpu || env.machine.accelerator?.hasWorked ? 'webgpu' : 'wasm';
      const finished = { ...trained, backend, warnings: [...warnings] };
      await env.storage.write(uri, packPlain(finished));
      await checkpoints.remove();
      return finished;
    } finally {
      passes.dispose?.();
    }
  }

  // An earlier attempt may have finished, and lost only its reply.
  const bytes = await readIfExists(env.storage, uri);
  const finished = bytes && unpackPlain<Finished>(bytes);
  for (const warning of finished?.warnings ?? []) warn(warning);
  const { evaluation, backend, summary, decision } = finished ?? (await train());
  const { metrics = {}, positive, baseline } = evaluation ?? {};
  return { uri, backend, metricsOn, metrics, positive, baseline, decision, summary };
}
