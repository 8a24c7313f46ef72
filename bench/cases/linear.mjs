import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { categories, dense, flights, pythonFolder, texts } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';
import { peerVersions } from '../harness/peers.mjs';

/** How far above the best objective a fit may stop. */
const GOAL = 1e-6;

/** Adds the best objective, and the settings with which each peer comes within the goal of it soonest. */
async function calibrated(data) {
  const scripts = ['peers/linear.py', 'peers/linear_models.py'];
  const versions = Object.keys(data.solvers).map((library) => peerVersions()[library]);
  const folder = await pythonFolder('linear-settings', scripts, { ...data, versions });
  return { ...data, ...JSON.parse(readFileSync(join(folder, 'settings.json'), 'utf8')) };
}

async function wordCounts(rows) {
  const set = await texts({ rows });
  const folder = await pythonFolder('word-counts', ['data/word_counts.py'], set);
  return { ...set, features: ['features'], train: { rows, arrow: join(folder, 'train.arrow') } };
}

/** The peers take numbers as they are and keep every level, so these stages do too. */
function stagesFor({ features, categories }) {
  const indexed = categories.map((name) => `${name} index`);
  const encoded = categories.map((name) => `${name} encoded`);
  const encoders = [
    { type: 'StringIndexer', inputCols: categories, outputCols: indexed },
    { type: 'OneHotEncoder', inputCols: indexed, outputCols: encoded, dropLast: false },
  ];
  const inputCols = [...features.filter((name) => !categories.includes(name)), ...encoded];
  if (inputCols[0] === 'features') return undefined;
  return [...(categories.length > 0 ? encoders : []), { type: 'VectorAssembler', inputCols, outputCol: 'features' }];
}

async function objectiveOf(model, table, { label, classes, penalty }, scratch) {
  const scored = await model.transform(table);
  const labels = table.getChild(label).toArray();
  const names = model.classes?.map((value) => `probability_${value}`) ?? ['prediction'];
  const scores = names.map((name) => scored.getChild(name).toArray());
  const lossOf = (value, row) => (classes ? -Math.log(scores[value][row]) : (scores[0][row] - value) ** 2 / 2);
  const loss = labels.reduce((sum, value, row) => sum + lossOf(value, row), 0) / labels.length;
  const [{ readModel }, { createStorage }] = await Promise.all(
    ['activities/read-model.js', 'data/storage/create-storage.js'].map(built),
  );
  await model.save(join(scratch, 'model'));
  const { coefficients } = (await readModel(createStorage({}), join(scratch, 'model'))).model.head;
  return loss + (penalty * coefficients.reduce((sum, value) => sum + value * value, 0)) / 2;
}

async function runOurs({ data, params, threads, scratch, timed }) {
  const library = await built('apps/library/index.js');
  await built('apps/library/fit.js');
  const table = await loadTable(data.train);
  const type = data.classes ? 'LogisticRegression' : 'LinearRegression';
  const model = { type, regParam: data.penalty, standardization: false, maxIter: 2000 };
  const fit = () => library.fit(table, { features: stagesFor(data), model }, { threads, metrics: false });
  for (let done = 0; done < (params?.fitsBefore ?? 0); done++) await fit();
  const fitted = await timed(fit);
  const excessLoss = (await objectiveOf(fitted, table, data, scratch)) - data.bestLoss;
  if (!(excessLoss <= GOAL)) throw new Error(`The fit stopped ${excessLoss} above the best loss.`);
  return { quality: { excessLoss }, note: 'default solver and tolerance' };
}

// The solvers that each peer may use. scikit-learn's first also finds the best objective.
const ON_DENSE = {
  'scikit-learn': ['newton-cholesky', 'lbfgs on scaled columns', 'newton-cg on scaled columns'],
  glum: ['irls-ls', 'lbfgs on scaled columns'],
};
/** One Hessian of these takes longer than a whole fit without. */
const ON_WIDE = {
  'scikit-learn': ['newton-cg on scaled columns', 'lbfgs on scaled columns'],
  glum: ['lbfgs on scaled columns'],
};
const ON_ONE_HOT = { 'scikit-learn': ['newton-cholesky', 'newton-cg', 'lbfgs'], glum: ['irls-ls', 'lbfgs'] };
/** A dense Hessian of these would take gigabytes. */
const ON_MANY_SLOTS = { 'scikit-learn': ['newton-cg', 'lbfgs', 'liblinear'], glum: ['lbfgs'] };

/** With `isPenalised`, the L2 penalty is scikit-learn's default of C = 1, since rare slots would separate the classes. */
function linearCase(name, title, { rows, quickRows, set, solvers, classes = 2, isPenalised, isMain, more }) {
  const peers = Object.keys(solvers);
  const peer = (library) => [library, { python: 'linear.py', needs: [library], params: { library } }];
  return {
    name,
    title: `${classes ? 'Logistic' : 'Least squares'} fit to within 1e-6 of the best loss, ${title}`,
    sizes: { ...(quickRows && { quick: { rows: quickRows } }), full: { rows } },
    threads: { quick: [2], full: isMain ? [1, 2] : [2] },
    async data(size) {
      const penalty = isPenalised ? 1 / size.rows : 0;
      return calibrated({ categories: [], ...(await set(size.rows)), solvers, classes, penalty, goal: GOAL });
    },
    contenders: { emberline: { run: runOurs }, ...more, ...Object.fromEntries(peers.map(peer)) },
    targets: [{ over: peers, atMost: isMain ? 0.7 : 1 }],
  };
}

const linear = (columns, more) => (rows) =>
  dense({ rows, columns, truth: 'linear', type: 'float64', testRows: 1, ...more });

export default [
  linearCase('logistic-dense', '50 dense columns', {
    rows: 2_000_000,
    quickRows: 200_000,
    set: linear(50),
    solvers: ON_DENSE,
    isMain: true,
  }),
  linearCase('logistic-flights', 'flights one-hot', {
    rows: 3_000_000,
    quickRows: 300_000,
    async set(rows) {
      const set = await flights({ rows, calendar: 'text' });
      return { ...set, categories: set.features.filter((name) => name !== 'distance') };
    },
    solvers: ON_ONE_HOT,
    isMain: true,
  }),
  linearCase('logistic-small', '10,000 rows of 50 dense columns', {
    rows: 10_000,
    set: linear(50),
    solvers: ON_DENSE,
    // So short a first fit is mostly V8 compiling our code, which the peers did when they were built.
    more: { 'emberline-fourth-fit': { run: runOurs, params: { fitsBefore: 3 } } },
  }),
  linearCase('logistic-wide', '1,000 dense columns', {
    rows: 20_000,
    set: linear(1000),
    solvers: ON_WIDE,
  }),
  linearCase('logistic-categories', 'two columns of 10,000 categories, with L2', {
    rows: 100_000,
    set: async (rows) => ({ ...(await categories({ rows, levels: 10_000 })), categories: ['shop', 'item', 'region'] }),
    solvers: ON_MANY_SLOTS,
    isPenalised: true,
  }),
  linearCase('logistic-classes', '7 classes on 50 dense columns', {
    rows: 40_000,
    set: linear(50, { classes: 7 }),
    classes: 7,
    // glum has no model of more than two classes.
    solvers: { 'scikit-learn': ON_DENSE['scikit-learn'] },
  }),
  linearCase('logistic-text', 'counts of 50,000 words, 12 a row, with L2', {
    rows: 100_000,
    set: wordCounts,
    solvers: ON_MANY_SLOTS,
    isPenalised: true,
  }),
  linearCase('least-squares', '50 dense columns', {
    rows: 1_000_000,
    set: linear(50, { classes: 0 }),
    classes: 0,
    solvers: { 'scikit-learn': ['cholesky', 'lsqr on scaled columns'], glum: ['irls-ls'] },
  }),
];
