import type { ModelSpec } from '../../spec/models/index.js';
import type { Estimator } from '../core/estimator.js';
import { als } from './als/index.js';
import { bayes } from './bayes/index.js';
import { glm } from './glm/index.js';
import { isotonic } from './isotonic/index.js';
import { kmeans } from './kmeans/index.js';
import { linear } from './linear/index.js';
import { svc } from './svc/index.js';
import { trees } from './trees/index.js';

export const ESTIMATORS = [linear, trees, glm, svc, bayes, isotonic, als, kmeans] as Estimator[];

export function estimatorOf(spec: ModelSpec): Estimator {
  // One estimator trains both of the types that `auto` may turn into.
  const type = spec.type === 'auto' ? 'GBTClassifier' : spec.type;
  return ESTIMATORS.find(({ types }) => type in types) as Estimator;
}
