import type { Environment } from '../../data/environment.js';
import { loadTable } from '../../data/etl/table.js';
import { columnsUsed } from '../../ml/training/columns-used.js';
import { columnsTuned } from '../../ml/tuning/trials.js';
import { fitModel } from './fit.js';
import type { TrainActivities } from './interface.js';
import { saveModel } from './save.js';

export function createTrainActivities(env: Environment): TrainActivities {
  return {
    async chooseColumns({ fit, tune, table }) {
      const available = (await loadTable(table, env)).columns.map((column) => column.name);
      const columns = tune ? columnsTuned(tune, fit, available) : columnsUsed(fit, available);
      return columns.length < available.length ? { columns } : {};
    },

    fitModel: (request) => fitModel(request, env),

    saveModel: (request) => saveModel(request, env),
  };
}
