import { EmberlineError } from '../../../spec/errors.js';
import type { DecisionSpec } from '../../../spec/pipeline/decision.js';
import type { DecisionSummary } from '../../../spec/run/decision.js';
import { plural, quoted } from '../../../spec/text/wording.js';
import type { Decision } from '../../core/decision.js';
import type { Candidate, FittedDecision } from '../../core/task.js';
import { kindOfHead } from '../../estimators/heads.js';
import type { Passes } from '../../passes/pass.js';
import { scoredRowsPass } from '../supervised/scored-rows-pass.js';
import { isotonicCalibrator, sigmoidCalibrator } from './fit-calibrator.js';
import { classHistogram, mergeScoreHistograms, type ScoreHistogram } from './ranking.js';
import { chooseThreshold } from './threshold.js';

/** With fewer rows of a class, a recall of 0.8 on them may be off by 0.1 or more on new rows. */
const FEW_ROWS = 50;
const MEND = 'Raise decision.holdOut, or train on more rows.';

interface ClassScores {
  ranking: ScoreHistogram;
  /** Of the class. The histogram has only their weight. */
  rows: number;
}

/** The histogram of the probabilities of each class that is asked for. */
export const heldOutScoresPass = scoredRowsPass<ClassScores[], { classes: number[] }>('classification.scores', {
  summarize: (scored, { settings }) =>
    settings.classes.map((own) => ({
      ranking: classHistogram(scored, own),
      rows: scored.labels.reduce((rows, label) => rows + Number(label === own), 0),
    })),
  merge: (left, right) =>
    left.map(({ ranking, rows }, at) => ({
      ranking: mergeScoreHistograms(ranking, right[at].ranking),
      rows: rows + right[at].rows,
    })),
});

/** One pass fits the calibrators, and another chooses the threshold among the calibrated probabilities. */
export async function fitClassDecision(
  passes: Passes,
  candidate: Candidate,
  { calibrate, threshold }: DecisionSpec,
  { heldOut: heldOutRows }: { heldOut: number },
): Promise<FittedDecision> {
  const { classes = [], positive = 1 } = candidate.metricOptions ?? {};
  const decision: Decision = {};
  const summary: DecisionSummary = { heldOutRows, calibrate };
  const warnings = new Set<string>();

  async function heldOutScores(use: string, wanted: number[]): Promise<ScoreHistogram[]> {
    const shared = passes.share(`candidate to ${use}`, { ...candidate, decision: { ...decision } });
    const total = await passes.ask(heldOutScoresPass, { candidate: shared, side: 'train', classes: wanted });
    return total.summary.map(({ ranking, rows }, at) => {
      const name = quoted(String(classes[wanted[at]]));
      const has = (weights: Float64Array): boolean => weights.some((weight) => weight > 0);
      const among = `of the ${plural(heldOutRows, 'row')} held out for the decision`;
      if (!has(ranking.positives) || !has(ranking.negatives)) {
        const which = has(ranking.positives) ? 'All' : 'None';
        throw new EmberlineError('BAD_LABEL', `${which} ${among} are ${name}, so it cannot be fitted. ${MEND}`);
      }
      if (rows < FEW_ROWS) warnings.add(`Only ${rows} ${among} are ${name}, so it may be far off on new rows. ${MEND}`);
      return ranking;
    });
  }

  if (calibrate) {
    const input = kindOfHead(candidate.head).givesShares?.(candidate.head) ? 'probability' : 'logOdds';
    const rankings = await heldOutScores('calibrate', classes.length === 2 ? [positive] : [...classes.keys()]);
    decision.calibrators = rankings.map((ranking) =>
      calibrate === 'isotonic' ? isotonicCalibrator(ranking) : sigmoidCalibrator(ranking, input),
    );
  }
  if (typeof threshold === 'object') {
    const [ranking] = await heldOutScores('choose a threshold', [positive]);
    const { threshold: chosen, ...heldOut } = chooseThreshold(ranking, threshold);
    Object.assign(decision, { threshold: chosen, goal: threshold });
    summary.heldOut = heldOut;
  } else decision.threshold = threshold;
  for (const warning of warnings) passes.reporter.warn(warning);
  return { decision, summary: { ...summary, threshold: decision.threshold, goal: decision.goal } };
}
