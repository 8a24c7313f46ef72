import { detailsOf } from '../../activities/run/record.js';
import { plotsOf } from '../../activities/run/report.js';
import { arrowFields } from '../../data/arrow/read-table.js';
import { requireValid } from '../../data/pipeline-file/load.js';
import { htmlOf } from '../../data/report/html.js';
import { runPageOf } from '../../data/report/run-page.js';
import { newRun } from '../../orchestration/new-run.js';
import { type PipelineInput, pipelineSchema } from '../../spec/pipeline/index.js';
import type { ComputeOptions } from '../../spec/run/options.js';
import type { RunRecord } from '../../spec/run/record.js';
import { quoted } from '../../spec/text/wording.js';
import { fitTable } from '../library/fit.js';
import type { Reply } from './call.js';
import { describeModel } from './models.js';
import { tableOf } from './tables.js';

/** Runs a pipeline's split and fit on a frame in memory. The payloads are the report, then the model's files. */
export async function fitFrame(streams: Uint8Array[], given: PipelineInput, options: ComputeOptions): Promise<Reply> {
  const started = new Date();
  const pipeline = requireValid(pipelineSchema, given);
  const { name, sources, etl, split, ...settings } = given;
  const warnings = new Set<string>();
  const onWarning = (warning: string): void => {
    warnings.add(warning);
    options.onWarning?.(warning);
  };

  const table = tableOf(streams);
  const known = new Set([...arrowFields(table).map((field) => field.name), ...(pipeline.model?.excludeCols ?? [])]);
  for (const field of table.schema.fields.filter((each) => !known.has(each.name))) {
    onWarning(
      `Column ${quoted(field.name)} is left out: no model can use the type ${field.type}. Make it numbers or text.`,
    );
  }
  const heldOut = pipeline.split && { test: pipeline.split.test ?? 0, seed: pipeline.split.seed };
  const fitted = await fitTable(
    table,
    settings as Parameters<typeof fitTable>[1],
    { ...options, onWarning },
    { heldOut },
  );
  const { model, trained, rows, metricsOn, backend } = fitted;

  const { metrics, positive, baseline } = trained.evaluation ?? {};
  const record: RunRecord = {
    formatVersion: 1,
    runId: newRun('').id,
    status: 'succeeded',
    time: started.toISOString(),
    startedAt: started.toISOString(),
    endedAt: new Date().toISOString(),
    pipeline,
    log: [],
    backend,
    rows: { read: table.numRows, rejected: 0, ...rows },
    training: trained.summary,
    metricsOn,
    metrics,
    positive,
    baseline,
    decision: trained.decision,
    warnings: [...warnings],
    ...detailsOf(trained),
  };
  const report = await htmlOf({ ...runPageOf(record), name: model.type, ...plotsOf(trained) });
  const { result, payloads } = await describeModel(model, { metrics });
  return { result, payloads: [report, ...payloads] };
}
