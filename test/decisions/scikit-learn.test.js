import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { calibrated } from '../../ml/core/calibrator.js';
import { metricsByLabel } from '../../ml/tasks/classification/by-label.js';
import { isotonicCalibrator, sigmoidCalibrator } from '../../ml/tasks/classification/fit-calibrator.js';
import { classHistogram } from '../../ml/tasks/classification/ranking.js';
import { chooseThreshold } from '../../ml/tasks/classification/threshold.js';
import { wilsonInterval } from '../../ml/tasks/supervised/confidence.js';
import { metricsFor } from '../support/metrics.js';

const fixture = JSON.parse(readFileSync(new URL('../fixtures/metrics/decisions.json', import.meta.url), 'utf8'));
const doubles = (values) => Float64Array.from(values);
const near = (expected, digits = 10) =>
  Object.fromEntries(Object.entries(expected).map(([name, value]) => [name, expect.closeTo(value, digits)]));

describe.each(['unweighted', 'weighted'])('%s', (kind) => {
  const sklearn = fixture[kind];
  const weights = kind === 'weighted' ? doubles(fixture.weights) : null;
  const scores = doubles(fixture.scores);
  const rows = {
    scores: { prediction: scores.map((p) => (p >= 0.6 ? 0 : 1)), probabilities: [scores, scores.map((p) => 1 - p)] },
    labels: doubles(fixture.isRare).map((isRare) => 1 - isRare),
    weights,
  };
  const ranking = classHistogram(rows, 0);

  test("the positive class's metrics and the baseline's are scikit-learn's", () => {
    const classes = { type: 'TEXT', values: ['fraud', 'ok'] };
    const options = { classes: classes.values, positive: 0 };
    const sums = metricsFor([scores]);
    const evaluation = sums.evaluation(sums.summarize(rows, options), options);
    expect(evaluation.metrics).toMatchObject(near(sklearn.classification));
    expect(evaluation.baseline).toMatchObject({ guess: 'ok', metrics: near(sklearn.baseline) });
    const { fMeasureByLabel } = metricsByLabel(evaluation, classes, { metricLabel: 'ok', beta: 2 }, 'tune');
    expect(fMeasureByLabel).toBeCloseTo(sklearn.f2OfCommon, 10);
  });

  test("MAPE, the pinball loss and Huber's loss are scikit-learn's and SciPy's", () => {
    const options = { quantile: 0.9, huberDelta: 1.5 };
    const sums = metricsFor();
    const values = { scores: { prediction: doubles(fixture.predicted) }, labels: doubles(fixture.actual), weights };
    expect(sums.evaluation(sums.summarize(values, options), options).metrics).toMatchObject(near(sklearn.regression));
  });

  test.each([
    ['isotonic', () => isotonicCalibrator(ranking), 1e-6],
    ['logOdds', () => sigmoidCalibrator(ranking, 'logOdds'), 1e-5],
    ['probability', () => sigmoidCalibrator(ranking, 'probability'), 1e-5],
  ])("the calibrator %s is scikit-learn's, and keeps the rows in their order", (name, fit, tolerance) => {
    const calibrator = fit();
    const ours = fixture.probes.map((probability) => calibrated(calibrator, probability));
    expect(Math.max(...ours.map((value, at) => Math.abs(value - sklearn[name][at])))).toBeLessThan(tolerance);
    expect(ours.filter((value, at) => value <= ours[at - 1])).toEqual([]);
  });

  test.each([
    ['recall', { recall: 0.8 }],
    ['precision', { precision: 0.6 }],
    ['f1', { maximize: 'f1' }],
    ['costs', { costs: { falsePositive: 1, falseNegative: 5 } }],
  ])("the threshold for %s takes the rows that scikit-learn's curve says", (name, goal) => {
    const { threshold, ...reached } = chooseThreshold(ranking, goal);
    const lowestTaken = Math.min(...scores.filter((score) => score >= threshold));
    expect({ lowestTaken, ...reached }).toEqual(near(sklearn.thresholds[name]));
  });
});

test.each(fixture.wilson)("Wilson's interval for %i of %i is SciPy's", (found, rows, low, high) => {
  expect(wilsonInterval(found / rows, rows)).toEqual([expect.closeTo(low, 12), expect.closeTo(high, 12)]);
});
