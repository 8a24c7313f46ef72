import type { EtlJob, TableRef } from '../activities/etl/interface.js';
import type { SummarizeTableRequest } from '../activities/explore/interface.js';
import type { PlotSpec } from '../spec/pipeline/plots.js';
import type { RunRef } from '../spec/run/run-ref.js';
import { IN_ANY_ORDER, prepareTable } from './etl.js';
import type { Steps } from './steps.js';

/** Gives the URI of the summary, which lasts as long as the run's work folder. */
export async function summarizeTable(steps: Steps, request: SummarizeTableRequest): Promise<string> {
  const { activities } = steps;
  const unit = 'parts';
  const survey = await activities.startSurvey(request);
  await steps.fanOut({ activity: 'surveyPartitions', input: survey, count: survey.count, task: 'survey', unit });
  const tallies = await activities.startTallies(survey);
  await steps.fanOut({ activity: 'tallyPartitions', input: tallies, count: tallies.count, task: 'plots', unit });
  return activities.finishSummary(tallies);
}

/** Gives a summary for each table that `plots` draw from. `last` is the default table, where it is ready. */
export async function drawPlots(
  steps: Steps,
  { job, plots, last, run }: { job: EtlJob; plots: PlotSpec[]; last?: TableRef; run: RunRef },
): Promise<string[]> {
  const summaries: string[] = [];
  for (const from of new Set(plots.map((plot) => plot.from))) {
    const table =
      (from === undefined && last) || (await prepareTable(steps, { job, table: from, needs: IN_ANY_ORDER, run }));
    summaries.push(await summarizeTable(steps, { table, plots: plots.filter((plot) => plot.from === from), run }));
  }
  return summaries;
}
