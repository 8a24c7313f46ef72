import { categories, dense, flights } from '../data/sets.mjs';
import { areaUnderRoc, built, loadTable } from '../harness/ours.mjs';

/** Every setting that the peers share is spelled out, since their defaults differ. */
function boosting(maxDepth, more) {
  const leaves = { leafL2: 1, minInstancesPerNode: 1, minHessianPerNode: 1 };
  return { type: 'GBTClassifier', maxIter: 100, stepSize: 0.1, maxDepth, ...leaves, ...more };
}

async function qualityOf(model, data) {
  const scored = await model.transform(await loadTable(data.test));
  const labels = scored.getChild(data.label).toArray();
  const shares = model.classes.map((label) => scored.getChild(`probability_${label}`).toArray());
  if (shares.length === 2) return { areaUnderROC: areaUnderRoc(labels, shares[1]) };
  return { logLoss: labels.reduce((sum, label, row) => sum - Math.log(shares[label][row]), 0) / labels.length };
}

async function runOurs({ data, size, params, threads, timed }) {
  const library = await built('apps/library/index.js');
  await built('apps/library/fit.js');
  const table = await loadTable(data.train);
  const train = (rows) => library.fit(rows, { model: params.model }, { threads, metrics: false });
  if (!params.times) return { quality: await qualityOf(await timed(() => train(table)), data) };
  const model = await train(table.slice(0, size.trainRows));
  const options = { explain: params.times === 'explaining' };
  await model.transform(table.slice(0, 1000), options);
  await timed(() => model.transform(table.slice(0, size.rows), options));
  return { quality: await qualityOf(model, data), rows: size.rows };
}

function contenders(params, peers) {
  const peer = (library) =>
    library === 'pyspark'
      ? { python: 'trees_spark.py', needs: ['pyspark'], params, tiers: ['full'], threads: [2] }
      : {
          python: 'trees.py',
          needs: [library.replace('-quantized', ''), 'scikit-learn'],
          params: { ...params, library },
        };
  return { emberline: { run: runOurs, params }, ...Object.fromEntries(peers.map((name) => [name, peer(name)])) };
}

const BOOSTERS = ['lightgbm', 'lightgbm-quantized', 'xgboost'];
const bothThreads = { quick: [2], full: [1, 2] };
const rowsOf = (quick, full, more) => ({ quick: { rows: quick, ...more }, full: { rows: full, ...more } });
const generated = ({ rows, trainRows = 0 }) => dense({ rows: Math.max(rows, trainRows), columns: 28 });

const TABLES = {
  dense: { title: 'generated rows of 28 columns', sizes: rowsOf(100_000, 1_000_000), data: generated },
  flights: {
    title: 'flights with native categories',
    sizes: rowsOf(300_000, 3_000_000),
    data: flights,
    categories: ['origin', 'destination'],
  },
};

const mainCases = Object.entries(TABLES).flatMap(([name, { title, sizes, data, categories }]) =>
  [6, 10].map((depth) => ({
    name: `boosting-${name}-depth-${depth}`,
    title: `Boosting, 100 trees of depth ${depth}, ${title}`,
    sizes,
    threads: name === 'dense' && depth === 6 ? bothThreads : [2],
    data,
    contenders: contenders({ model: boosting(depth), categories }, [...BOOSTERS, ...(depth === 6 ? ['pyspark'] : [])]),
    targets: [{ over: BOOSTERS, atMost: 0.5 }, ...(depth === 6 ? [{ over: 'pyspark', atMost: 0.03 }] : [])],
  })),
);

const SHAPES = {
  small: {
    title: '100 trees of depth 6, 10,000 generated rows of 28 columns',
    sizes: rowsOf(10_000, 10_000),
    data: ({ rows }) => dense({ rows, columns: 28, testRows: 20_000 }),
  },
  // The control for `boosting-flights-depth-6`, whose rows are in order of date, which makes some columns cheaper to add.
  'shuffled-flights': {
    title: '100 trees of depth 6, flights in random order',
    sizes: TABLES.flights.sizes,
    data: ({ rows }) => flights({ rows, shuffled: true }),
    categories: TABLES.flights.categories,
  },
  wide: {
    title: '20 trees of depth 6, generated rows of 1,000 columns',
    sizes: { full: { rows: 20_000 } },
    data: ({ rows }) => dense({ rows, columns: 1000, testRows: 10_000 }),
    model: boosting(6, { maxIter: 20 }),
  },
  categories: {
    title: '100 trees of depth 6, generated rows with two columns of 10,000 categories',
    sizes: { full: { rows: 200_000 } },
    data: ({ rows }) => categories({ rows, levels: 10_000 }),
    categories: ['shop', 'item', 'region'],
  },
  leaves: {
    title: '100 trees of 255 leaves, generated rows of 28 columns',
    sizes: { full: { rows: 100_000 } },
    model: boosting(30, { maxLeaves: 255 }),
  },
  classes: {
    title: '50 rounds of depth 6 for 7 classes, generated rows of 28 columns',
    sizes: { full: { rows: 100_000 } },
    data: ({ rows }) => dense({ rows, columns: 28, classes: 7 }),
    model: boosting(6, { maxIter: 50 }),
  },
  '1x': {
    title: '20 trees of depth 6, generated rows of 28 columns',
    sizes: { full: { rows: 500_000 } },
    model: boosting(6, { maxIter: 20 }),
  },
  '10x': {
    title: '20 trees of depth 6, ten times as many generated rows of 28 columns',
    sizes: { full: { rows: 5_000_000 } },
    model: boosting(6, { maxIter: 20 }),
    targets: [{ over: 'lightgbm', measure: 'peakBytes', atMost: 1 }],
  },
};

const shapeCases = Object.entries(SHAPES).map(
  ([name, { title, sizes, data = generated, model = boosting(6), categories, targets = [] }]) => ({
    name: `boosting-${name}`,
    title: `Boosting, ${title}`,
    sizes,
    data,
    contenders: contenders({ model, categories }, BOOSTERS),
    targets: [{ over: BOOSTERS, atMost: 1 }, ...targets],
  }),
);

const FOREST = { type: 'RandomForestClassifier', numTrees: 100, maxDepth: 8 };
const SCORERS = ['lightgbm', 'xgboost', 'ydf'];

export default [
  ...mainCases,
  ...shapeCases,
  {
    name: 'forest',
    title: 'Forest, 100 trees of depth 8, generated rows of 28 columns',
    sizes: rowsOf(50_000, 1_000_000),
    data: generated,
    contenders: contenders({ model: FOREST }, ['ydf', 'scikit-learn', 'pyspark']),
    targets: [
      { over: 'ydf', atMost: 1 },
      { over: 'scikit-learn', atMost: 0.2 },
      { over: 'pyspark', atMost: 0.1 },
    ],
  },
  {
    name: 'tree-scoring',
    title: 'Scoring with 100 trees of depth 6, generated rows of 28 columns',
    sizes: rowsOf(100_000, 1_000_000, { trainRows: 20_000 }),
    threads: bothThreads,
    data: generated,
    contenders: contenders({ model: boosting(6), times: 'scoring' }, SCORERS),
    targets: [{ over: SCORERS, atMost: 0.5 }],
  },
  {
    name: 'tree-explaining',
    title: "Each column's contribution, 100 trees of depth 6, generated rows of 28 columns",
    sizes: rowsOf(2000, 10_000, { trainRows: 100_000 }),
    data: generated,
    contenders: contenders({ model: boosting(6), times: 'explaining' }, ['xgboost']),
    targets: [{ over: 'xgboost', atMost: 1 }],
  },
];
