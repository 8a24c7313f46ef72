import { type SvcSpec, svcTypes } from '../../../spec/models/svc.js';
import type { Estimator } from '../../core/estimator.js';
import { linear } from '../linear/index.js';
import { svcLearner } from './train/learner.js';

const { passes, defaultFeatures, rowBytes } = linear;

export const svc: Estimator<SvcSpec> = { types: svcTypes, learner: svcLearner, passes, defaultFeatures, rowBytes };
