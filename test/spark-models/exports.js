import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createEnvironment } from '../../dist/activities/environment.js';
import { exportToSpark } from '../../dist/activities/export-model.js';
import { loadModel, run } from '../../dist/apps/library/index.js';
import { seededRandom } from '../support/random.js';

const io = (inputCol, outputCol) => ({ inputCol, outputCol });
const few = { maxDepth: 4, minInstancesPerNode: 2 };
const bare = (labelCol) => ({
  labelCol,
  excludeCols: ['id', 'text', 'amount', 'outcome', 'kind', 'count'].filter((name) => name !== labelCol),
});

/** Pipelines whose exports between them use every kind of stage and head. */
export const PIPELINES = {
  'bare-boosted': { model: { type: 'GBTClassifier', ...bare('outcome'), maxIter: 12, ...few } },
  'bare-boosted-regression': { model: { type: 'GBTRegressor', ...bare('amount'), maxIter: 12, ...few } },
  'bare-forest': {
    model: { type: 'RandomForestClassifier', ...bare('kind'), numTrees: 5, ...few, thresholds: [0.2, 0.5, 0.3] },
  },
  'bare-logistic': { model: { type: 'LogisticRegression', ...bare('outcome'), regParam: 0.01, threshold: 0.4 } },
  poisson: { model: { type: 'GBTRegressor', ...bare('count'), lossType: 'poisson', maxIter: 4, ...few } },
  text: {
    features: [
      { type: 'Tokenizer', ...io('text', 'words') },
      { type: 'StopWordsRemover', ...io('words', 'kept') },
      { type: 'NGram', ...io('kept', 'pairs') },
      { type: 'HashingTF', ...io('pairs', 'counts'), numFeatures: 40 },
      { type: 'IDF', ...io('counts', 'weights') },
      { type: 'RegexTokenizer', ...io('text', 'runs'), pattern: '\\W+' },
      { type: 'CountVectorizer', ...io('runs', 'vocabulary') },
      { type: 'Normalizer', ...io('vocabulary', 'unit') },
      {
        type: 'FeatureHasher',
        inputCols: ['colour', 'n'],
        categoricalCols: ['n'],
        outputCol: 'hashed',
        numFeatures: 16,
      },
      { type: 'VectorAssembler', inputCols: ['weights', 'unit', 'hashed'], outputCol: 'features' },
    ],
    model: { type: 'LogisticRegression', labelCol: 'kind', regParam: 0.01 },
  },
  numbers: {
    dialect: 'spark',
    features: [
      { type: 'SQLTransformer', statement: 'SELECT *, n / 2 AS half FROM __THIS__ WHERE n < 6' },
      { type: 'Imputer', ...io('gap', 'filled'), strategy: 'median' },
      { type: 'StringIndexer', ...io('colour', 'colour_index') },
      { type: 'StringIndexer', ...io('n', 'n_index'), handleInvalid: 'keep' },
      { type: 'OneHotEncoder', ...io('n_index', 'n_vector'), handleInvalid: 'keep' },
      { type: 'Bucketizer', ...io('gap', 'bucket'), splits: [2, 4, 6, 7] },
      { type: 'OneHotEncoder', ...io('bucket', 'bucket_vector') },
      { type: 'Binarizer', ...io('half', 'high'), threshold: 1 },
      { type: 'Interaction', inputCols: ['colour_index', 'filled'], outputCol: 'crossed' },
      { type: 'VectorAssembler', inputCols: ['n_vector', 'bucket_vector', 'high', 'crossed'], outputCol: 'raw' },
      { type: 'StandardScaler', ...io('raw', 'scaled'), withMean: true },
      { type: 'MinMaxScaler', ...io('scaled', 'ranged') },
      { type: 'MaxAbsScaler', ...io('ranged', 'features') },
    ],
    model: { type: 'LinearRegression', labelCol: 'amount', regParam: 0.01 },
  },
  components: {
    features: [
      { type: 'Imputer', ...io('gap', 'filled') },
      { type: 'StringIndexer', ...io('colour', 'index') },
      { type: 'OneHotEncoder', ...io('index', 'hot') },
      { type: 'VectorAssembler', inputCols: ['n', 'filled', 'hot'], outputCol: 'raw' },
      { type: 'PCA', ...io('raw', 'features'), k: 3 },
    ],
    model: { type: 'LinearRegression', labelCol: 'amount' },
  },
  'target-encoded': {
    features: [
      { type: 'TargetEncoder', inputCols: ['colour', 'n'], outputCols: ['a', 'b'], targetType: 'continuous' },
      { type: 'VectorAssembler', inputCols: ['a', 'b'], outputCol: 'features' },
    ],
    model: { type: 'LinearRegression', labelCol: 'amount' },
  },
  automatic: {
    model: { type: 'auto', labelCol: 'amount', excludeCols: ['id', 'outcome', 'kind', 'count'], maxIter: 2 },
  },
  'indexed-forest': {
    features: [
      { type: 'VectorAssembler', inputCols: ['n', 'gap', 'flag'], outputCol: 'raw' },
      { type: 'VectorIndexer', ...io('raw', 'features'), maxCategories: 8, handleInvalid: 'keep' },
    ],
    model: { type: 'RandomForestRegressor', labelCol: 'amount', numTrees: 3, ...few },
  },
  tree: { model: { type: 'DecisionTreeClassifier', ...bare('outcome'), ...few } },
  rates: {
    model: { type: 'GeneralizedLinearRegression', ...bare('count'), family: 'poisson', offsetCol: 'n', regParam: 0.01 },
  },
  margins: { model: { type: 'LinearSVC', ...bare('outcome'), regParam: 0.05, threshold: 0.1 } },
  words: {
    features: [
      { type: 'Tokenizer', ...io('text', 'words') },
      { type: 'CountVectorizer', ...io('words', 'counts') },
      { type: 'ChiSqSelector', featuresCol: 'counts', outputCol: 'features', numTopFeatures: 4 },
    ],
    model: { type: 'NaiveBayes', labelCol: 'kind' },
  },
  curve: { model: { type: 'IsotonicRegression', labelCol: 'amount', featuresCol: 'n' } },
  factors: {
    model: { type: 'ALS', userCol: 'n', itemCol: 'text', ratingCol: 'amount', rank: 3, coldStartStrategy: 'drop' },
  },
};

/** For pyspark. */
export const SCHEMA =
  'id int, `x.1` double, gap double, n int, colour string, flag boolean, seen timestamp, text string';

/** Missing values matter to the label, so that trees send them both ways. */
export function generatedRows(count, seed, colours) {
  const draw = seededRandom(seed);
  const pick = (choices) => choices[draw.integer(choices.length)];
  const sometimes = (value) => (draw.uniform() < 0.2 ? null : value);
  return Array.from({ length: count }, (_, id) => {
    const [x, gap] = [sometimes(draw.integer(9) / 2 - 2), sometimes(Math.round(50 + 20 * draw.normal()) / 10)];
    const [n, colour, flag] = [draw.integer(7), sometimes(pick(colours)), draw.uniform() < 0.5];
    const month = 1 + draw.integer(9);
    const seen = sometimes(`2024-0${month}-1${draw.integer(10)} 1${draw.integer(10)}:30:00`);
    const text = Array.from({ length: 5 }, () => pick(['the', 'Ember', 'line', 'é', 'fast', 'of'])).join(' ');
    const amount =
      (x ?? -3) + (gap ?? 9) / 2 + 2 * ['red', 'blue', null].includes(colour) + (n % 3) + month / 4 + draw.normal() / 2;
    const kind = amount < 4 ? 'low' : amount < 7 ? 'mid' : 'high';
    const labels = { amount, kind, outcome: amount > 5.5 ? 'yes' : 'no', count: Math.max(0, Math.round(amount)) };
    return { id, 'x.1': x, gap, n, colour, flag, seen, text, ...labels };
  });
}

export function writeCsv(path, rows, columns = Object.keys(rows[0])) {
  writeFileSync(
    path,
    [columns, ...rows.map((row) => columns.map((name) => row[name]))].map((cells) => `${cells.join(',')}\n`).join(''),
  );
  return path;
}

const COLOURS = ['red', 'green', 'blue', 'pink'];
export const newRows = generatedRows(150, 2, [...COLOURS, 'unseen']);

export function writeNewRows(folder) {
  return writeCsv(join(folder, 'rows.csv'), newRows, Object.keys(newRows[0]).slice(0, 8));
}

/** Trains and exports a pipeline. `answers` are those of our own model for `newRows`, in Spark's terms. */
export async function exported(name, pipeline, folder) {
  const path = writeCsv(join(folder, 'training.csv'), generatedRows(600, 1, COLOURS));
  const { model: saved } = await run(
    { name, sources: { rows: { path } }, ...pipeline },
    { store: join(folder, 'store'), threads: 1 },
  );
  const out = join(folder, name);
  await exportToSpark(saved.uri, out, createEnvironment({ threads: 1 }));
  const model = await loadModel(saved.uri, { threads: 1 });
  const { classes } = model;
  const answers = (await model.predict(newRows)).map(({ prediction, probability }) => {
    if (!classes || prediction === null) return prediction === null ? null : { prediction };
    return {
      prediction: classes.indexOf(prediction),
      probability: probability && classes.map((label) => probability[label]),
      predictedLabel: prediction,
    };
  });
  return { out, answers };
}
