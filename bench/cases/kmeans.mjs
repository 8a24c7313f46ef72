import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { clusters, dense, pythonFolder } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';

const K = 64;
const COLUMNS = 32;
/** From the cheapest. The peers' own lists are in peers/kmeans.py. */
const ITERATIONS = [0, 1, 2, 4, 8, 20, 50];

async function fitOurs(table, data, maxIter, threads) {
  const { fit } = await built('apps/library/index.js');
  const features = [{ type: 'VectorAssembler', inputCols: data.features, outputCol: 'features' }];
  return fit(table, { features, model: { type: 'KMeans', k: K, maxIter } }, { threads, metrics: false });
}

/** The squared distances of the rows to their clusters' centres, computed here from the saved centres. */
async function costOf(model, table, data) {
  const { readModel } = await built('activities/read-model.js');
  const { createStorage } = await built('data/storage/create-storage.js');
  const folder = mkdtempSync(join(tmpdir(), 'emberline-bench-'));
  await model.save(join(folder, 'model'));
  const { centres } = (await readModel(createStorage({}), join(folder, 'model'))).model.head;
  rmSync(folder, { recursive: true });
  const assigned = (await model.transform(table)).getChild('prediction').toArray();
  let cost = 0;
  for (const [slot, name] of data.features.entries()) {
    const values = table.getChild(name).toArray();
    for (let row = 0; row < values.length; row++) cost += (values[row] - centres[assigned[row] * COLUMNS + slot]) ** 2;
  }
  return cost;
}

/** Adds the cost to be reached, and the cheapest settings with which each contender reaches it. This is not timed. */
async function calibrated(set) {
  const folder = await pythonFolder('kmeans-settings', ['peers/kmeans.py', 'peers/requirements.txt'], { ...set, k: K });
  const data = { ...set, k: K, ...JSON.parse(readFileSync(join(folder, 'settings.json'), 'utf8')) };
  const table = await loadTable(data.train);
  for (const maxIter of ITERATIONS) {
    if ((await costOf(await fitOurs(table, data, maxIter, 2), table, data)) <= data.goal) return { ...data, maxIter };
  }
  throw new Error('No number of iterations reaches the cost of the peers.');
}

async function runOurs({ data, params, threads, timed }) {
  await built('apps/library/index.js');
  await built('apps/library/fit.js');
  const table = await loadTable(data.train);
  const maxIter = params?.maxIter ?? data.maxIter;
  const model = await timed(() => fitOurs(table, data, maxIter, threads));
  return { quality: { costOverBest: (await costOf(model, table, data)) / data.best }, note: `maxIter ${maxIter}` };
}

const peer = (library, more) => ({ python: 'kmeans.py', needs: [library], params: { library }, ...more });

const kmeansCase = (name, title, set) => ({
  name,
  title: `KMeans to within 1% of the best cost, k = ${K}, ${COLUMNS} columns, ${title}`,
  sizes: { full: { rows: 1_000_000 } },
  data: async ({ rows }) => calibrated(await set(rows)),
  contenders: {
    emberline: { run: runOurs },
    'emberline-defaults': { run: runOurs, params: { maxIter: 20 } },
    'scikit-learn': peer('scikit-learn'),
    faiss: peer('faiss'),
    pyspark: peer('pyspark'),
  },
  targets: [
    { over: ['scikit-learn', 'faiss'], atMost: 1 },
    { over: 'pyspark', atMost: 0.05 },
  ],
});

export default [
  kmeansCase('kmeans-clusters', 'rows in 64 groups', (rows) => clusters({ rows, columns: COLUMNS, groups: K })),
  kmeansCase('kmeans-no-clusters', 'rows with no groups', (rows) => dense({ rows, columns: COLUMNS, testRows: 1 })),
];
