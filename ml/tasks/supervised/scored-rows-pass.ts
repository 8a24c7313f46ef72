import type { VectorColumn } from '../../../data/batch/column.js';
import { runsFor } from '../../../data/batch/row-bytes.js';
import { gather, takeColumn } from '../../../data/batch/take.js';
import { decide } from '../../core/decision.js';
import type { Examples } from '../../core/examples.js';
import { isUsableWeight } from '../../core/label-pass.js';
import { readColumns } from '../../core/read-columns.js';
import { exampleColumns, examplesOf } from '../../core/read-examples.js';
import type { Candidate, ScoredRows } from '../../core/task.js';
import { scorerWithInterval } from '../../estimators/interval.js';
import { mergeNotes, type Notes } from '../../features/notes.js';
import type { Pass, Shared, Side } from '../../passes/pass.js';

export type ScoredRowsPass<Summary, Settings = unknown> = Pass<
  { candidate: Shared<Candidate>; side: Side } & Settings,
  /** `leftOut` counts the rows whose label or weight cannot be used. */
  { summary: Summary; notes: Notes; leftOut: number }
>;

interface ScoredRowSums<Summary, Settings> {
  summarize(rows: ScoredRows, context: { candidate: Candidate; examples: Examples; settings: Settings }): Summary;
  merge(left: Summary, right: Summary): Summary;
}

/** A pass that scores the labelled rows with a model, and sums something of their scores and labels. */
export function scoredRowsPass<Summary, Settings = unknown>(
  name: string,
  { summarize, merge }: ScoredRowSums<Summary, Settings>,
): ScoredRowsPass<Summary, Settings> {
  return {
    name,
    runsOnThreads: true,
    async run(request, shard, add) {
      const candidate = await shard.get(request.candidate);
      // Class weights steer the fit; metrics and decisions describe the rows as they are.
      const recipe = { ...candidate.recipe, classWeights: undefined, validationCol: undefined };
      const scorer = scorerWithInterval(candidate, candidate.features, shard.machine);
      const summaryOf = async (examples: Examples): Promise<Summary> => {
        const { features, rows, labels, weights } = examples;
        const scores = decide(await scorer.score(features, rows), candidate);
        return summarize({ scores, labels, weights }, { candidate, examples, settings: request });
      };
      for await (const page of readColumns(shard, recipe, exampleColumns(recipe), request.side)) {
        const examples = withKnownLabels(examplesOf(recipe, page));
        // A row has a score for each class, so with many classes a page is scored in parts.
        const [first, ...others] = runsFor(examples.rows, recipe.classes?.length ?? 0) ?? [];
        let summary: Summary = await summaryOf(first ? takeExamples(examples, first) : examples);
        for (const run of others) summary = merge(summary, await summaryOf(takeExamples(examples, run)));
        add(page.index, { summary, notes: page.notes, leftOut: page.batch.rows - examples.rows });
      }
    },
    merge: (left, right) => ({
      summary: merge(left.summary, right.summary),
      notes: mergeNotes(left.notes, right.notes),
      leftOut: left.leftOut + right.leftOut,
    }),
  };
}

function withKnownLabels(examples: Examples): Examples {
  const { labels, weights } = examples;
  const usable = new Int32Array(examples.rows);
  let rows = 0;
  for (let row = 0; row < usable.length; row++) {
    const weighed = !weights || isUsableWeight(weights[row]);
    if (weighed && Number.isFinite(labels[row])) usable[rows++] = row;
  }
  return rows === examples.rows ? examples : takeExamples(examples, usable.subarray(0, rows));
}

function takeExamples(examples: Examples, kept: Int32Array): Examples {
  const { labels, weights } = examples;
  const features = takeColumn(examples.features, kept) as VectorColumn;
  return {
    ...examples,
    rows: kept.length,
    features,
    keys: gather(examples.keys, kept),
    labels: gather(labels, kept),
    weights: weights && gather(weights, kept),
  };
}
