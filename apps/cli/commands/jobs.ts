import { storeOf } from '../../../activities/environment.js';
import { scoringPipeline } from '../../../activities/run/prepare.js';
import { anchorReference } from '../../../data/registry/reference.js';
import { sqlName, sqlText } from '../../../data/sql/duckdb/quote.js';
import { createStorage } from '../../../data/storage/create-storage.js';
import type { WorkflowRequest } from '../../../orchestration/temporal/runs.js';
import { EmberlineError } from '../../../spec/errors.js';
import { MODEL_TYPES, type SettledSpec } from '../../../spec/models/index.js';
import { TASKS } from '../../../spec/models/tasks.js';
import type { PipelineInput } from '../../../spec/pipeline/index.js';
import type { RunResult } from '../../../spec/run/result.js';
import { nameFromPath } from '../../../spec/text/names.js';
import { tuneHeapForPages } from '../../heap.js';
import { run } from '../../library/run.js';
import type { RunOptions } from '../../library/types.js';
import type { DataFlags, Flags } from '../flags/common.js';
import { type OutputFlags, writeSettingsOf } from '../flags/output.js';
import { type JobFlags, temporalOptionsOf } from '../flags/temporal.js';
import { evaluationTables } from '../output/evaluation.js';
import { summaryOf } from '../output/summary.js';
import type { Terminal } from '../output/terminal.js';
import { trialsTable } from '../output/trials.js';

export interface TrainFlags extends DataFlags, JobFlags {
  label?: string;
  model?: string;
  positiveLabel?: string;
  name?: string;
  exclude?: string[];
  where?: string;
  /** Pairs of an old name and a new one. */
  renameClass?: string[];
}

const onTemporal = (): Promise<typeof import('../../library/on-temporal.js')> => import('../../library/on-temporal.js');

function optionsOf(given: Flags & JobFlags, terminal: Terminal): RunOptions {
  const flags =
    given.mlflow === undefined ? given : { ...given, set: [`mlflow.url=${given.mlflow}`, ...(given.set ?? [])] };
  const temporal = temporalOptionsOf(flags);
  if (flags.temporal !== undefined) return { ...flags, ...terminal.hooks, temporal };
  if (flags.detach || Object.values(temporal).some((value) => value !== undefined)) {
    throw new EmberlineError('BAD_CALL', '--detach, --namespace, --task-queue and --tls need --temporal HOST:PORT.');
  }
  return { ...flags, ...terminal.hooks };
}

function printResult(result: RunResult, flags: Flags, terminal: Terminal): void {
  terminal.answer(flags, result, trialsTable(result) + evaluationTables(result) + summaryOf(result));
}

async function submit(job: WorkflowRequest, flags: Flags & JobFlags, terminal: Terminal): Promise<void> {
  const { runOnTemporal, startOnTemporal } = await onTemporal();
  const options = optionsOf(flags, terminal);
  if (!flags.detach) return printResult(await runOnTemporal(job, options), flags, terminal);
  const runId = await startOnTemporal(job, options);
  terminal.answer(flags, { runId, status: 'running' }, `${runId}\n`);
}

export async function runFile(
  pipeline: string | PipelineInput,
  flags: Flags & JobFlags,
  terminal: Terminal,
): Promise<void> {
  tuneHeapForPages();
  const options = optionsOf(flags, terminal);
  if (!options.temporal) return printResult(await run(pipeline, options), flags, terminal);
  await submit({ runPipeline: await (await onTemporal()).pipelineRequest(pipeline, options) }, flags, terminal);
}

/** The etl step that --where and --rename-class ask for. The condition sees the classes' old names. */
function stepsOf({ label, where, renameClass: names = [] }: TrainFlags): PipelineInput['etl'] {
  if (names.length % 2 !== 0) {
    throw new EmberlineError(
      'BAD_CALL',
      '--rename-class takes an old name and a new one, as in --rename-class High high.',
    );
  }
  if (where === undefined && names.length === 0) return [];
  const column = sqlName(label ?? '');
  const cases = names.map((name, at) => `${at % 2 === 0 ? 'WHEN' : 'THEN'} ${sqlText(name)}`).join(' ');
  const renamed = cases && ` REPLACE (CASE ${column} ${cases} ELSE ${column} END AS ${column})`;
  return [{ name: 'chosen', sql: `SELECT *${renamed} FROM data${where === undefined ? '' : ` WHERE (\n${where}\n)`}` }];
}

/** The pipeline that `train` runs. */
export function pipelineOfData(path: string, flags: TrainFlags): PipelineInput {
  const { label, model: type = 'auto' } = flags;
  const known = Object.hasOwn(MODEL_TYPES, type) ? MODEL_TYPES[type as SettledSpec['type']] : undefined;
  if (known && !TASKS[known.task].hasLabel) {
    if (label !== undefined || flags.renameClass) {
      throw new EmberlineError(
        'BAD_CALL',
        `${type} learns without a label. Remove --label, and list that column in --exclude.`,
      );
    }
  } else if (label === undefined && (known ? !known.labelSetting : type === 'auto')) {
    throw new EmberlineError('BAD_CALL', 'Name the column to predict with --label.');
  }
  const mayClassify = type === 'auto' || known?.task === 'classification';
  const { positiveLabel = mayClassify ? { infer: true } : undefined } = flags;
  return {
    name: flags.name ?? nameFromPath(path),
    sources: { data: { path, columns: flags.columns, currency: true } },
    etl: stepsOf(flags),
    split: { test: 0.2, seed: 42 },
    // The pipeline's own check refuses a type that does not exist.
    model: {
      type,
      ...known?.trainDefaults,
      ...(label !== undefined &&
        (known?.labelSetting ? { [known.labelSetting]: label } : { labelCol: label, textFeatures: true })),
      ...(positiveLabel !== undefined && { positiveLabel }),
      excludeCols: flags.exclude,
    } as PipelineInput['model'],
  };
}

export function trainOnData(path: string, flags: TrainFlags, terminal: Terminal): Promise<void> {
  return runFile(pipelineOfData(path, flags), flags, terminal);
}

export async function scoreData(
  model: string,
  input: string,
  given: DataFlags & JobFlags & OutputFlags & { out: string; explain?: boolean; threshold?: number },
  terminal: Terminal,
): Promise<void> {
  const overrides = Object.entries(writeSettingsOf(given)).map(
    ([key, value]) => `score.${key}=${Array.isArray(value) ? JSON.stringify(value) : value}`,
  );
  if (given.threshold !== undefined) overrides.push(`score.threshold=${given.threshold}`);
  const flags = { ...given, set: [...overrides, ...(given.set ?? [])] };
  const options = optionsOf(flags, terminal);
  const storage = createStorage(options);
  const { out, columns, explain } = flags;
  const request = { model: await anchorReference(storage, process.cwd(), model), input, out, columns, explain };
  if (options.temporal)
    await submit({ scoreBatch: await (await onTemporal()).scoreRequest(request, options) }, flags, terminal);
  else await runFile(await scoringPipeline(request, storeOf(flags), storage), flags, terminal);
}
