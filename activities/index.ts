import type { Environment } from '../data/environment.js';
import { createEtlActivities } from './etl/index.js';
import { createEvaluateActivities } from './evaluate/index.js';
import { createExploreActivities } from './explore/index.js';
import type { Activities } from './interface.js';
import { createPromoteActivities } from './promote/index.js';
import { createRunActivities } from './run/index.js';
import { createScoreActivities } from './score/index.js';
import { createTrainActivities } from './train/index.js';
import { createTuneActivities } from './tune/index.js';

export function createActivities(env: Environment): Activities {
  return {
    ...createEtlActivities(env),
    ...createExploreActivities(env),
    ...createTrainActivities(env),
    ...createTuneActivities(env),
    ...createPromoteActivities(env),
    ...createScoreActivities(env),
    ...createEvaluateActivities(env),
    ...createRunActivities(env),
  };
}
