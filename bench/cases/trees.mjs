import { dense, flights } from '../data/sets.mjs';
import { areaUnderRoc, built, loadTable } from '../harness/ours.mjs';

/** Every setting that the peers share is spelled out, since their defaults differ. */
function boosting(maxDepth, more) {
  const leaves = { leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 };
  return { type: 'GBTClassifier', maxIter: 100, stepSize: 0.1, maxDepth, ...leaves, ...more };
}

async function runOurs({ data, params, threads, timed }) {
  const library = await built('apps/library/index.js');
  const table = await loadTable(data.train);
  const train = () => library.fit(table, { model: params.model }, { threads });
  const model = await (params.times === 'scoring' ? train() : timed(train));
  if (params.times === 'scoring') {
    await model.transform(table.slice(0, 1000));
    await timed(() => model.transform(table));
  }
  const scored = await model.transform(await loadTable(data.test));
  const [labels, scores] = [data.label, 'probability_1'].map((name) => scored.getChild(name).toArray());
  return { quality: { areaUnderROC: areaUnderRoc(labels, scores) } };
}

function contenders(params, peers) {
  const peer = (library) =>
    library === 'pyspark'
      ? { python: 'trees_spark.py', needs: ['pyspark'], params, once: true, tiers: ['full'], threads: [2] }
      : { python: 'trees.py', needs: [library, 'scikit-learn'], params: { ...params, library } };
  return { emberline: { run: runOurs, params }, ...Object.fromEntries(peers.map((name) => [name, peer(name)])) };
}

const BOOSTERS = ['lightgbm', 'xgboost'];
const threads = { quick: [2], full: [1, 2] };
const generated = {
  sizes: { quick: { rows: 100_000 }, full: { rows: 1_000_000 } },
  data: ({ rows }) => dense({ rows, columns: 28 }),
};
const TABLES = {
  dense: { title: 'generated rows of 28 columns', ...generated, categories: [] },
  flights: {
    title: 'flights with native categories',
    sizes: { quick: { rows: 300_000 }, full: { rows: 3_000_000 } },
    data: ({ rows }) => flights({ rows }),
    categories: ['origin', 'destination'],
  },
};

const boostingCases = Object.entries(TABLES).flatMap(([name, { title, sizes, data, categories }]) =>
  [6, 10].map((depth) => ({
    name: `boosting-${name}-depth-${depth}`,
    title: `Boosting, 100 trees of depth ${depth}, ${title}`,
    sizes,
    threads,
    data,
    contenders: contenders({ model: boosting(depth), categories }, depth === 6 ? [...BOOSTERS, 'pyspark'] : BOOSTERS),
    targets: [{ over: BOOSTERS, atMost: 1 }, ...(depth === 6 ? [{ over: 'pyspark', atMost: 0.03 }] : [])],
  })),
);

export default [
  ...boostingCases,
  {
    name: 'forest',
    title: 'Forest, 100 trees of depth 8, generated rows of 28 columns',
    ...generated,
    sizes: { quick: { rows: 50_000 }, full: { rows: 1_000_000 } },
    contenders: contenders({ model: { type: 'RandomForestClassifier', numTrees: 100, maxDepth: 8 } }, [
      'scikit-learn',
      'pyspark',
    ]),
    targets: [
      { over: 'scikit-learn', atMost: 0.2 },
      { over: 'pyspark', atMost: 0.1 },
    ],
  },
  {
    name: 'tree-scoring',
    title: 'Scoring with 100 trees of depth 6, generated rows of 28 columns',
    ...generated,
    threads,
    contenders: contenders({ model: boosting(6), times: 'scoring' }, BOOSTERS),
    targets: [{ over: BOOSTERS, atMost: 0.5 }],
  },
  {
    name: 'boosting-memory',
    title: 'Peak memory of boosting, 20 trees of depth 6, generated rows of 28 columns',
    ...generated,
    sizes: { full: { rows: 5_000_000 } },
    contenders: contenders({ model: boosting(6, { maxIter: 20 }) }, ['lightgbm']),
    targets: [{ over: 'lightgbm', measure: 'peakBytes', atMost: 1 }],
  },
];
