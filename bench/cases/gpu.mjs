import { spawnSync } from 'node:child_process';
import { findAnyAdapter } from '../../scripts/swiftshader.mjs';
import { cachedFolder, dense } from '../data/sets.mjs';
import { areaUnderRoc, built, loadTable } from '../harness/ours.mjs';
import { installInto, peerVersions } from '../harness/peers.mjs';

const COLUMNS = 28;
const findAdapter = async () => (await built('kernels/accelerator/adapter.js')).findAdapter();

/** Fits twice, so that what a tree or an iteration adds stands apart from what a fit sends once. */
async function countTraffic({ data, params: { model, unit, steps, share }, threads }) {
  const { adapter, reason } = await findAnyAdapter(findAdapter);
  if (!adapter) return { note: `not run: ${reason}` };
  const library = await built('apps/library/index.js');
  const { traffic } = await (await built('kernels/accelerator/open.js')).sharedGpu();
  const table = (await loadTable(data.train)).slice(0, data.rows * share);
  const trafficOf = async (maxIter) => {
    const before = { ...traffic };
    await library.fit(table, { model: { ...model, maxIter } }, { threads, metrics: false, backend: 'webgpu' });
    return ['uploadedBytes', 'readBytes', 'submissions'].map((name) => traffic[name] - before[name]);
  };
  const [short, long] = [await trafficOf(steps), await trafficOf(2 * steps)];
  const [uploaded, read, submissions] = long.map((count, at) => Math.round((count - short[at]) / steps));
  const counts = {
    'bytes uploaded once': short[0] - steps * uploaded,
    [`bytes uploaded ${unit}`]: uploaded,
    [`bytes read back ${unit}`]: read,
    [`submissions ${unit}`]: submissions,
  };
  return { counts, note: `${table.numRows.toLocaleString('en-US')} rows` };
}

function trafficCase(name, title, params) {
  const contender = (share) => ({ run: countTraffic, params: { ...params, share } });
  return {
    name: `gpu-traffic-${name}`,
    title: `What crosses to and from a GPU: ${title}, generated rows of ${COLUMNS} columns`,
    sizes: { quick: { rows: 100_000 }, full: { rows: 100_000 } },
    data: ({ rows }) => dense({ rows, columns: COLUMNS, testRows: 1000 }),
    contenders: { emberline: contender(1), 'a quarter of the rows': contender(1 / 4) },
    targets: ['bytes uploaded', 'bytes read back', 'submissions'].map((measure) => ({
      over: 'a quarter of the rows',
      measure: `${measure} ${params.unit}`,
      // A page of 65,536 rows adds a few words.
      atMost: 1.05,
    })),
  };
}

/** Finding the adapter and compiling the shaders are timed, since a user waits for them too. */
async function race({ data, params: { model: spec, times, backend }, threads, timed }) {
  if (data.absent) return { note: `not run: ${data.absent}` };
  const library = await built('apps/library/index.js');
  const table = await loadTable(data.train);
  const warnings = [];
  const train = () =>
    library.fit(table, { model: spec }, { threads, metrics: false, backend, onWarning: (text) => warnings.push(text) });
  const model = await (times === 'scoring' ? train() : timed(train));
  if (times === 'scoring') await timed(() => model.transform(table));
  const scored = await model.transform(await loadTable(data.test));
  const [labels, scores] = [data.label, 'probability_1'].map((name) => scored.getChild(name).toArray());
  const note = [backend === 'webgpu' && data.adapter, ...warnings].filter(Boolean).join('; ');
  return { quality: { areaUnderROC: areaUnderRoc(labels, scores) }, note };
}

/** The peers' XGBoost is built without CUDA, so the full build goes into a folder of its own where it can be used. */
async function cudaBuild() {
  if (spawnSync('nvidia-smi', ['-L']).status !== 0) return undefined;
  const requirement = `xgboost==${peerVersions().xgboost}`;
  return cachedFolder('xgboost-cuda', requirement, (folder) => installInto(folder, requirement));
}

function speedCase(name, title, params, { againstCuda = false } = {}) {
  const cuda = { 'xgboost-cuda': { python: 'trees_cuda.py', needs: ['xgboost', 'scikit-learn'], params } };
  const contender = (backend) => ({ run: race, params: { ...params, backend } });
  return {
    name: `gpu-speed-${name}`,
    title: `A GPU against the CPU: ${title}, generated rows of ${COLUMNS} columns`,
    sizes: { quick: { rows: 500_000 }, full: { rows: 5_000_000 } },
    async data({ rows }) {
      const { adapter, reason } = await findAdapter();
      if (!adapter || adapter.isSoftware) return { absent: reason ?? `${adapter.name} is no hardware` };
      return {
        ...(await dense({ rows, columns: COLUMNS })),
        adapter: adapter.name,
        cudaBuild: againstCuda && (await cudaBuild()),
      };
    },
    contenders: {
      webgpu: contender('webgpu'),
      auto: contender('auto'),
      wasm: contender('wasm'),
      ...(againstCuda && cuda),
    },
    targets: [
      ...['webgpu', 'auto'].map((of) => ({ of, over: 'wasm' })),
      ...(againstCuda ? [{ of: 'webgpu', over: 'xgboost-cuda' }] : []),
    ],
  };
}

/** Every setting that XGBoost shares is spelled out, since its defaults differ. */
const BOOSTING = {
  type: 'GBTClassifier',
  maxIter: 100,
  maxDepth: 6,
  stepSize: 0.1,
  leafL2: 1,
  minInstancesPerNode: 1,
  minHessianPerNode: 1,
};
const LOGISTIC = { type: 'LogisticRegression', solver: 'l-bfgs' };

export default [
  trafficCase('trees', 'boosting to depth 6', { model: BOOSTING, unit: 'a tree', steps: 1 }),
  trafficCase('linear', 'logistic fit by L-BFGS', { model: { ...LOGISTIC, tol: 0 }, unit: 'an iteration', steps: 2 }),
  speedCase('boosting', 'boosting, 100 trees of depth 6', { model: BOOSTING }, { againstCuda: true }),
  speedCase('forest', 'a forest, 100 trees of depth 8', {
    model: { type: 'RandomForestClassifier', numTrees: 100, maxDepth: 8 },
  }),
  speedCase('scoring', 'scoring with 100 trees of depth 6', { model: BOOSTING, times: 'scoring' }),
  speedCase('logistic', 'logistic fit by L-BFGS', { model: LOGISTIC }),
];
