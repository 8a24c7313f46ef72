import type { EtlJob, TableRef } from '../activities/etl/interface.js';
import type { RunRef } from '../activities/interface.js';
import type { FittedRef } from '../activities/train/interface.js';
import type { Pipeline } from '../spec/pipeline.js';
import type { RunResult, ScoredOutput } from '../spec/result.js';
import { prepareTable, writeTrainingPages } from './etl.js';
import { scoreTable } from './score.js';
import type { Steps } from './steps.js';

export interface PipelineRun {
  /** Checked, with absolute paths. */
  pipeline: Pipeline;
  run: RunRef;
}

type Timed = <T>(step: keyof RunResult['seconds'], work: () => Promise<T>) => Promise<T>;

export function etlJobOf({ sources, etl, timeZone, dialect }: Pipeline): EtlJob {
  return { sources, etl, timeZone, dialect };
}

/** etl, train, save and score, as far as the pipeline asks for each. */
export async function runPipeline(steps: Steps, { pipeline, run }: PipelineRun): Promise<RunResult> {
  const seconds = { etl: 0, train: 0, save: 0, score: 0 };
  const timed: Timed = async (step, work) => {
    const started = steps.now();
    const result = await work();
    seconds[step] = Math.round(seconds[step] * 1000 + steps.now() - started) / 1000;
    return result;
  };
  const trained = await trainAndSave(steps, { pipeline, run }, timed);
  const scored = await score(steps, { pipeline, run }, trained, timed);
  const table = trained?.table ?? (scored?.table as TableRef);
  const result: Omit<RunResult, 'record'> = {
    runId: run.id,
    status: 'succeeded',
    backend: trained?.fitted.backend ?? 'wasm',
    model: trained?.model,
    rows: { ...table.rows, train: 0, test: 0, ...trained?.rows },
    metricsOn: trained?.fitted.metricsOn,
    metrics: trained?.fitted.metrics,
    scores: scored?.outputs ?? [],
    warnings: steps.warnings(),
    seconds,
  };
  const record = await steps.activities.recordRun({ pipeline, result, table, fitted: trained?.fitted, run });
  return { ...result, record };
}

interface TrainedAndSaved {
  table: TableRef;
  rows: { train: number; test: number };
  fitted: FittedRef;
  model: NonNullable<RunResult['model']>;
}

async function trainAndSave(
  steps: Steps,
  { pipeline, run }: PipelineRun,
  timed: Timed,
): Promise<TrainedAndSaved | undefined> {
  const { name, split, features, model, dialect, timeZone } = pipeline;
  if (!model) return undefined;
  const { activities } = steps;
  const fit = { features, model, dialect, timeZone };
  const table = await timed('etl', () => prepareTable(steps, { job: etlJobOf(pipeline), run }));
  const trainingSet = await timed('etl', async () => {
    const { columns } = await activities.chooseColumns({ fit, table, run });
    return writeTrainingPages(steps, { table, split, labelCol: model.labelCol, columns, run });
  });
  const fitted = await timed('train', () => activities.fitModel({ fit, trainingSet, run }));
  const saved = await timed('save', () => activities.saveModel({ fitted, name, run }));
  return { table, rows: trainingSet.rows, fitted, model: saved };
}

async function score(
  steps: Steps,
  { pipeline, run }: PipelineRun,
  trained: TrainedAndSaved | undefined,
  timed: Timed,
): Promise<{ table: TableRef; outputs: ScoredOutput[] } | undefined> {
  if (!pipeline.score) return undefined;
  const { from, out, escapeFormulas, models: others = [] } = pipeline.score;
  const references = trained ? [trained.model.uri, ...others] : others;
  const { models, textColumns } = await steps.activities.findModels({ references, run });
  const isLast = from === undefined || from === (pipeline.etl.at(-1)?.name ?? Object.keys(pipeline.sources)[0]);
  // A step's SQL may count on a source's own types, so only a source that is scored as it stands takes the model's.
  const isSource = from === undefined ? pipeline.etl.length === 0 : Object.hasOwn(pipeline.sources, from);
  const job = { ...etlJobOf(pipeline), expected: isSource ? textColumns : undefined };
  const table =
    trained && isLast ? trained.table : await timed('etl', () => prepareTable(steps, { job, table: from, run }));
  const { rows, outputs } = await timed('score', () => scoreTable(steps, { table, models, out, escapeFormulas, run }));
  return { table, outputs: outputs.map(({ model, uri, notes }) => ({ model, out: uri, rows, notes })) };
}
