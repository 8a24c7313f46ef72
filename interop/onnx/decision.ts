// What a model does with its head's scores: calibration, thresholds and intervals.
import { type Calibrator, LEAST_PROBABILITY, TIE_BREAK } from '../../ml/core/calibrator.js';
import type { DecisionRule, PredictionInterval } from '../../ml/core/decision.js';
import { type Graph, int64s, type Tensor } from './graph.js';
import { isotonicAt } from './isotonic.js';
import { largest, type Scores, shares, sigmoid } from './links.js';

/** A fitted threshold may be the very probability of many rows. They must reach it though a runtime rounds otherwise. */
const ROUNDING = 1e-13;

function calibrated(graph: Graph, calibrator: Calibrator, probability: Tensor): Tensor {
  const times = (value: Tensor, factor: number): Tensor => graph.op('Mul', [value, factor]);
  if (calibrator.method === 'isotonic') {
    return graph.op('Add', [
      times(isotonicAt(graph, calibrator, probability), 1 - TIE_BREAK),
      times(probability, TIE_BREAK),
    ]);
  }
  let input = probability;
  if (calibrator.input === 'logOdds') {
    const sides = [probability, graph.op('Sub', [1, probability])].map((side) =>
      graph.op('Max', [side, LEAST_PROBABILITY]),
    );
    input = graph.op('Log', [graph.op('Div', sides)]);
  }
  return sigmoid(graph, graph.op('Add', [times(input, calibrator.slope), calibrator.intercept]));
}

function calibrate(graph: Graph, probabilities: Tensor, calibrators: Calibrator[], positive: number): Tensor {
  if (calibrators.length > 1) {
    const each = calibrators.map((calibrator, k) => calibrated(graph, calibrator, graph.columns(probabilities, [k])));
    return shares(graph, graph.concat(each), calibrators.length);
  }
  const own = calibrated(graph, calibrators[0], graph.columns(probabilities, [positive]));
  const other = graph.op('Sub', [1, own]);
  return graph.concat(positive === 1 ? [other, own] : [own, other]);
}

/** As `decide` in ml/core/decision.ts. */
export function decided(graph: Graph, scores: Scores, rule: DecisionRule, classCount: number): Scores {
  if (!scores.probabilities) return scores;
  const { threshold, thresholds, decision, positive = 1 } = rule;
  const probabilities = decision?.calibrators
    ? calibrate(graph, scores.probabilities, decision.calibrators, positive)
    : scores.probabilities;
  const likeliest = (divisors: number[]): Tensor => {
    const ratios = graph.op('Div', [probabilities, graph.constant(Float64Array.from(divisors))]);
    return largest(graph, graph.where(graph.op('IsNaN', [ratios]), -1, ratios));
  };
  let { prediction } = scores;
  if (decision?.threshold !== undefined) {
    const isPositive = graph.op('GreaterOrEqual', [
      graph.columns(probabilities, [positive]),
      decision.threshold * (1 - ROUNDING),
    ]);
    const other = likeliest(Array.from({ length: classCount }, (_, k) => (k === positive ? Number.NaN : 1)));
    prediction = graph.where(isPositive, graph.constant(int64s([positive])), other);
  } else if (thresholds) prediction = likeliest(thresholds);
  else if (threshold !== undefined) {
    prediction = graph.cast(graph.op('Greater', [graph.columns(probabilities, [1]), threshold]), 'int64');
  } else if (decision?.calibrators) prediction = largest(graph, probabilities);
  return { ...scores, prediction, probabilities };
}

/** `spread` is what the interval's own head predicts. */
export function withInterval(
  graph: Graph,
  { prediction }: Scores,
  spread: Tensor,
  interval: PredictionInterval,
): Scores {
  const [lower, upper] = [interval.lower, interval.upper].map((factor) =>
    graph.op('Add', [prediction, graph.op('Mul', [spread, factor])]),
  );
  const least = interval.isNonNegative ? graph.op('Max', [lower, graph.op('Min', [prediction, 0])]) : lower;
  return { prediction, bounds: [least, upper] };
}
