import type { EtlJob, TableRef } from '../activities/etl/interface.js';
import type { FoundModels } from '../activities/run/interface.js';
import { faultOf } from '../spec/errors.js';
import { continueFromOf, labelColOf } from '../spec/models/index.js';
import type { FitSpec, Pipeline } from '../spec/pipeline/index.js';
import { namedMetrics } from '../spec/pipeline/promote.js';
import { scoresLastTable } from '../spec/pipeline/scored-table.js';
import type { RunResult, ScoredOutput } from '../spec/run/result.js';
import type { RunRef } from '../spec/run/run-ref.js';
import { plural } from '../spec/text/wording.js';
import { IN_ANY_ORDER, prepareTable, putInOrder, writeTrainingPages } from './etl.js';
import { evaluateTable } from './evaluate.js';
import { drawPlots } from './explore.js';
import { Journal } from './journal.js';
import { thenLogToMlflow } from './mlflow.js';
import { writeOutputs } from './outputs.js';
import { redoOnDamage } from './redo.js';
import { scoreTable } from './score.js';
import type { Steps } from './steps.js';
import { crossValidate } from './tune.js';

export interface PipelineRun {
  /** Checked, with absolute paths. */
  pipeline: Pipeline;
  run: RunRef;
}

type Training = Pick<
  RunResult,
  | 'backend'
  | 'model'
  | 'rows'
  | 'training'
  | 'metricsOn'
  | 'metrics'
  | 'positive'
  | 'baseline'
  | 'decision'
  | 'refit'
  | 'tuning'
  | 'promotion'
>;

export function etlJobOf({ sources, etl, timeZone, dialect, params }: Pipeline): EtlJob {
  return { sources, etl, timeZone, dialect, params };
}

export function fitSpecOf(
  { features, decision, split, dialect, timeZone }: Pipeline,
  model: FitSpec['model'],
): FitSpec {
  // Rows that the split keeps together would tell on each other across the decision's hold-out too.
  return { features, model, decision: decision && { ...decision, key: decision.key ?? split?.key }, dialect, timeZone };
}

export function runPipeline(steps: Steps, job: PipelineRun): Promise<RunResult> {
  const running = runAndRecord(steps, job);
  return job.pipeline.mlflow ? thenLogToMlflow(steps, job.run, running) : running;
}

/** Each step that the pipeline asks for, in order. However it ends, it leaves a record. */
async function runAndRecord(steps: Steps, job: PipelineRun): Promise<RunResult> {
  const journal = new Journal(steps, job.pipeline, job.run);
  try {
    await journal.save();
    const log = (message: string): void => journal.log(message);
    const written =
      job.pipeline.outputs &&
      (await writeOutputs(steps, etlJobOf(job.pipeline), job.pipeline.outputs, job.run, journal));
    const training = await redoOnDamage(job.run, log, (run) => train(steps, { ...job, run }, journal));
    const evaluated = await redoOnDamage(job.run, log, (run) => evaluate(steps, { ...job, run }, journal));
    const { scores, usedGpu } = await redoOnDamage(job.run, log, (run, isRedo) => {
      if (isRedo) journal.sources.table = undefined;
      return score(steps, { ...job, run }, training, journal);
    });
    journal.sources.table ??= written?.largest;
    await plot(steps, job, journal);
    const { rows } = journal.sources.table as TableRef;
    const result: Omit<RunResult, 'record'> = {
      runId: job.run.id,
      status: 'succeeded',
      ...(training ?? evaluated ?? { backend: 'wasm', rows: { ...rows, train: 0, test: 0 } }),
      ...(usedGpu && { backend: 'webgpu' }),
      ...(written && { outputs: written.outputs }),
      scores,
      warnings: steps.warnings(),
      seconds: journal.seconds,
    };
    const recorded = await journal.succeed(result);
    return { ...result, ...recorded, warnings: steps.warnings() };
  } catch (error) {
    await journal.fail(error);
    throw error;
  }
}

async function train(steps: Steps, { pipeline, run }: PipelineRun, journal: Journal): Promise<Training | undefined> {
  const { name, split, model: spec, tune, promote } = pipeline;
  if (!spec) return undefined;
  const { activities } = steps;
  const fit = fitSpecOf(pipeline, spec);

  const table = await journal.timed('etl', () =>
    prepareTable(steps, { job: etlJobOf(pipeline), needs: IN_ANY_ORDER, run }),
  );
  journal.sources.table = table;
  const {
    columns,
    rowIndex,
    leftOut = [],
  } = await journal.timed('etl', () =>
    activities.chooseColumns({ fit, tune, table, pipeline: pipeline.score && pipeline, run }),
  );
  if (rowIndex) fit.model = { ...spec, excludeCols: [...spec.excludeCols, ...rowIndex] };
  const trainingSet = await journal.timed('etl', () => {
    // With `promote`, all columns are kept, since the alias's current model may read some that this one does not.
    return writeTrainingPages(steps, {
      table,
      split,
      labelCol: labelColOf(spec),
      columns: promote ? undefined : columns,
      scoresTo: scoresRowsAsTheyAre(pipeline) && !table.unorderedPlan ? pipeline.score?.out : undefined,
      ...(steps.workflowId === undefined && !tune && { staysInProcess: true }),
      run,
    });
  });
  const rows = { ...table.rows, ...trainingSet.rows };
  journal.log(`Read ${plural(rows.read, 'row')}; training on ${plural(rows.train, 'row')}`, { rows });
  await journal.save();

  const reference = continueFromOf(spec);
  const { start } =
    reference === undefined
      ? {}
      : await activities.findStartingModel({ reference, name, decision: fit.decision, trainingSet, run });
  if ('continueFrom' in fit.model) fit.model = { ...fit.model, continueFrom: start?.uri };

  const judgedBy = namedMetrics(pipeline);
  const { fit: best = fit, tuning } = tune
    ? await journal.timed('train', () => crossValidate(steps, { tune, fit, trainingSet, judgedBy, run }))
    : {};
  if (tuning) journal.log(`Chose trial ${tuning.best + 1} of ${tuning.trials.length}`, { tuning });

  const fitted = await journal.timed('train', () => activities.fitModel({ fit: best, trainingSet, judgedBy, run }));
  const { uri: _, summary, ...measured } = fitted;
  // With `promote` the fit is given every column, and has listed those that it left out.
  const training = summary && {
    ...summary,
    ...(start && { continuedFrom: start.shown }),
    columnsLeftOut: [...(promote ? [] : leftOut), ...summary.columnsLeftOut].map((each) =>
      rowIndex?.includes(each.column) ? { ...each, reason: 'is a stored row index' } : each,
    ),
  };
  journal.sources.fitted = fitted;
  journal.log('Trained', { ...measured, training });

  const refit =
    split?.refit && rows.test > 0
      ? await journal.timed('train', async () => {
          const allRows = await activities.joinSides({ trainingSet, run });
          return {
            trainingSet: allRows,
            fitted: await activities.fitModel({ fit: best, trainingSet: allRows, isRefit: true, run }),
          };
        })
      : undefined;
  // The saved model's decision is fitted anew, so its threshold is not the one that the metrics were taken at.
  const refitted = refit && { refit: { rows: refit.trainingSet.rows.train }, decision: refit.fitted.decision };
  if (refitted) journal.log(`Trained again on all ${plural(refitted.refit.rows, 'row')}`, refitted);

  const data = Object.values(pipeline.sources).map((source) => source.path);
  const model = await journal.timed('save', () =>
    activities.saveModel({ fitted, trainingSet, refit, table, name, data, run }),
  );
  journal.log(`Saved ${name}@${model.version}`, { model });
  const promotion =
    promote &&
    (await journal.timed('save', () => activities.promoteModel({ promote, model, fitted, trainingSet, run })));
  if (promotion)
    journal.log(`${promotion.promoted ? 'Promoted' : 'Not promoted'} to ${promotion.alias}. ${promotion.reason}`, {
      promotion,
    });
  return { ...measured, ...refitted, model, rows, training, tuning, promotion };
}

/** Only then can scoring use the rows that training has in memory. */
function scoresRowsAsTheyAre(pipeline: Pipeline): boolean {
  const { format = 'parquet', columns, partitionBy, testCol } = pipeline.score ?? {};
  return scoresLastTable(pipeline) && format === 'parquet' && !columns && !partitionBy && !testCol;
}

/** The job that reads the table `from` as saved models read their training data. */
function jobForModels(pipeline: Pipeline, from: string | undefined, { textColumns, readings }: FoundModels): EtlJob {
  // A step's SQL may rely on a source's own types, so only a source that is scored directly takes the model's.
  const isFrom = (name: string): boolean => name.toLowerCase() === from?.toLowerCase();
  const isSource = from === undefined ? pipeline.etl.length === 0 : Object.keys(pipeline.sources).some(isFrom);
  return { ...etlJobOf(pipeline), expected: isSource ? textColumns : undefined, readings };
}

async function evaluate(
  steps: Steps,
  { pipeline, run }: PipelineRun,
  journal: Journal,
): Promise<(Training & Pick<RunResult, 'evaluation'>) | undefined> {
  const { evaluate: spec } = pipeline;
  if (!spec) return undefined;
  const found = await steps.activities.findModels({ references: [spec.model], run });
  const [model] = found.models;
  const job = jobForModels(pipeline, spec.from, found);
  const table = await journal.timed('etl', () =>
    prepareTable(steps, { job, table: spec.from, needs: IN_ANY_ORDER, run }),
  );
  journal.sources.table = table;
  journal.log(`Evaluating ${model.uri}`);
  await journal.save();
  const evaluated = await journal.timed('score', () => evaluateTable(steps, { spec, table, model, run }));
  const { uri, evaluation, ...measured } = evaluated;
  journal.sources.fitted = { uri, ...measured };
  return { ...measured, evaluation, rows: { ...table.rows, train: 0, test: evaluation.rows } };
}

async function score(
  steps: Steps,
  { pipeline, run }: PipelineRun,
  training: Training | undefined,
  journal: Journal,
): Promise<{ scores: ScoredOutput[]; usedGpu: boolean }> {
  if (!pipeline.score) return { scores: [], usedGpu: false };
  const { from, testCol, models: others = [], ...settings } = pipeline.score;
  const references = training?.model ? [training.model.uri, ...others] : others;
  const found = await steps.activities.findModels({ references, run });
  const { models } = found;
  // Drift from a model that is only just trained is no reason to train again.
  if (training) models[0].registeredAs = undefined;

  const job = jobForModels(pipeline, from, found);
  const isTrainingTable = training !== undefined && scoresLastTable(pipeline);
  const trainedOn = isTrainingTable ? journal.sources.table : undefined;
  // After a redo the training table is prepared again here, and the plots still draw from it.
  const needs = { order: settings.sort !== false, identity: isTrainingTable || testCol !== undefined };
  const prepare = (): Promise<TableRef> =>
    trainedOn ? putInOrder(steps, trainedOn, run) : prepareTable(steps, { job, table: from, needs, run });
  const isReady = trainedOn && !(trainedOn.unorderedPlan && needs.order);
  const table = isReady ? trainedOn : await journal.timed('etl', prepare);
  journal.sources.table ??= table;
  journal.log(`Scoring with ${models.map((model) => model.uri).join(', ')}`);
  await journal.save();

  const { split, model: spec } = pipeline;
  const test =
    testCol !== undefined && split && spec ? { column: testCol, split, labelCol: labelColOf(spec) } : undefined;
  const { rows, outputs, usedGpu } = await journal.timed('score', () =>
    scoreTable(steps, { table, models, ...settings, test, run }),
  );
  for (const { uri } of outputs) journal.log(`Wrote ${plural(rows, 'row')} to ${uri}`);
  return {
    scores: outputs.map(({ model, uri, version, notes, drift }, at) => ({
      model,
      modelVersion: at === 0 && training?.model ? training.model.version : models[at].version,
      out: uri,
      rows,
      version,
      notes,
      drift,
    })),
    usedGpu,
  };
}

/** It comes last, so that a plot that cannot be drawn costs the run nothing but a warning. */
async function plot(steps: Steps, { pipeline, run }: PipelineRun, journal: Journal): Promise<void> {
  const { plots, model } = pipeline;
  if (!plots) return;
  const request = { job: etlJobOf(pipeline), plots, last: model && journal.sources.table, run };
  try {
    journal.sources.plots = await journal.timed('etl', () => drawPlots(steps, request));
  } catch (error) {
    const { code, message } = faultOf(error);
    if (code === 'CANCELLED') throw error;
    steps.warn(`The report has none of the pipeline's plots. ${message}`);
  }
}
