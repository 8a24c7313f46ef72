import type { Environment } from '../../data/environment.js';
import { learn } from '../../ml/passes/local-passes.js';
import { evaluateHead, modelLearner } from '../../ml/pipeline/train/model-learner.js';
import type { Setup } from '../../ml/pipeline/train/setup.js';
import { FoldPages } from '../../ml/pipeline/tuning/fold-pages.js';
import { FoldPasses } from '../../ml/pipeline/tuning/fold-passes.js';
import { metricsByLabel } from '../../ml/tasks/classification/by-label.js';
import { EmberlineError, type ErrorCode } from '../../spec/errors.js';
import { HIGHER_IS_BETTER } from '../../spec/models/tasks.js';
import type { FitSpec } from '../../spec/pipeline/index.js';
import type { Metrics } from '../../spec/run/result.js';
import { quotedList } from '../../spec/text/wording.js';
import { computeOf } from '../compute.js';
import { statementTranslator } from '../statement-translator.js';
import { startingModelOf } from '../train/starting-model.js';
import { StoredPages } from '../train/stored-pages.js';
import type { FoldFit, FoldScore } from './interface.js';
import { type SearchManifest, trainingPages } from './search.js';

/** These errors fail only the trial, since they would recur on any machine. Others end the run or are retried. */
const TRIAL_FAULTS: ErrorCode[] = ['FIT_FAILED', 'LIMIT', 'BAD_VALUE', 'BAD_LABEL', 'NO_INPUT'];
const LONGEST_FAULT = 400;
/** The share of memory for a fold's raw rows. A learner's own pages get half. */
const HELD_SHARE = 1 / 4;

interface OpenFold {
  fold: number;
  pages: FoldPages;
  passes: FoldPasses;
}

/** Fits and scores trials one at a time, and keeps a fold for as long as they stay on it. */
export class FoldRunner {
  private current: OpenFold | undefined;

  constructor(
    private readonly search: SearchManifest,
    private readonly env: Environment,
  ) {}

  async score([fold, trial]: FoldFit): Promise<FoldScore> {
    const open = this.current?.fold === fold ? this.current : await this.open(fold);
    const started = performance.now();
    const seconds = (): number => Math.round(performance.now() - started) / 1000;
    try {
      const metrics = this.rankedOf(await this.metricsOf(this.search.trials[trial], open));
      return { metrics, seconds: seconds() };
    } catch (error) {
      open.passes.dispose();
      if (!(error instanceof EmberlineError && TRIAL_FAULTS.includes(error.code))) throw error;
      const message = `In fold ${fold + 1}: ${error.message}`.slice(0, LONGEST_FAULT);
      return { metrics: {}, seconds: seconds(), fault: { code: error.code, message } };
    }
  }

  dispose(): void {
    this.current?.passes.dispose();
    this.current = undefined;
  }

  private async open(fold: number): Promise<OpenFold> {
    this.dispose();
    const { env } = this;
    const { set, folds, rowBytes } = this.search;
    const columns = set.fields.map(({ name }) => name);
    const pages = await FoldPages.open(new StoredPages(set, env.storage), trainingPages(set, columns, env), {
      folds,
      fold,
      heldRows: (env.memoryBytes * HELD_SHARE) / rowBytes,
    });
    this.current = { fold, pages, passes: new FoldPasses(pages, computeOf(env)) };
    return this.current;
  }

  private async metricsOf(fit: FitSpec, { pages, passes }: OpenFold): Promise<Metrics> {
    const train = pages.pages('train');
    const rows = train.reduce((sum, page) => sum + page.rows, 0);
    const job = { ...fit, input: this.search.set.fields, rows, pages: train.length, judgedBy: this.search.judgedBy };
    const startFrom = await startingModelOf(fit, this.env);
    const learner = modelLearner({ ...job, startFrom }, computeOf(this.env).sql, statementTranslator(fit));
    const state = learner.start();
    passes.beginTrial();
    const { model } = await learn(learner, passes, state);
    const evaluation = await evaluateHead(passes, state.setup as Setup, model, 'test');
    return metricsByLabel(evaluation, model.classes, this.search.byLabel ?? {}, 'tune');
  }

  private rankedOf(metrics: Metrics): Metrics {
    const names = this.search.metrics.filter((name) => name in metrics);
    if (names.length > 0) return Object.fromEntries(names.map((name) => [name, metrics[name]]));
    const usable = Object.keys(metrics).filter((name) => name in HIGHER_IS_BETTER);
    throw new EmberlineError(
      'BAD_PIPELINE',
      `tune.metric is ${quotedList(this.search.metrics)}, which this model and label do not have. Use one of ${quotedList(usable)}.`,
    );
  }
}
