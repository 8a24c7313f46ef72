import { type BayesHead, linearHeadOf } from '../../ml/estimators/bayes/model/head.js';
import { areAllowed } from '../../ml/estimators/bayes/model/values.js';
import { squaredDistances } from './distances.js';
import type { Graph } from './graph.js';
import { linearScores } from './linear.js';
import { type Scores, softmax } from './links.js';
import { type Blocks, dense, range } from './vectors.js';

export function bayesScores(head: BayesHead, features: Blocks, graph: Graph): Scores {
  const { modelType } = head;
  if (modelType === 'gaussian') return gaussianScores(head, features, graph);
  const unchecked = features.filter(({ scales }) => !scales || !areAllowed(modelType, scales));
  if (unchecked.length > 0) {
    const values = dense(graph, unchecked);
    const isAllowed =
      modelType === 'bernoulli'
        ? graph.fold(
            'Or',
            [0, 1].map((value) => graph.op('Equal', [values, value])),
          )
        : graph.op('GreaterOrEqual', [values, 0]);
    graph.unscorable.push(graph.any(graph.op('Not', [isAllowed])));
  }
  return linearScores(linearHeadOf(head), features, graph);
}

function gaussianScores({ featureCount, pi, theta, sigma = theta }: BayesHead, features: Blocks, graph: Graph): Scores {
  const count = pi.length;
  const sums = squaredDistances(
    graph,
    features,
    count,
    (slot, k) => theta[slot * count + k],
    (slot, k) => 1 / sigma[slot * count + k],
  );
  graph.unscorable.push(graph.any(graph.isNotFinite(sums)));
  const logVariances = pi.map((_, k) =>
    range(featureCount).reduce((sum, slot) => sum + Math.log(sigma[slot * count + k]), 0),
  );
  const halves = graph.op('Div', [graph.op('Add', [sums, graph.constant(logVariances)]), 2]);
  return softmax(graph, graph.op('Sub', [graph.constant(pi), halves]));
}
