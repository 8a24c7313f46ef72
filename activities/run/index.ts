import type { Environment } from '../../data/environment.js';
import { writeManifest } from '../../data/etl/manifest.js';
import { findModel } from '../../data/registry/reference.js';
import { readingNeeds } from '../read-model.js';
import type { RunActivities } from './interface.js';
import { recordRun } from './record.js';

export function createRunActivities(env: Environment): RunActivities {
  const { storage } = env;
  return {
    async findModels({ references, run }) {
      const found = await Promise.all(references.map((reference) => findModel(storage, run.store, reference)));
      const needs = await Promise.all(found.map(({ uri }) => readingNeeds(storage, uri)));
      const texts = needs.flatMap(({ textColumns }) => textColumns);
      const readings = needs.flatMap(({ reading }) => (reading ? [reading] : []));
      const isRepeated = (name: string): boolean => found.filter((model) => model.name === name).length > 1;
      return {
        models: found.map(({ name, version, uri }, at) => ({
          name: isRepeated(name) ? `${name}-${version ?? at + 1}` : name,
          uri,
          version,
          registeredAs: version === undefined ? undefined : name,
        })),
        textColumns: [...new Set(texts)].map((name) => ({ name, type: 'VARCHAR' })),
        readings: readings.length > 0 ? await writeManifest(storage, run.work, 'readings', readings) : undefined,
      };
    },

    recordRun: (outcome) => recordRun(outcome, env),

    logToMlflow: async ({ run }) => (await import('./mlflow.js')).logToMlflow(run, env),

    removeWork: ({ run }) => storage.remove(run.work),
  };
}
