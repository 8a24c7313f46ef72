import type { Environment } from '../../data/environment.js';
import { writeManifest } from '../../data/etl/manifest.js';
import { loadTable } from '../../data/etl/table.js';
import { loadTrainingSet } from '../../data/etl/training-set.js';
import { columnsUsed, explainLeftOut } from '../../ml/pipeline/train/columns-used.js';
import { columnsTuned } from '../../ml/pipeline/tuning/trials.js';
import { checkScoring } from './check-scoring.js';
import { fitModel } from './fit.js';
import type { TrainActivities } from './interface.js';
import { rowIndexAmongFeatures } from './row-index.js';
import { saveModel } from './save.js';
import { findStartingModel } from './starting-model.js';

export function createTrainActivities(env: Environment): TrainActivities {
  return {
    async chooseColumns({ fit, tune, table, pipeline, run }) {
      if (pipeline) await checkScoring(pipeline, run, env);
      const { columns: all, plan } = await loadTable(table, env);
      const available = all.map((column) => column.name);
      const columns = tune ? columnsTuned(tune, fit, available) : columnsUsed(fit, available);
      const rowIndex = fit.features ? [] : await rowIndexAmongFeatures(plan, fit.model, env);
      const used = new Set(columns);
      const unused = available.filter((name) => !used.has(name));
      return {
        ...(unused.length > 0 && { columns, leftOut: explainLeftOut(fit, unused) }),
        ...(rowIndex.length > 0 && { rowIndex }),
      };
    },

    findStartingModel: (request) => findStartingModel(request, env),

    async joinSides({ trainingSet, run }) {
      const set = await loadTrainingSet(trainingSet, env);
      const joined = { ...set, train: [...set.train, ...set.test], test: [] };
      const rows = { train: trainingSet.rows.train + trainingSet.rows.test, test: 0 };
      return { uri: await writeManifest(env.storage, run.work, 'training-set', joined), rows };
    },

    fitModel: (request) => fitModel(request, env),

    saveModel: (request) => saveModel(request, env),
  };
}
