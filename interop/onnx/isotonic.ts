import type { IsotonicFit } from '../../ml/core/isotonic.js';
import type { IsotonicHead } from '../../ml/estimators/isotonic/model/index.js';
import { type Graph, int64s, type Tensor } from './graph.js';
import type { Scores } from './links.js';
import { type Blocks, dense } from './vectors.js';

export function isotonicScores(head: IsotonicHead, features: Blocks, graph: Graph): Scores {
  const x = graph.columns(dense(graph, features), [head.featureIndex]);
  graph.unscorable.push(graph.op('IsNaN', [x]));
  return { prediction: isotonicAt(graph, head, x) };
}

/** The fit's value at each row's `x`: a straight line between the two boundaries around it. */
export function isotonicAt(graph: Graph, { boundaries, predictions }: IsotonicFit, x: Tensor): Tensor {
  const last = boundaries.length - 1;
  // ONNX has no binary search, so its steps are written out. The padding keeps every probe inside the table.
  const span = 1 << (32 - Math.clz32(last + 1));
  const padded = (values: Float64Array): Tensor =>
    graph.constant(new Float64Array(span + 1).map((_, at) => values[Math.min(at, last)]));
  const [xs, ys] = [padded(boundaries), padded(predictions)];
  const plus = (index: Tensor, step: number): Tensor => graph.op('Add', [index, graph.constant(int64s([step]))]);
  let low = graph.constant(int64s([0]));
  for (let step = span >> 1; step > 0; step >>= 1) {
    const probe = plus(low, step);
    low = graph.where(graph.op('LessOrEqual', [graph.op('Gather', [xs, probe]), x]), probe, low);
  }
  const high = plus(low, 1);
  const [x0, x1, y0, y1] = [xs, ys].flatMap((table) => [low, high].map((index) => graph.op('Gather', [table, index])));
  const share = graph.op('Div', [graph.op('Sub', [x, x0]), graph.op('Sub', [x1, x0])]);
  const between = graph.op('Add', [y0, graph.op('Mul', [share, graph.op('Sub', [y1, y0])])]);
  const fromFirst = graph.where(graph.op('GreaterOrEqual', [x, boundaries[last]]), predictions[last], between);
  return graph.where(graph.op('LessOrEqual', [x, boundaries[0]]), predictions[0], fromFirst);
}
