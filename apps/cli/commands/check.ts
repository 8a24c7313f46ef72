import { createEnvironment, storeOf } from '../../../activities/environment.js';
import type { EtlCheck } from '../../../activities/etl/interface.js';
import { requireNamed } from '../../../data/batch/field.js';
import type { Environment } from '../../../data/environment.js';
import { chooseTable } from '../../../data/etl/names.js';
import { columnsWanted } from '../../../data/explore/summary.js';
import { planOutput } from '../../../data/output/plan-output.js';
import { loadPipeline } from '../../../data/pipeline-file/load.js';
import { columnsUsed, roleColumns } from '../../../ml/pipeline/train/columns-used.js';
import { columnsTuned, listTrials } from '../../../ml/pipeline/tuning/trials.js';
import { labelColOf } from '../../../spec/models/index.js';
import { type DecisionSpec, needsHeldOutRows } from '../../../spec/pipeline/decision.js';
import { expandDate } from '../../../spec/pipeline/etl.js';
import type { FitSpec, Pipeline } from '../../../spec/pipeline/index.js';
import type { WriteSettings } from '../../../spec/pipeline/outputs.js';
import type { TuneSpec } from '../../../spec/pipeline/tune.js';
import { goalText } from '../../../spec/text/goal.js';
import { plural, quotedList } from '../../../spec/text/wording.js';
import { checkEtl } from '../../../workflows/etl.js';
import { etlJobOf, fitSpecOf } from '../../../workflows/pipeline.js';
import type { Flags } from '../flags/common.js';
import { percent } from '../output/figures.js';
import { shownPath } from '../output/summary.js';
import type { Terminal } from '../output/terminal.js';
import { runOnScratchStore } from './open-table.js';

export async function check(file: string, flags: Flags, terminal: Terminal): Promise<void> {
  const env = createEnvironment({ ...flags, ...terminal.briefHooks });
  const pipeline = await loadPipeline(file, flags.set ?? [], env.storage);
  const { model, split, evaluate, score, timeZone } = pipeline;
  const { tables, lines, table, columns, time } = await runOnScratchStore(
    env,
    { date: flags.date, timeZone },
    async (steps, run) => {
      const job = etlJobOf(pipeline);
      const checked = await checkEtl(steps, {
        job,
        table: model ? undefined : (evaluate ?? score ?? pipeline.outputs?.[0])?.from,
        split,
        labelCol: model && labelColOf(model),
        run,
      });
      if (score?.from !== undefined) chooseTable(Object.keys(job.sources), job.etl, score.from);
      for (const plot of pipeline.plots ?? []) {
        const from = chooseTable(Object.keys(job.sources), job.etl, plot.from);
        columnsWanted(requireNamed(checked.tables, from, 'A plot').columns, { plots: [plot] });
      }
      const references = [...(score?.models ?? []), ...(evaluate ? [evaluate.model] : [])];
      await steps.activities.findModels({ references, run: { ...run, store: storeOf(flags) } });
      return { ...checked, time: run.time };
    },
  );
  const plan = [
    ...lines,
    ...(await outputLines(pipeline, tables, time, env)),
    ...laterSteps(
      pipeline,
      table,
      columns.map(({ name }) => name),
    ),
  ];
  terminal.answer(
    flags,
    { status: 'valid', name: pipeline.name, plan, tables, pipeline },
    `${file} is valid.\n${plan.join('\n')}\n`,
  );
}

function howWritten({ format, mode = 'overwrite' }: WriteSettings, partitionBy: string[] = []): string {
  const parts = [format, mode, partitionBy.length > 0 && `partitioned by ${quotedList(partitionBy)}`];
  return `(${parts.filter(Boolean).join(', ')})`;
}

/** Each output is checked against its columns, and against the table that is there already. */
async function outputLines(
  { sources, etl, outputs = [], timeZone }: Pipeline,
  tables: EtlCheck['tables'],
  time: string,
  env: Environment,
): Promise<string[]> {
  const lines: string[] = [];
  for (const [at, { from, out, ...settings }] of outputs.entries()) {
    const { name, columns } = requireNamed(tables, chooseTable(Object.keys(sources), etl, from), 'An output');
    const destination = { uri: expandDate(out, time, timeZone), settings, prefix: `outputs.${at}.`, inputs: [] };
    const { format, layout } = await planOutput(destination, columns, { runId: 'check' }, env);
    const how = howWritten(
      { ...settings, format },
      layout?.partitionBy.map((column) => column.name),
    );
    lines.push(`write: ${name} into ${shownPath(out)} ${how}`);
  }
  return lines;
}

function searchLine(tune: TuneSpec, fit: FitSpec, available: string[]): string {
  columnsTuned(tune, fit, available);
  const folds = `${tune.folds} folds (${tune.validation}${tune.by === undefined ? '' : ` by ${tune.by}`})`;
  return `tune: ${plural(listTrials(tune, fit).length, 'trial')} on ${folds} of the training rows`;
}

function decisionLine(decision: DecisionSpec): string {
  const { calibrate, threshold, interval, holdOut, heldOutCol } = decision;
  const parts = [
    calibrate && `${calibrate} calibration`,
    typeof threshold === 'number' ? `threshold ${threshold}` : threshold && `a threshold for ${goalText(threshold)}`,
    interval && `intervals that hold ${percent(interval)} of the labels`,
  ];
  const rows =
    heldOutCol === undefined ? `${percent(holdOut)} of the training rows` : `the training rows where ${heldOutCol}`;
  return `decision: ${parts.filter(Boolean).join(' and ')}${needsHeldOutRows(decision) ? `, fitted on ${rows}` : ''}`;
}

function laterSteps(pipeline: Pipeline, table: string, available: string[]): string[] {
  const { name, split, features, model, decision, tune, promote, evaluate, score } = pipeline;
  const lines: string[] = [];
  if (model) {
    const fit = fitSpecOf(pipeline, model);
    const used = columnsUsed({ features, model }, available);
    columnsUsed(fit, available);
    const roles = roleColumns(model, decision).map(([, column]) => column.toLowerCase());
    const plain = used.filter((column) => !roles.includes(column.toLowerCase()));
    const heldOut = split?.testWhere
      ? `the rows where ${split.testWhere}`
      : `${+((split?.test ?? 0) * 100).toFixed(4)}% of the rows`;
    lines.push(
      `split: ${split ? `test on ${heldOut}` : 'all rows train'}`,
      `features: ${features?.map((stage) => stage.type).join(', ') ?? `the default, from ${quotedList(plain)}`}`,
      ...(tune ? [searchLine(tune, fit, available)] : []),
      `train: ${model.type} on ${table}, saved as ${name}`,
      ...(decision ? [decisionLine(decision)] : []),
    );
  }
  if (promote) lines.push(`promote: to ${name}@${promote.alias}, if it meets its floors and beats the current model`);
  if (evaluate)
    lines.push(`evaluate: ${shownPath(evaluate.model)} on ${table}${evaluate.by ? `, by ${evaluate.by}` : ''}`);
  if (score) {
    const how = score.format || score.mode || score.partitionBy ? ` ${howWritten(score, score.partitionBy)}` : '';
    lines.push(`score: ${score.from ?? table} into ${shownPath(score.out)}${how}`);
  }
  return lines;
}
