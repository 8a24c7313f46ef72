// From a head's margins to its scores.
import type { Graph, Tensor } from './graph.js';

export interface Scores {
  /** The predicted value as a double or, from a classifier or clustering, an index as an int64. */
  prediction: Tensor;
  probabilities?: Tensor;
  /** For each class, from a classifier that has no probabilities of its own. */
  margins?: Tensor;
  /** The ends of a prediction interval. */
  bounds?: [lower: Tensor, upper: Tensor];
}

/** The index of each row's largest value, the first of equals. */
export const largest = (graph: Graph, values: Tensor): Tensor => graph.op('ArgMax', [values], { axis: 1 });

export function sigmoid(graph: Graph, margins: Tensor): Tensor {
  return graph.op('Div', [1, graph.op('Add', [graph.op('Exp', [graph.op('Neg', [margins])]), 1])]);
}

/** Each of a row's `count` values over their sum, or equal shares where that is 0. */
export function shares(graph: Graph, values: Tensor, count: number): Tensor {
  const total = graph.alongRows('ReduceSum', values);
  return graph.where(graph.op('Greater', [total, 0]), graph.op('Div', [values, total]), 1 / count);
}

/** `margin` is the log odds of the second class. */
export function logistic(graph: Graph, margin: Tensor): Scores {
  return {
    prediction: graph.cast(graph.op('Greater', [margin, 0]), 'int64'),
    probabilities: sigmoid(graph, graph.concat([graph.op('Neg', [margin]), margin])),
  };
}

export function softmax(graph: Graph, margins: Tensor): Scores {
  const most = graph.alongRows('ReduceMax', margins);
  // The comparison keeps an infinite margin from being subtracted from itself.
  const odds = graph.where(graph.op('Equal', [margins, most]), 1, graph.op('Exp', [graph.op('Sub', [margins, most])]));
  return {
    prediction: largest(graph, margins),
    probabilities: graph.op('Div', [odds, graph.alongRows('ReduceSum', odds)]),
  };
}
