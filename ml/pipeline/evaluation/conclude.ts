import { EmberlineError } from '../../../spec/errors.js';
import { type MetricName, missedFloors } from '../../../spec/models/tasks.js';
import type { EvaluationSummary, Segment } from '../../../spec/run/evaluation.js';
import type { ColumnDrift } from '../../../spec/run/result.js';
import { plural, quoted, quotedList } from '../../../spec/text/wording.js';
import type { Evaluation } from '../../core/task.js';
import { driftOf } from '../../drift/drift.js';
import { describeNotes } from '../../features/notes.js';
import { confidenceIntervals } from '../../tasks/supervised/confidence.js';
import type { GroupedSummary } from '../../tasks/supervised/grouped-sums.js';
import { metricOptionsOf } from '../model/saved-model.js';
import type { EvaluationTotals, Evaluator } from './evaluator.js';
import { compareValues, shownValue } from './segments.js';

const MOST_DRIFT_SHOWN = 100;

export interface Conclusion {
  /** The metrics and plots of all the rows. */
  measured: Evaluation;
  summary: EvaluationSummary & { drift: ColumnDrift[] };
}

/** Turns the sums into metrics with their intervals, and warns of rows left out, drift and floors that were missed. */
export function conclude(evaluator: Evaluator, totals: EvaluationTotals, warn: (message: string) => void): Conclusion {
  const { model, spec, metrics, sums, label } = evaluator;
  const { all, leftOut, unknownLabel, period } = totals;
  const example = unknownLabel === undefined ? '' : `, such as ${quoted(unknownLabel)}`;
  const unusable = `no usable ${quoted(label.name)}${model.classes ? ` or a class that the model does not know${example}` : ''}`;
  if (!all) {
    const cause = leftOut === 0 ? 'The data has no rows' : `Every row has ${unusable}`;
    throw new EmberlineError('NO_INPUT', `${cause}, so there is nothing to measure. Check the input and its label.`);
  }
  for (const note of describeNotes(totals.notes)) warn(note);
  if (leftOut > 0) {
    const others =
      spec.weightCol === undefined ? 'were skipped by a stage' : 'have no valid weight, or were skipped by a stage';
    warn(`The metrics leave out ${plural(leftOut, 'row')}. Such rows have ${unusable}, or ${others}.`);
  }

  const measure = (summary: GroupedSummary<unknown>): [Evaluation, Segment['intervals']] => {
    const evaluation = metrics.evaluation(summary.whole, metricOptionsOf(model));
    return [evaluation, confidenceIntervals(evaluation, sums.replicates(summary), summary.isWeighted)];
  };
  const [measured, intervals] = measure(all);
  const segments = totals.segments
    .toSorted(([left], [right]) => compareValues(left, right))
    .map(([value, summary]): Segment => {
      const [evaluation, own] = measure(summary);
      return { value: shownValue(value), rows: summary.rows, metrics: evaluation.metrics, intervals: own };
    });
  const drift = driftOf(model.profile, totals.bins);
  const drifted = drift.filter((each) => each.drifted).map(({ column }) => column);
  if (drifted.length > 0) warn(`The values of ${quotedList(drifted)} have drifted from the training rows'.`);
  const summary = {
    label: label.name,
    rows: all.rows,
    leftOut,
    intervals,
    threshold: model.decision?.threshold,
    ...(spec.by !== undefined && { by: spec.by, period, segments }),
    drift: drift.slice(0, MOST_DRIFT_SHOWN),
    floorsMissed: checkFloors(measured, spec.floors, warn),
  };
  return { measured, summary };
}

/** A metric that the rows do not define has not been seen to fall, so it does not count as missed. */
function checkFloors(
  { metrics }: Evaluation,
  floors: Partial<Record<MetricName, number>>,
  warn: (message: string) => void,
): string[] {
  return missedFloors(metrics, floors).filter((name) => {
    const value = metrics[name];
    if (value === undefined) {
      throw new EmberlineError(
        'BAD_PIPELINE',
        `evaluate.floors names ${name}, which this model does not have. Use one of ${quotedList(Object.keys(metrics), 40)}.`,
      );
    }
    if (value === null) warn(`These rows do not define ${name}, so its floor was not checked.`);
    else
      warn(
        `The model's ${name} is ${Number(value.toPrecision(5))}, and the worst allowed is ${floors[name]}. Retrain it.`,
      );
    return value !== null;
  });
}
