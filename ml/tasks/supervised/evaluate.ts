import { plural } from '../../../spec/text/wording.js';
import type { MetricSums, ModelPair, PairedEvaluation, Task } from '../../core/task.js';
import { describeNotes } from '../../features/notes.js';
import { type GroupedSummary, GroupedSums } from './grouped-sums.js';
import { type ScoredRowsPass, scoredRowsPass } from './scored-rows-pass.js';

/** Measures a model in one pass, by comparing its scores with the labels. */
export function labelledEvaluation<Summary>(
  name: string,
  metrics: MetricSums<Summary>,
): { pass: ScoredRowsPass<Summary> } & Pick<Task, 'evaluate' | 'compare'> {
  const pass = scoredRowsPass<Summary>(name, {
    summarize: (rows, { candidate }) => metrics.summarize(rows, candidate.metricOptions),
    merge: metrics.merge,
  });
  return {
    pass,
    compare: (pair) => comparePair(metrics, pair),
    async evaluate(passes, candidate, side) {
      // A fit may measure its head both with and without the decision, and a shared value must not change.
      const key = candidate.decision ? 'candidate with its decision' : 'candidate';
      const { summary, notes, leftOut } = await passes.ask(pass, {
        candidate: passes.share(key, candidate),
        side,
      });
      const rows = side === 'test' ? 'test' : 'training';
      for (const note of describeNotes(notes, `${rows} row`)) passes.reporter.warn(note);
      if (leftOut > 0) {
        passes.reporter.warn(
          `The metrics leave out ${plural(leftOut, 'test row')} with no label, no valid weight, or a class that training did not see.`,
        );
      }
      const evaluation = metrics.evaluation(summary, candidate.metricOptions);
      if (evaluation.metrics.areaUnderROC === null) {
        passes.reporter.warn(`The area under ROC is undefined, as the ${rows} rows do not hold both classes.`);
      }
      return evaluation;
    },
  };
}

/** Both models' rows fall into the same groups, which pairs their replicates. */
async function comparePair<Summary>(
  metrics: MetricSums<Summary>,
  { scoredRows, metricOptions }: ModelPair,
): Promise<PairedEvaluation | undefined> {
  const sums = new GroupedSums(metrics, metricOptions);
  let totals: GroupedSummary<Summary>[] = [];
  for await (const pair of scoredRows()) {
    const place = totals[0]?.rows ?? 0;
    totals = pair.map((rows, model) => sums.merge(totals[model], sums.summarize(rows, place)));
  }
  if (!totals[0]?.rows) return undefined;
  return {
    rows: totals[0].rows,
    evaluations: totals.map(({ whole }) => metrics.evaluation(whole, metricOptions)),
    replicates: totals.map((total) => sums.replicates(total)),
  };
}
