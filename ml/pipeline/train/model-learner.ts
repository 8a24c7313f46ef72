import type { Field, VectorField } from '../../../data/batch/field.js';
import { continueFromOf, featuresColOf, labelColOf, type SettledSpec } from '../../../spec/models/index.js';
import { outputColsOf } from '../../../spec/models/output-columns.js';
import type { FitSpec } from '../../../spec/pipeline/index.js';
import type { NamedMetric } from '../../../spec/pipeline/promote.js';
import type { Inspection } from '../../../spec/report/inspection.js';
import type { DecisionSummary } from '../../../spec/run/decision.js';
import type { Importance, TrainingSummary } from '../../../spec/run/result.js';
import type { Fit, Problem } from '../../core/examples.js';
import type { Head } from '../../core/head.js';
import type { Recipe } from '../../core/recipe.js';
import type { Candidate, Evaluation, FittedDecision } from '../../core/task.js';
import type { Profile } from '../../drift/profile.js';
import { hasProbabilities, type KnownHead } from '../../estimators/heads.js';
import { estimatorOf } from '../../estimators/index.js';
import { compileStages } from '../../features/compile-stages.js';
import { type FeaturesState, type FittedFeatures, featuresLearner } from '../../features/fitting/features-learner.js';
import type { Translate } from '../../features/stage.js';
import { forScoring } from '../../features/stage-table.js';
import type { BatchSql } from '../../passes/batch-sql.js';
import type { Learner, Passes, Side } from '../../passes/pass.js';
import { TASK_BY_NAME } from '../../tasks/index.js';
import { importantWords, inspectModel } from '../inspection/index.js';
import { metricOptionsOf, type SavedModel } from '../model/saved-model.js';
import { categoryWarnings } from './category-warnings.js';
import { checkMetrics } from './check-metrics.js';
import { explainLeftOut, roleColumns } from './columns-used.js';
import { checkDecision, fitDecision, rowsBesideHeldOut } from './decision.js';
import { takeProfile } from './profile-pass.js';
import { type Setup, setUp } from './setup.js';
import { checkStartingModel, inheritedFeatures } from './starting-model.js';

export interface TrainingJob extends FitSpec {
  input: Field[];
  /** Of the training side. */
  rows: number;
  pages: number;
  /** Without it, no metrics are taken. */
  evaluateOn?: Side;
  /** How many pages that side has. With it, the model is also inspected for the run's report. */
  inspectedPages?: number;
  /** Whether to take the profile that drift is measured from. Default: only along with metrics. */
  takesProfile?: boolean;
  /** The fit is refused, as soon as the label is known, if the model would lack one of these. */
  judgedBy?: NamedMetric[];
  /** The model that `model.continueFrom` names. */
  startFrom?: SavedModel;
}

export interface Trained {
  model: SavedModel;
  lossCurve: Fit<Head>['lossCurve'];
  coefficients?: Fit<Head>['coefficients'];
  evaluation?: Evaluation;
  summary?: TrainingSummary;
  settings?: SettledSpec;
  inspection?: Inspection;
  words?: Importance[];
  decision?: DecisionSummary;
  /** Where its label and weights are, after the stages. */
  roles: Pick<Recipe, 'labelCol' | 'weightCol' | 'classes'>;
}

/** Each member is filled in turn, so the first that is absent says what comes next. */
export interface TrainingState {
  featuresState: FeaturesState;
  fitted?: FittedFeatures;
  setup?: Setup;
  problem?: Problem;
  headState?: unknown;
  fit?: Fit<Head>;
  decided?: FittedDecision;
  profile?: Profile;
}

/** A whole fit as one learner: the stages, the label, the head, the decision, then the metrics. */
export function modelLearner(job: TrainingJob, sql: BatchSql, translate?: Translate): Learner<TrainingState, Trained> {
  const { model: spec, decision, input } = job;
  const subset = rowsBesideHeldOut(decision, input);
  const estimator = estimatorOf(spec);
  const stages = featuresLearner({
    stages: job.features,
    input,
    featuresCol: featuresColOf(spec),
    exclude: [...roleColumns(spec, decision).map(([, column]) => column), ...spec.excludeCols],
    labelCol: labelColOf(spec),
    encoding: { ...estimator.defaultFeatures, textFeatures: 'textFeatures' in spec && spec.textFeatures },
    subset,
    own: spec.type === 'auto' ? undefined : estimator.ownFeatures?.(spec),
    sql,
    translate,
  });
  const inputsOf = async (fitted: FittedFeatures, { machine }: Passes): Promise<Field[]> =>
    (await compileStages(fitted.stages, input, [fitted.featuresCol], { machine, sql, training: false })).reads;
  let head: Learner<unknown, Fit<Head>> | undefined;
  return {
    start: () => ({ featuresState: stages.start() }),

    async step(state, passes) {
      const { fitted, setup, problem, fit } = state;
      if (!fitted && job.startFrom)
        state.fitted = await inheritedFeatures(job.startFrom, input, { machine: passes.machine, sql });
      else if (!fitted) state.fitted = await stages.step(state.featuresState, passes);
      else if (!setup) state.setup = await setUp({ ...job, subset }, fitted, passes, sql);
      else if (!problem) state.problem = await checkSetup(job, setup, fitted, await inputsOf(fitted, passes), passes);
      else if (!fit) {
        head ??= estimator.learner(setup.spec, problem);
        state.headState ??= head.start();
        state.fit = await head.step(state.headState, passes);
      } else if (decision && !state.decided) {
        state.decided = await fitDecision(passes, decision, setup, candidateOf(setup, fit), job.rows);
      } else if ((job.takesProfile ?? job.evaluateOn) && !state.profile) {
        state.profile = await takeProfile(passes, await inputsOf(fitted, passes), { pages: job.pages, rows: job.rows });
      } else {
        const model = { ...savedModel(job, setup, fit), decision: state.decided?.decision, profile: state.profile };
        const evaluation = job.evaluateOn && (await evaluateHead(passes, setup, model, job.evaluateOn));
        if (evaluation && model.decision?.calibrators && job.evaluateOn === 'test') {
          evaluation.uncalibrated = uncalibratedOf(await evaluateHead(passes, setup, fit, 'test'));
        }
        const { lossCurve, coefficients } = fit;
        const { labelCol, weightCol, classes } = setup.recipe;
        const roles = { labelCol, weightCol, classes };
        return {
          model,
          lossCurve,
          coefficients,
          evaluation,
          summary: { ...setup.summary, ...(fit.statistics && { statistics: fit.statistics }) },
          settings: setup.spec,
          ...(await inspect(job, passes, candidateOf(setup, model), { ...fit, model }, sql)),
          decision: state.decided?.summary,
          roles,
        };
      }
      return undefined;
    },

    dispose() {
      stages.dispose?.();
      head?.dispose?.();
    },
  };
}

async function inspect(
  { evaluateOn: side, inspectedPages: pages }: TrainingJob,
  passes: Passes,
  candidate: Candidate,
  { model, coefficients, importances: ofSlot }: Fit<Head> & { model: SavedModel },
  sql: BatchSql,
): Promise<Pick<Trained, 'inspection' | 'words'>> {
  const { profile, importances, task } = model;
  const isInspected = task === 'regression' || (task === 'classification' && hasProbabilities(model));
  if (!side || !pages || !profile || !isInspected) return {};
  return {
    inspection: await inspectModel(passes, candidate, { profile, importances, coefficients, side, pages, sql }),
    words: ofSlot && importantWords(candidate, ofSlot),
  };
}

/** Refuses metrics that the model will lack, and warns of doubtful labels and features, before the head is trained. */
async function checkSetup(
  job: TrainingJob,
  setup: Setup,
  fitted: FittedFeatures,
  reads: Field[],
  passes: Passes,
): Promise<Problem> {
  const { recipe, features, classes, summary, isGuessed } = setup;
  const { task } = summary;
  const classCount = classes?.values.length ?? 0;
  if (job.startFrom) {
    checkStartingModel(job.startFrom, setup);
    summary.continuedFrom = continueFromOf(job.model);
  }
  if (job.decision) checkDecision(job.decision, setup);
  checkMetrics(job.judgedBy ?? [], setup, job.decision);
  const used = new Set([summary.label, ...reads.map(({ name }) => name)]);
  const unused = job.input.map(({ name }) => name).filter((name) => !used.has(name));
  summary.columnsLeftOut = explainLeftOut(job, unused, fitted.leftOut);
  const pca = fitted.stages.flatMap((stage) =>
    stage.type === 'PCA' ? { column: stage.outputCol, explainedVariance: [...(stage.explainedVariance ?? [])] } : [],
  );
  if (pca.length > 0) summary.pca = pca;
  const problem = {
    recipe: passes.share('recipe', recipe),
    features,
    task,
    classCount,
    rows: job.rows,
    startFrom: job.startFrom?.head,
  };
  await TASK_BY_NAME[task].label?.check(passes, problem, summary, { pages: job.pages, isGuessed });
  for (const warning of categoryWarnings(fitted.stages, reads)) passes.reporter.warn(warning);
  return problem;
}

type Learned = Pick<SavedModel, 'loss' | 'decision'> & { head: Head };

function candidateOf({ recipe, features, classes, rule }: Setup, { head, loss, decision }: Learned): Candidate {
  const metricOptions = metricOptionsOf({ ...rule, classes, head, loss, decision });
  return {
    recipe: { ...recipe, stages: forScoring(recipe.stages), subset: undefined },
    features,
    head,
    ...rule,
    decision,
    metricOptions,
  };
}

/** The metrics and plots of a head and its decision, on the training or the test rows. */
export function evaluateHead(passes: Passes, setup: Setup, learned: Learned, side: Side): Promise<Evaluation> {
  return TASK_BY_NAME[setup.summary.task].evaluate(passes, candidateOf(setup, learned), side);
}

function uncalibratedOf({
  metrics: { logLoss, brierScore },
  curves,
  positive,
}: Evaluation): Evaluation['uncalibrated'] {
  const calibration = curves?.find(({ classIndex }) => classIndex === positive?.classIndex)?.calibration ?? [];
  return { calibration, meanProbability: positive?.meanProbability, logLoss, brierScore };
}

function savedModel({ timeZone }: TrainingJob, setup: Setup, { head, importances, loss }: Fit<Head>): SavedModel {
  const { input, stages, featuresCol, labelCol } = setup.recipe;
  return {
    type: setup.spec.type,
    task: setup.summary.task,
    input,
    timeZone,
    stages: forScoring(stages),
    featuresCol,
    labelCol,
    classes: setup.classes,
    ...setup.rule,
    loss,
    outputCols: outputColsOf(setup.spec),
    head: head as KnownHead,
    importances: importances && byFeature(importances, setup.features),
  };
}

function byFeature(ofSlot: Float64Array, { groups }: VectorField): Importance[] {
  const sums = new Map<string, number>();
  let first = 0;
  for (const { name, width } of groups) {
    sums.set(
      name,
      ofSlot.subarray(first, first + width).reduce((sum, value) => sum + value, sums.get(name) ?? 0),
    );
    first += width;
  }
  return [...sums]
    .map(([feature, importance]) => ({ feature, importance }))
    .sort((a, b) => b.importance - a.importance);
}
