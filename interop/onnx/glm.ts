import { square } from '../../kernels/pow.js';
import { gaussLegendre } from '../../kernels/trees/quadrature.js';
import type { GlmHead } from '../../ml/estimators/glm/model/head.js';
import { rangeOfMean } from '../../ml/estimators/glm/model/scorer.js';
import type { Graph, Tensor } from './graph.js';
import { linearMargins } from './linear.js';
import { type Scores, sigmoid } from './links.js';
import type { Blocks } from './vectors.js';

/** Past this many standard deviations, the normal distribution has less than 1e-16 left. */
const NORMAL_REACH = 8.5;
const NORMAL_POINTS = 32;

export function glmScores(head: GlmHead, features: Blocks, graph: Graph): Scores {
  const margin = linearMargins(head, features, graph);
  const inverses: Record<GlmHead['link'], () => Tensor> = {
    identity: () => margin,
    log: () => graph.op('Exp', [margin]),
    inverse: () => graph.op('Div', [1, margin]),
    sqrt: () => graph.op('Mul', [margin, margin]),
    power: () => graph.op('Pow', [margin, 1 / (head.linkPower ?? 1)]),
    logit: () => sigmoid(graph, margin),
    probit: () => normalCdf(graph, margin),
    cloglog: () => graph.op('Sub', [1, graph.op('Exp', [graph.op('Neg', [graph.op('Exp', [margin])])])]),
  };
  const mean = inverses[head.link]();
  graph.unscorable.push(graph.op('IsNaN', [mean]));
  return { prediction: clamped(graph, mean, ...rangeOfMean(head)) };
}

function clamped(graph: Graph, values: Tensor, least: number, most: number): Tensor {
  return graph.op('Min', [graph.op('Max', [values, least]), most]);
}

/** ONNX Runtime's `Erf` takes only float32, so the density is integrated from 0 to `x` by a Gauss-Legendre rule. */
function normalCdf(graph: Graph, given: Tensor): Tensor {
  const x = clamped(graph, given, -NORMAL_REACH, NORMAL_REACH);
  const rule = gaussLegendre(NORMAL_POINTS);
  const exponents = graph.constant(Float64Array.from(rule, ({ point }) => -square(point) / 2));
  const weights = graph.constant(Float64Array.from(rule, ({ weight }) => weight / Math.sqrt(2 * Math.PI)));
  const terms = graph.op('Mul', [graph.op('Exp', [graph.op('Mul', [graph.op('Mul', [x, x]), exponents])]), weights]);
  return graph.op('Add', [graph.op('Mul', [x, graph.alongRows('ReduceSum', terms)]), 0.5]);
}
