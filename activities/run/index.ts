import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { findModel } from '../../data/registry/reference.js';
import { joinUri } from '../../data/storage/uri.js';
import type { Trained } from '../../ml/training/model-learner.js';
import { unpackPlain } from '../../spec/plain.js';
import { readModel } from '../read-model.js';
import type { RunActivities } from './interface.js';

const RECORD_VERSION = 1;

export function createRunActivities(env: Environment): RunActivities {
  const { storage } = env;
  return {
    async findModels({ references, run }) {
      const found = await Promise.all(references.map((reference) => findModel(storage, run.store, reference)));
      const saved = await Promise.all(found.map(async ({ uri }) => (await readModel(storage, uri)).model));
      const texts = saved.flatMap(({ input }) =>
        input.filter((field) => field.kind === 'text').map(({ name }) => name),
      );
      const isRepeated = (name: string): boolean => found.filter((model) => model.name === name).length > 1;
      return {
        models: found.map(({ name, version, uri }, at) => ({
          name: isRepeated(name) ? `${name}-${version ?? at + 1}` : name,
          uri,
        })),
        textColumns: [...new Set(texts)].map((name) => ({ name, type: 'VARCHAR' })),
      };
    },

    async recordRun({ pipeline, result, table, fitted, run }) {
      const trained = fitted && unpackPlain<Trained>(await storage.read(fitted.uri));
      const record = {
        formatVersion: RECORD_VERSION,
        ...result,
        time: run.time,
        pipeline,
        inputs: (await loadTable(table, env)).files,
        classes: trained?.model.classes?.values,
        confusion: trained?.evaluation?.confusion,
        roc: trained?.evaluation?.roc,
        lossCurve: trained?.lossCurve,
        importances: trained?.model.importances,
      };
      const uri = joinUri(run.store, 'runs', run.id, 'run.json');
      await storage.write(uri, `${JSON.stringify(record, withPlainArrays, 1)}\n`);
      return uri;
    },

    removeWork: ({ run }) => storage.remove(run.work),
  };
}

function withPlainArrays(_key: string, value: unknown): unknown {
  return value instanceof Float64Array ? [...value] : value;
}
