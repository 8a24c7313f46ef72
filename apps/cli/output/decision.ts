// The lines of a summary about the positive class, the baseline and the decision.
import type { Baseline, DecisionSummary, PositiveClass } from '../../../spec/run/decision.js';
import type { Metrics, RunResult } from '../../../spec/run/result.js';
import { goalText } from '../../../spec/text/goal.js';
import { formatCount, plural, quoted } from '../../../spec/text/wording.js';
import { figure, namedFigures, percent } from './figures.js';

type Measured = Partial<Pick<RunResult, 'metrics' | 'positive' | 'baseline' | 'decision' | 'training'>>;

/** A class with less of the rows than this is rare enough for the default threshold to suit it badly. */
const RARE_SHARE = 0.2;

function positiveText(positive: PositiveClass, { metrics = {}, decision, training }: Measured): string {
  const { label, truePositives, falsePositives, falseNegatives, trueNegatives, meanProbability } = positive;
  const actual = truePositives + falseNegatives;
  const share = actual / (actual + falsePositives + trueNegatives);
  const [precision, recall, f1] = ['precisionByLabel', 'recallByLabel', 'fMeasureByLabel'].map((name) =>
    figure(metrics[name]),
  );
  const lines = [
    `${quoted(String(label))}: precision ${precision}, recall ${recall}, F1 ${f1}`,
    `finds ${formatCount(truePositives)} of ${formatCount(actual)}, with ${plural(falsePositives, 'false alarm')}` +
      (meanProbability === undefined
        ? ''
        : `; mean probability ${figure(meanProbability)} for a rate of ${figure(share)}`),
  ];
  if (training && share < RARE_SHARE && truePositives < actual / 2 && decision?.threshold === undefined) {
    lines.push('to find more of them, choose a threshold, as with --set decision.threshold.recall=0.8');
  }
  if (training && (meanProbability ?? 0) > 2 * share && actual >= 20 && !decision?.calibrate) {
    lines.push('the probabilities are too high, which --set decision.calibrate=isotonic corrects');
  }
  return lines.join('\n');
}

function baselineText({ guess, metrics }: Baseline): string {
  if ('ndcgAtK' in metrics)
    return `${namedFigures(metrics, ['ndcgAtK', 'precisionAtK', 'recallAtK']).join(', ')} (${guess})`;
  const isClass = 'accuracy' in metrics;
  const figures = namedFigures(metrics, [
    'areaUnderROC',
    'areaUnderPR',
    'accuracy',
    'f1',
    'logLoss',
    'costPerRow',
    'rmse',
  ]);
  return `${figures.join(', ')} (always ${isClass ? quoted(String(guess)) : `the mean, ${figure(Number(guess))}`})`;
}

function decisionText(decision: DecisionSummary, { coverage, intervalWidth }: Metrics): string {
  const { heldOutRows, calibrate, threshold, goal, heldOut, interval } = decision;
  const lines = [
    calibrate && `${calibrate} calibration`,
    // Calibrated probabilities can differ only in their later digits, so a rounded threshold would decide differently.
    threshold !== undefined &&
      `threshold ${calibrate && goal ? threshold : Number(threshold.toPrecision(6))}${goal ? `, for ${goalText(goal)}` : ''}`,
    interval &&
      `${percent(interval)} intervals${typeof coverage === 'number' ? `: coverage ${figure(coverage)}, mean width ${figure(intervalWidth)}` : ''}`,
    heldOutRows > 0 &&
      `fitted on ${plural(heldOutRows, 'held-out training row')}` +
        (heldOut ? `, where precision is ${figure(heldOut.precision)} and recall ${figure(heldOut.recall)}` : ''),
  ];
  return lines.filter(Boolean).join('\n');
}

export function decisionLines(result: Measured): [label: string, text: string | undefined][] {
  const { metrics = {}, positive, baseline, decision } = result;
  return [
    ['Baseline', baseline && baselineText(baseline)],
    ['Positive', positive && positiveText(positive, result)],
    ['Decision', decision && decisionText(decision, metrics)],
  ];
}
