import { randomUUID } from 'node:crypto';
import { requireNamed } from '../../data/batch/field.js';
import { scoreNames } from '../../data/batch/score-names.js';
import type { Environment } from '../../data/environment.js';
import { writeManifest } from '../../data/etl/manifest.js';
import { loadTable, type Table } from '../../data/etl/table.js';
import { beginFolder } from '../../data/output/folder.js';
import { type OutputPlan, planOutput } from '../../data/output/plan-output.js';
import { type FileFormat, fileFormatOf, outputUris } from '../../data/output/target.js';
import { isForeignModel } from '../../data/registry/model-folder.js';
import { valueSettingsOf } from '../../data/sources/as-trained.js';
import { sqlTypeOfField } from '../../data/sql/duckdb/append-batch.js';
import { fieldOf } from '../../data/sql/duckdb/fields.js';
import { joinUri } from '../../data/storage/uri.js';
import type { PartFormat } from '../../data/tables/folder-manifest.js';
import type { Scorer } from '../../ml/pipeline/model/scorer.js';
import type { ColumnSchema } from '../../spec/columns.js';
import { EmberlineError } from '../../spec/errors.js';
import { expandDate } from '../../spec/pipeline/etl.js';
import { quoted, quotedList } from '../../spec/text/wording.js';
import type { TaskList } from '../etl/interface.js';
import { withTestColumn } from '../etl/test-rows.js';
import { discardOutputs } from './commit.js';
import type { ScoreRequest } from './interface.js';
import { type PlannedOutput, readyModels, type ScorePlan } from './plan.js';

/** Checks an output, for rows that have `columns`. */
function planFor(
  { table, run, prefix = 'score.', out, models, explain, threshold, test, ...settings }: ScoreRequest,
  uri: string,
  { files, plan }: Table,
  columns: readonly ColumnSchema[],
  env: Environment,
): Promise<OutputPlan> {
  const pinned = plan.sources.flatMap(({ spec, table }) =>
    table && (spec.version ?? spec.asOf) !== undefined ? table.uri : [],
  );
  return planOutput({ uri, settings, prefix, inputs: files }, columns, { runId: run.id, pinned }, env);
}

export async function checkOutputs(requests: ScoreRequest[], env: Environment): Promise<void> {
  for (const request of requests) {
    const table = await loadTable(request.table, env);
    await planFor(request, expandDate(request.out, request.run.time, table.timeZone), table, table.columns, env);
  }
}

async function begin(
  uri: string,
  { format, delta }: OutputPlan,
  { mode, run }: ScoreRequest,
  warnings: string[],
  { storage }: Environment,
): Promise<PlannedOutput['target']> {
  if (delta) {
    await (await import('../../data/output/delta/index.js')).beginDelta(delta, storage);
    return delta;
  }
  if (fileFormatOf(uri)) return { format: format as FileFormat };
  const { others, ...write } = await beginFolder(storage, uri, run.id, { format: format as PartFormat, mode });
  if (others.length > 0 && mode !== 'append')
    warnings.push(`${uri} also holds ${quotedList(others, 3)}, which Emberline did not write and leaves there.`);
  return write;
}

export async function startScores(request: ScoreRequest, env: Environment): Promise<TaskList> {
  const { run, explain = false, threshold, escapeFormulas = true } = request;
  const { storage } = env;
  const rows = request.test ? await withTestColumn(request.table, request.test, run, env) : request.table;
  const table = await loadTable(rows, env);
  const work = joinUri(run.work, `score-${randomUUID()}`);
  const warnings: string[] = [];
  const models = request.models.map((model) => ({ ...model }));
  // Another tool's model is converted once, so that all workers score the same one.
  for (const [at, model] of models.entries()) {
    if (!(await isForeignModel(storage, model.uri))) continue;
    const converted = joinUri(work, `model-${at}`);
    warnings.push(...(await (await import('./convert-model.js')).convertModel(model.uri, converted, table, env)));
    model.uri = converted;
  }
  const settings = valueSettingsOf(Object.assign({}, ...table.plan.sources.map(({ spec }) => spec)));
  const plan: ScorePlan = {
    table: rows,
    outputs: [],
    explain,
    threshold,
    settings,
    escapeFormulas,
    warnings,
    work,
    run,
  };
  const modelUris = models.map(({ uri }) => uri);
  const ready = await readyModels(plan, env, modelUris);
  const out = expandDate(request.out, run.time, table.timeZone);
  const uris =
    models.length === 0
      ? [out]
      : outputUris(
          out,
          models.map(({ name }) => name),
        );
  const checked: { names: string[]; output: OutputPlan }[] = [];
  for (const [at, uri] of uris.entries()) {
    if (models[at]) checkInputs(models[at].name, ready[at].scorer, table.columns);
    const fields = ready[at]?.scorer.outputs ?? [];
    const names = scoreNames(
      table.columns.map(({ name }) => name),
      fields.map(({ name }) => name),
    );
    if (names[0] !== fields[0]?.name)
      warnings.push(
        `The input has columns named like scores already, so those in ${uri} are called ${quotedList(names)}.`,
      );
    const scores = fields.map((field, place) => ({ name: names[place], type: sqlTypeOfField(field) }));
    checked.push({ names, output: await planFor(request, uri, table, [...table.columns, ...scores], env) });
  }

  try {
    for (const [at, { names, output }] of checked.entries()) {
      const target = await begin(uris[at], output, request, warnings, env);
      plan.outputs.push({ model: models[at], uri: uris[at], names, target, layout: output.layout });
    }
    const uri = await writeManifest(storage, run.work, 'scores', plan);
    env.signal.throwIfAborted();
    return { uri, count: table.partitions };
  } catch (error) {
    await discardOutputs(plan, env).catch(() => {});
    throw error;
  }
}

function checkInputs(model: string, scorer: Scorer, columns: readonly ColumnSchema[]): void {
  const needed = scorer.inputs.map(({ name }) => name);
  for (const name of needed) {
    const column = requireNamed(columns, name, `The model ${quoted(model)}`, needed);
    if (fieldOf(column)) continue;
    throw new EmberlineError(
      'WRONG_TYPE',
      `The column ${quoted(column.name)} is ${column.type}, which the model ${quoted(model)} cannot use. ` +
        'Cast it to its training type in an etl step.',
    );
  }
}
