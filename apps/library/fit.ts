import type { Table } from 'apache-arrow';
import { computeOf } from '../../activities/compute.js';
import { createEnvironment, storeOf } from '../../activities/environment.js';
import { readModel } from '../../activities/read-model.js';
import { statementTranslator } from '../../activities/statement-translator.js';
import { leftOutAsIndex } from '../../activities/train/row-index.js';
import type { Environment } from '../../data/environment.js';
import { requireValid } from '../../data/pipeline-file/load.js';
import { anchorReference, findModel } from '../../data/registry/reference.js';
import { indexByName, pandasIndex } from '../../data/sources/row-index.js';
import { LocalPasses, learn } from '../../ml/passes/local-passes.js';
import { MemoryPages } from '../../ml/passes/memory-pages.js';
import type { Side } from '../../ml/passes/pass.js';
import { SplitPages } from '../../ml/passes/split-pages.js';
import { columnsUsed } from '../../ml/pipeline/train/columns-used.js';
import { modelLearner, type Trained, type TrainingJob } from '../../ml/pipeline/train/model-learner.js';
import { EmberlineError } from '../../spec/errors.js';
import { continueFromOf, type ModelSpec } from '../../spec/models/index.js';
import { type FitInput, fitSchema } from '../../spec/pipeline/index.js';
import { memoryTableOf } from './memory-table.js';
import { modelOf } from './model.js';
import type { FitOptions, Model, TableData } from './types.js';

/** A fit, with all that a report of it needs. */
interface FittedTable {
  model: Model;
  trained: Trained;
  rows: Record<Side, number>;
  metricsOn?: Side;
  backend: string;
}

/** Threads start at once for a table this large, so that they are ready by the time that it has been read. */
const LARGE_TABLE_VALUES = 2 ** 20;

export async function fit(table: TableData, settings: FitInput, options: FitOptions): Promise<Model> {
  return (await fitTable(table, settings, options, options.metrics === false ? undefined : {})).model;
}

/** With `measure`, it takes metrics: on the share of rows that is `heldOut`, or else on the training rows. */
export async function fitTable(
  table: TableData,
  settings: FitInput,
  options: FitOptions,
  measure?: { heldOut?: { test: number; seed: number } },
): Promise<FittedTable> {
  const env = createEnvironment(options);
  await env.machine.accelerator?.ready();
  const asked = requireValid(fitSchema, settings);
  const { fields, pageRows, batchAt } = memoryTableOf(table, asked.timeZone, env.machine);
  if (pageRows.length === 0) throw new EmberlineError('NO_INPUT', 'The table has no rows to train on.');
  const values = fields.length * pageRows.reduce((sum, rows) => sum + rows, 0);
  if (values >= LARGE_TABLE_VALUES) env.machine.startThreads();
  const names = fields.map((field) => field.name);
  const index = new Set([
    ...indexByName(names),
    ...pandasIndex((table as Partial<Table>).schema?.metadata?.get('pandas')),
  ]);
  const rowIndex = asked.features
    ? []
    : leftOutAsIndex(
        names.filter((name) => index.has(name)),
        asked.model,
        env.reporter.warn,
      );
  const spec = { ...asked, model: { ...asked.model, excludeCols: [...asked.model.excludeCols, ...rowIndex] } };
  const used = new Set(columnsUsed(spec, names));
  const whole = new MemoryPages(pageRows, batchAt, env.machine);
  const source = measure?.heldOut ? await SplitPages.of(whole, measure.heldOut) : whole;
  const rowsOn = (side: Side): number => source.pages(side).reduce((sum, page) => sum + page.rows, 0);
  const rows = { train: rowsOn('train'), test: rowsOn('test') };
  if (rows.train === 0) throw new EmberlineError('NO_INPUT', 'The table has no rows to train on.');
  const metricsOn = measure && (rows.test > 0 ? 'test' : 'train');
  const input = fields.filter((field) => used.has(field.name));
  const compute = computeOf(env);
  const passes = new LocalPasses(source, compute, env.reporter);
  try {
    const job: TrainingJob = {
      ...spec,
      input,
      rows: rows.train,
      pages: source.pages('train').length,
      evaluateOn: metricsOn,
      startFrom: await startingModel(asked.model, env),
    };
    const trained = await learn(modelLearner(job, compute.sql, statementTranslator(spec)), passes);
    const backend = env.machine.accelerator?.hasWorked ? 'webgpu' : 'wasm';
    const model = await modelOf(trained.model, env, { metrics: trained.evaluation?.metrics });
    return { model, trained, rows, metricsOn, backend };
  } finally {
    passes.dispose();
  }
}

/** The model that `continueFrom` names: a folder, or one in the default store. */
async function startingModel(spec: ModelSpec, { storage }: Environment): Promise<TrainingJob['startFrom']> {
  const reference = continueFromOf(spec);
  if (reference === undefined) return undefined;
  const { uri } = await findModel(storage, storeOf({}), await anchorReference(storage, process.cwd(), reference));
  return (await readModel(storage, uri)).model;
}
