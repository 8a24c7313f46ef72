import { join } from 'node:path';
import { dense, flights, pythonFolder } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';

const FILES = { lightgbm: 'model.txt', xgboost: 'model.json' };

const TABLES = {
  dense: { title: 'generated rows of 28 columns', data: ({ rows }) => dense({ rows, columns: 28 }), categories: [] },
  flights: {
    title: 'flights with native categories',
    data: () => flights({ shuffled: true }),
    categories: ['origin', 'destination'],
  },
};

async function runOurs({ data, size, params, threads, timed }) {
  const { loadModel } = await built('apps/library/index.js');
  const model = await loadModel(join(data.models, FILES[params.library]), { threads });
  const table = await loadTable(data.train);
  await model.transform(table.slice(0, 1000));
  const scored = await timed(() => model.transform(table.slice(0, size.rows)));
  const total = scored
    .getChild('probability_1')
    .toArray()
    .reduce((sum, probability) => sum + probability, 0);
  return { quality: { meanProbability: total / size.rows }, rows: size.rows };
}

export default Object.entries(TABLES).flatMap(([name, { title, data, categories }]) =>
  Object.keys(FILES).map((library) => ({
    name: `imported-${library}-${name}`,
    title: `Scoring with 100 trees of depth 6 that ${library} saved, ${title}`,
    sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
    async data(size) {
      const set = { ...(await data(size)), categories };
      return {
        ...set,
        models: await pythonFolder('imported-models', ['peers/imported_models.py', 'peers/tree_models.py'], set),
      };
    },
    contenders: {
      emberline: { run: runOurs, params: { library } },
      [library]: { python: 'imported_models.py', needs: [library], params: { library } },
    },
    targets: [{ over: library, atMost: 0.5 }],
  })),
);
