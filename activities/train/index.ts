import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { writeModelFiles } from '../../data/registry/model-folder.js';
import { claimVersion } from '../../data/registry/versions.js';
import { encodeModel } from '../../ml/model/model-format.js';
import { columnsUsed } from '../../ml/training/columns-used.js';
import type { Trained } from '../../ml/training/model-learner.js';
import { unpackPlain } from '../../spec/plain.js';
import { fitModel } from './fit.js';
import type { TrainActivities } from './interface.js';

export function createTrainActivities(env: Environment): TrainActivities {
  const { storage } = env;
  return {
    async chooseColumns({ fit, table }) {
      const available = (await loadTable(table, env)).columns.map((column) => column.name);
      const columns = columnsUsed(fit, available);
      return columns.length < available.length ? { columns } : {};
    },

    fitModel: (request) => fitModel(request, env),

    async saveModel({ fitted, name, run }) {
      const { model } = unpackPlain<Trained>(await storage.read(fitted.uri));
      const encoded = encodeModel(model);
      const version = await claimVersion(storage, run.store, name, run.id);
      await writeModelFiles(storage, version.uri, encoded);
      return { ...version, digest: encoded.digest, type: model.type };
    },
  };
}
