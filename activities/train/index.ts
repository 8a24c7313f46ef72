import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { columnsUsed } from '../../ml/training/columns-used.js';
import { fitModel } from './fit.js';
import type { TrainActivities } from './interface.js';
import { saveModel } from './save.js';

export function createTrainActivities(env: Environment): TrainActivities {
  return {
    async chooseColumns({ fit, table }) {
      const available = (await loadTable(table, env)).columns.map((column) => column.name);
      const columns = columnsUsed(fit, available);
      return columns.length < available.length ? { columns } : {};
    },

    fitModel: (request) => fitModel(request, env),

    saveModel: (request) => saveModel(request, env),
  };
}
