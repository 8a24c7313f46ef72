import type { Machine } from '../../../kernels/wasm/machine.js';
import { plural, quoted } from '../../../spec/text/wording.js';
import { labelError } from '../../core/label-pass.js';
import { definedOrNull, type Evaluation, type Task } from '../../core/task.js';
import { cataloguesOf } from '../../estimators/als/model/catalogues.js';
import { type AlsHead, ratedBy } from '../../estimators/als/model/head.js';
import { isAmong } from '../../estimators/als/model/recommender.js';
import { describeNotes } from '../../features/notes.js';
import { type RegressionSummary, valueMetrics } from '../regression/metrics.js';
import { residualsOf } from '../regression/residuals.js';
import { errorsOf, joinPairs, pairsPass, rowsWhere, takePairs } from './pairs-pass.js';
import { leastRelevant, meanOf, measureRankings, type Pairs } from './ranking.js';

/** Predictions of implicit ratings are not on the ratings' scale, so their errors mean nothing. */
function measure(head: AlsHead, sample: Pairs, errors: RegressionSummary, machine: Machine): Evaluation {
  const { ofModel, ofPopular } = measureRankings(head, sample, machine);
  const ranking = definedOrNull(meanOf(ofModel));
  const baseline =
    ofPopular.length > 0 ? { guess: 'the most popular items', metrics: definedOrNull(meanOf(ofPopular)) } : undefined;
  if (head.implicitPrefs) return { metrics: ranking, baseline };
  const { rmse, mse, mae, r2 } = valueMetrics(errors);
  return {
    metrics: { ...definedOrNull({ rmse, mse, mae, r2 }), ...ranking },
    baseline,
    residuals: errors.sample && residualsOf(errors.sample),
  };
}

export const recommendation: Task = {
  passes: [pairsPass],
  label: {
    encode({ field }) {
      if (field.kind !== 'text') return {};
      throw labelError(
        field,
        'holds text, and a rating must be a number. Use TRY_CAST(... AS DOUBLE) in an etl step, and leave out the rows where that is NULL.',
      );
    },
    async check() {},
  },

  async evaluate(passes, candidate, side) {
    const request = { candidate: passes.share('candidate', candidate), side };
    const { sample, errors, notes, unrated } = await passes.ask(pairsPass, request);
    const { warn } = passes.reporter;
    for (const note of notes) {
      const rows = plural(note.count, 'test row');
      if (note.kind !== 'unknownId') warn(describeNotes([note], 'test row')[0]);
      else warn(`The metrics leave out ${rows} whose ${quoted(note.column)} is missing or was not in training.`);
    }
    if (unrated > 0) warn(`The metrics leave out ${plural(unrated, 'test row')} with no rating.`);
    return measure(candidate.head as AlsHead, joinPairs(sample), errors, passes.machine);
  },

  /** Each model keeps its training pairs, so both are measured on the test pairs that neither has seen. */
  async compare({ candidates }) {
    const [{ candidate, passes }, current] = await candidates();
    const { sample } = await passes.ask(pairsPass, { candidate: passes.share('candidate', candidate), side: 'test' });
    const ofNew = joinPairs(sample);
    const [from, to] = [candidate, current.candidate].map(({ recipe }) => cataloguesOf(recipe.stages));
    const [userOf, itemOf] = [to.users.findAll(from.users), to.items.findAll(from.items)];
    const ofCurrent = {
      ...ofNew,
      users: ofNew.users.map((user) => userOf[user]),
      items: ofNew.items.map((item) => itemOf[item]),
    };
    const newHead = candidate.head as AlsHead;
    const judging = { k: newHead.k, relevantRating: leastRelevant(newHead) };
    const models = [
      { head: newHead, pairs: ofNew },
      { head: { ...(current.candidate.head as AlsHead), ...judging }, pairs: ofCurrent },
    ];
    const rows = rowsWhere(ofNew.users.length, (row) =>
      models.every(
        ({ head, pairs: { users, items } }) =>
          users[row] >= 0 && items[row] >= 0 && !isAmong(ratedBy(head, users[row]), items[row]),
      ),
    );
    if (rows.length === 0) return undefined;
    const evaluations = models.map(({ head, pairs }) => {
      const unseen = takePairs(pairs, rows);
      return measure(head, unseen, errorsOf(head, unseen), passes.machine);
    });
    return { rows: rows.length, evaluations };
  },
};
