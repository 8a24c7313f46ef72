import type { Environment } from '../../data/environment.js';
import type { EtlActivities } from './interface.js';
import { createPageActivities } from './pages.js';
import { createPlanActivities } from './plan.js';
import { createStageActivities } from './stages.js';

export function createEtlActivities(env: Environment): EtlActivities {
  return { ...createPlanActivities(env), ...createStageActivities(env), ...createPageActivities(env) };
}
