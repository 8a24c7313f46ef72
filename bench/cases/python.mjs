import { dense } from '../data/sets.mjs';
import { areaUnderRoc, built, loadTable } from '../harness/ours.mjs';

const leaves = { leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 };
const model = { type: 'GBTClassifier', maxIter: 100, stepSize: 0.1, maxDepth: 6, ...leaves };

/** The first call is timed, as it is in Python, where it starts the engine. */
async function runLibrary({ data, threads, timed }) {
  const { fit } = await built('apps/library/index.js');
  const table = await loadTable(data.train);
  const fitted = await timed(() => fit(table, { model }, { threads }));
  const scored = await fitted.transform(await loadTable(data.test));
  const [labels, scores] = [data.label, 'probability_1'].map((name) => scored.getChild(name).toArray());
  return { quality: { areaUnderROC: areaUnderRoc(labels, scores) } };
}

const fromFrame = (library, needs) => ({
  python: 'from_frame.py',
  needs: ['pandas', ...needs],
  params: { model, library },
});
const inPython = { emberline: fromFrame('emberline', ['tqdm']), lightgbm: fromFrame('lightgbm', ['lightgbm']) };
const data = ({ rows }) => dense({ rows, columns: 28 });

export default [
  {
    name: 'python-train',
    title: 'Boosting from a pandas frame of 28 generated columns, 100 trees',
    sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
    data,
    contenders: { ...inPython, 'typescript-library': { run: runLibrary } },
    targets: [
      { over: 'typescript-library', atMost: 1.15 },
      { over: 'lightgbm', atMost: 1 },
    ],
  },
  {
    name: 'python-one-row',
    title: 'Predicting a pandas frame of one row and 28 columns, 1,000 times',
    sizes: { quick: { rows: 10_000, calls: 1000 }, full: { rows: 10_000, calls: 1000 } },
    data,
    contenders: inPython,
    targets: [{ over: 'lightgbm' }],
  },
];
