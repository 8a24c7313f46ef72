import type { Environment } from '../../data/environment.js';
import type { ExploreActivities } from './interface.js';

/** Most runs have no plots, and so never load the code for them. */
export function createExploreActivities(env: Environment): ExploreActivities {
  const passes = (): Promise<typeof import('./passes.js')> => import('./passes.js');
  return {
    startSurvey: async (request) => (await passes()).startSurvey(request, env),
    surveyPartitions: async (tasks, task) => (await passes()).surveyPartitions(tasks, task, env),
    startTallies: async (tasks) => (await passes()).startTallies(tasks, env),
    tallyPartitions: async (tasks, task) => (await passes()).tallyPartitions(tasks, task, env),
    finishSummary: async (tasks) => (await passes()).finishSummary(tasks, env),
  };
}
