import type { Table } from 'apache-arrow';
import { computeOf } from '../../activities/compute.js';
import { createEnvironment } from '../../activities/environment.js';
import { statementTranslator } from '../../activities/statement-translator.js';
import { leftOutAsIndex } from '../../activities/train/row-index.js';
import { arrowFields, arrowPages } from '../../data/arrow/read-table.js';
import { requireValid } from '../../data/pipeline-file/load.js';
import { indexByName, pandasIndex } from '../../data/sources/row-index.js';
import { LocalPasses, learn } from '../../ml/passes/local-passes.js';
import { MemoryPages } from '../../ml/passes/memory-pages.js';
import type { Side } from '../../ml/passes/pass.js';
import { SplitPages } from '../../ml/passes/split-pages.js';
import { columnsUsed } from '../../ml/pipeline/train/columns-used.js';
import { modelLearner, type Trained, type TrainingJob } from '../../ml/pipeline/train/model-learner.js';
import { EmberlineError } from '../../spec/errors.js';
import { type FitInput, fitSchema } from '../../spec/pipeline/index.js';
import type { ComputeOptions } from '../../spec/run/options.js';
import { modelOf } from './model.js';
import type { Model } from './types.js';

/** A fit, with all that a report of it needs. */
interface FittedTable {
  model: Model;
  trained: Trained;
  rows: Record<Side, number>;
  metricsOn?: Side;
  backend: string;
}

export async function fit(table: Table, settings: FitInput, options: ComputeOptions): Promise<Model> {
  return (await fitTable(table, settings, options)).model;
}

/** With `measure`, it takes metrics: on the share of rows that is `heldOut`, or else on the training rows. */
export async function fitTable(
  table: Table,
  settings: FitInput,
  options: ComputeOptions,
  measure?: { heldOut?: { test: number; seed: number } },
): Promise<FittedTable> {
  const env = createEnvironment(options);
  env.machine.startThreads();
  await env.machine.accelerator?.ready();
  const asked = requireValid(fitSchema, settings);
  const fields = arrowFields(table);
  const names = fields.map((field) => field.name);
  const index = new Set([...indexByName(names), ...pandasIndex(table.schema.metadata?.get('pandas'))]);
  const rowIndex = asked.features
    ? []
    : leftOutAsIndex(
        names.filter((name) => index.has(name)),
        asked.model,
        env.reporter.warn,
      );
  const spec = { ...asked, model: { ...asked.model, excludeCols: [...asked.model.excludeCols, ...rowIndex] } };
  const used = new Set(columnsUsed(spec, names));
  const { pageRows, batchAt } = arrowPages(table, spec.timeZone, env.machine);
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
    };
    const trained = await learn(modelLearner(job, compute.sql, statementTranslator(spec)), passes);
    const backend = env.machine.accelerator?.hasWorked ? 'webgpu' : 'wasm';
    return { model: await modelOf(trained.model, env), trained, rows, metricsOn, backend };
  } finally {
    passes.dispose();
  }
}
