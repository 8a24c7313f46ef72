import { join } from 'node:path';
import { pythonFolder } from '../data/sets.mjs';
import { built, loadTable } from '../harness/ours.mjs';

async function tables(options) {
  const folder = await pythonFolder(options.name, ['peers/estimator_tables.py'], options);
  const side = (name) => ({ arrow: join(folder, `${name}.arrow`), parquet: join(folder, `${name}.parquet`) });
  return { rows: options.rows, generated: true, train: { ...side('train'), rows: options.rows }, test: side('test') };
}

async function timedFit(table, settings, { threads, timed }) {
  const { fit } = await built('apps/library/index.js');
  await built('apps/library/fit.js');
  return timed(() => fit(table, settings, { threads }));
}

const ALS = { rank: 64, maxIter: 5, regParam: 0.01, alpha: 5 };
const TOP = 10;

async function ndcgOf(model, test) {
  const [users, items] = ['user', 'item'].map((name) => test.getChild(name).toArray());
  const wanted = new Map();
  for (const [row, user] of users.entries()) wanted.set(user, (wanted.get(user) ?? new Set()).add(items[row]));
  let total = 0;
  for (const { user, items: list } of await model.recommend([...wanted.keys()], { top: TOP })) {
    const gain = (isHit) => list.reduce((sum, { item }, at) => sum + isHit(item, at) / Math.log(at + 2), 0);
    total += gain((item) => wanted.get(user).has(item)) / gain((_, at) => at < wanted.get(user).size);
  }
  return total / wanted.size;
}

async function runAls(job) {
  const { train, test } = job.params?.isQuarter ? job.data.quarter : job.data;
  const model = await timedFit(await loadTable(train), { model: { type: 'ALS', implicitPrefs: true, ...ALS } }, job);
  return { quality: { ndcgAt10: await ndcgOf(model, await loadTable(test)) } };
}

const alsPeer = (library, more) => ({ python: 'als.py', needs: [library], params: { library, ...ALS, ...more } });

const alsCase = {
  name: 'als',
  title: 'Implicit ALS at rank 64, 5 iterations',
  sizes: { full: { rows: 10_000_000 } },
  data: async ({ rows }) => ({
    ...(await tables({ name: 'ratings', rows })),
    quarter: await tables({ name: 'ratings', rows: rows / 4 }),
  }),
  contenders: {
    emberline: { run: runAls },
    'emberline-quarter': { run: runAls, params: { isQuarter: true } },
    implicit: alsPeer('implicit'),
    pyspark: alsPeer('pyspark'),
  },
  targets: [
    { over: 'implicit', atMost: 1 },
    { over: 'pyspark', atMost: 0.1 },
    { over: 'emberline-quarter', atMost: 4 },
    { over: 'emberline-quarter', atMost: 4, measure: 'peakBytes' },
  ],
};

async function runTop({ data, params: { atOnce }, threads, timed }) {
  const { tableFromArrays } = await import('apache-arrow');
  const { fit } = await built('apps/library/index.js');
  const column = (ofRow) => Int32Array.from({ length: 2 * data.items }, (_, row) => ofRow(row));
  const scattered = (row) => Math.imul(row, 0x9e3779b1) >>> 8;
  const table = tableFromArrays({
    user: column((row) => scattered(row) % (10 * data.users)),
    item: column((row) => row >> 1),
    rating: column((row) => 1 + (scattered(row) % 7)),
  });
  const model = await fit(table, { model: { type: 'ALS', rank: ALS.rank, maxIter: 1 } }, { threads });
  await model.recommend([0]);
  await timed(async () => {
    for (let first = 0; first < data.users; first += atOnce) {
      await model.recommend(
        Array.from({ length: atOnce }, (_, at) => first + at),
        { top: TOP },
      );
    }
  });
  return {};
}

const topCase = (name, atOnce) => ({
  name,
  title: `The top 10 of 100,000 items at rank 64, for 500 users, ${atOnce} at a time`,
  sizes: { full: { users: 500, items: 100_000 } },
  threads: [1],
  data: (size) => size,
  contenders: { emberline: { run: runTop, params: { atOnce } }, numpy: alsPeer('numpy', { atOnce }) },
  targets: [{ over: 'numpy', atMost: 1.5 }],
});

const COLUMNS = Array.from({ length: 32 }, (_, at) => `x${at}`);

function tweedieDeviance(power) {
  if (power === 1) return (label, mean) => 2 * ((label && label * Math.log(label / mean)) - label + mean);
  const [one, two] = [1 - power, 2 - power];
  return (label, mean) => 2 * (label ** two / (one * two) - (label * mean ** one) / one + mean ** two / two);
}

const accuracy = { accuracy: (label, prediction) => Number(label === prediction) };

/** `quality` names one function of a label and its prediction, whose mean is reported. */
function fitCase(name, title, { model, features = COLUMNS, quality, peers, atMost = 1 }) {
  const [[measure, ofRow]] = Object.entries(quality);
  async function run(job) {
    const table = await loadTable(job.data.train);
    const stages = [{ type: 'VectorAssembler', inputCols: features, outputCol: 'features' }];
    const fitted = await timedFit(table, { features: stages, model }, job);
    const predictions = (await fitted.transform(table)).getChild('prediction').toArray();
    const labels = table.getChild(model.labelCol).toArray();
    const total = labels.reduce((sum, label, row) => sum + ofRow(label, predictions[row]), 0);
    return { quality: { [measure]: total / labels.length } };
  }
  const contenders = Object.entries(peers).map(([peer, params]) => [
    peer,
    { python: 'estimators.py', needs: [params.fit === 'glm' ? 'glum' : 'scikit-learn'], params },
  ]);
  return {
    name,
    title,
    sizes: { full: { rows: 1_000_000 } },
    data: async ({ rows }) => ({
      ...(await tables({ name: 'counts', rows, columns: COLUMNS.length })),
      features,
      label: model.labelCol,
    }),
    contenders: { emberline: { run }, ...Object.fromEntries(contenders) },
    targets: [{ over: Object.keys(peers), atMost }],
  };
}

const glmCase = (name, labelCol, power) =>
  fitCase(name, `GeneralizedLinearRegression with the variance power ${power}, 32 columns`, {
    model: { type: 'GeneralizedLinearRegression', labelCol, family: 'tweedie', variancePower: power, linkPower: 0 },
    quality: { meanDeviance: tweedieDeviance(power) },
    peers: { glum: { fit: 'glm', power } },
    atMost: 0.7,
  });

const bayesCase = (modelType) =>
  fitCase(`bayes-${modelType}`, `NaiveBayes, ${modelType}, 32 columns and 5 classes`, {
    model: { type: 'NaiveBayes', labelCol: 'kind', modelType },
    quality: accuracy,
    peers: { 'scikit-learn': { fit: 'bayes', modelType } },
  });

export default [
  alsCase,
  topCase('top-items-one-user', 1),
  topCase('top-items-many-users', 100),
  glmCase('glm-poisson', 'events', 1),
  glmCase('glm-tweedie', 'cost', 1.5),
  bayesCase('multinomial'),
  bayesCase('gaussian'),
  fitCase('svc', 'LinearSVC, 32 columns', {
    model: { type: 'LinearSVC', labelCol: 'yes', regParam: 0.001, standardization: false },
    quality: accuracy,
    peers: { 'scikit-learn': { fit: 'svc', regParam: 0.001, loss: 'squared_hinge' } },
  }),
  fitCase('isotonic', 'IsotonicRegression of distinct values', {
    model: { type: 'IsotonicRegression', labelCol: 'cost' },
    features: ['margin'],
    quality: { mse: (label, prediction) => (label - prediction) ** 2 },
    peers: { 'scikit-learn': { fit: 'isotonic' } },
  }),
];
