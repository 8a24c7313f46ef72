import type { Environment } from '../../data/environment.js';
import { readManifest } from '../../data/etl/manifest.js';
import { reportUri } from '../../data/history/records.js';
import { htmlOf } from '../../data/report/html.js';
import { firstRejections, runPageOf } from '../../data/report/run-page.js';
import { joinUri } from '../../data/storage/uri.js';
import type { Trained } from '../../ml/pipeline/train/model-learner.js';
import type { TableSummary } from '../../spec/report/charts.js';
import type { RunPage } from '../../spec/report/pages.js';
import type { RunRecord } from '../../spec/run/record.js';
import type { RunOutcome } from './interface.js';

/** What a report shows of a fit, beyond what the record keeps. */
export function plotsOf(trained: Trained | undefined): Partial<RunPage> {
  return {
    label: trained?.model.labelCol,
    curves: trained?.evaluation?.curves,
    residuals: trained?.evaluation?.residuals,
    uncalibrated: trained?.evaluation?.uncalibrated,
    clusters: trained?.evaluation?.clusters,
    coefficients: trained?.coefficients,
    inspection: trained?.inspection,
    words: trained?.words,
  };
}

/** Writes a run's HTML report to the store, and gives its URI. */
export async function writeReport(
  record: RunRecord,
  trained: Trained | undefined,
  { plots = [], run }: RunOutcome,
  { storage }: Environment,
): Promise<string> {
  const summaries = await Promise.all(plots.map((uri) => readManifest<TableSummary>(storage, uri)));
  // A run that failed before its rows were counted may have rejected some too.
  const hasRejections = record.rows === undefined || record.rows.rejected > 0;
  const html = await htmlOf({
    ...runPageOf(record),
    ...plotsOf(trained),
    rejections: hasRejections ? await firstRejections(storage, joinUri(run.store, 'runs', run.id, 'rejected')) : [],
    plots: summaries.flatMap((summary) => summary.plots),
  });
  await storage.write(reportUri(run), html);
  return reportUri(run);
}
