// Pipelines that between them use every estimator and stage. `onnx` and `lightgbm` are words of that export's refusal.
import { PIPELINES as FOR_SPARK, generatedRows } from '../spark-models/exports.js';
import { seededRandom } from '../support/random.js';

/** Adds dates over several centuries, a column with many rare values, and one whose categories are numerals. */
function rowsOf(count, seed, colours) {
  const draw = seededRandom(seed);
  return generatedRows(count, seed, colours).map((row) => {
    const days =
      draw.uniform() < 0.3
        ? [-25_508, 11_016, 47_540][draw.integer(3)] + draw.integer(3) - 1
        : draw.integer(99_000) - 40_000;
    const code = draw.uniform() < 0.1 ? null : `c${draw.uniform() < 0.35 ? row.n : draw.integer(1e6)}`;
    const shop = draw.uniform() < 0.1 ? null : `s${draw.integer(seed === 1 ? 45 : 50)}`;
    const amount = row.amount + (shop?.endsWith('3') ? 2 : 0) + (code === null ? 3 : 0);
    return {
      ...row,
      amount,
      share: Number(row.amount + draw.normal() > 5.5),
      count: row.count + 1,
      day: new Date(days * 86_400_000).toISOString().slice(0, 10),
      code,
      shop,
    };
  });
}

export const trainingRows = rowsOf(600, 1, ['red', 'green', 'blue', 'pink']);
/** With missing and unseen values. */
export const newRows = rowsOf(300, 2, ['red', 'green', 'blue', 'pink', 'unseen']).map((row) =>
  row.id % 50 === 0 ? { ...row, n: 9 } : row,
);

const LABELS = ['amount', 'outcome', 'kind', 'count', 'share'];
const io = (inputCol, outputCol) => ({ inputCol, outputCol });
const assemble = (outputCol, ...inputCols) => ({ type: 'VectorAssembler', inputCols, outputCol });
const few = { maxDepth: 4, minInstancesPerNode: 2 };

/** A model with its default features. */
function plain(type, labelCol, settings = {}, without = ['code']) {
  const excludeCols = ['id', 'text', ...without, ...LABELS.filter((name) => name !== labelCol)];
  return { model: { type, ...(labelCol && { labelCol }), excludeCols, ...settings } };
}

const NOT_TREES = { lightgbm: 'holds only trees' };

export const PIPELINES = {
  logistic: { ...plain('LogisticRegression', 'outcome', { regParam: 0.01, threshold: 0.4 }, []), ...NOT_TREES },
  multinomial: {
    ...plain('LogisticRegression', 'kind', { regParam: 0.01, thresholds: [0.2, 0.5, 0.3] }),
    ...NOT_TREES,
  },
  linear: { ...plain('LinearRegression', 'amount', { regParam: 0.01 }, []), ...NOT_TREES },
  ...Object.fromEntries(
    Object.entries({
      poisson: ['count', { family: 'poisson', offsetCol: 'flag', linkPredictionCol: 'margin' }],
      sqrt: ['count', { family: 'poisson', link: 'sqrt' }],
      tweedie: ['count', { family: 'tweedie', variancePower: 1.5, linkPower: 0.25 }],
      inverse: ['count', { family: 'gaussian', link: 'inverse' }],
      ...Object.fromEntries(
        ['logit', 'probit', 'cloglog'].map((link) => [link, ['share', { family: 'binomial', link }]]),
      ),
    }).map(([name, [label, settings]]) => [
      `glm-${name}`,
      {
        ...plain('GeneralizedLinearRegression', label, { regParam: 0.01, ...settings }, [
          'code',
          'seen',
          'day',
          'shop',
        ]),
        ...NOT_TREES,
      },
    ]),
  ),
  bayes: { ...plain('NaiveBayes', 'kind', {}, ['code', 'x.1', 'gap']), ...NOT_TREES },
  'bayes-complement': {
    ...plain('NaiveBayes', 'kind', { modelType: 'complement' }, ['code', 'x.1', 'gap', 'seen', 'day']),
    ...NOT_TREES,
  },
  'bayes-bernoulli': {
    ...plain('NaiveBayes', 'outcome', { modelType: 'bernoulli' }, ['code', 'x.1', 'gap', 'seen', 'day', 'n']),
    ...NOT_TREES,
  },
  'bayes-gaussian': { ...plain('NaiveBayes', 'kind', { modelType: 'gaussian' }), ...NOT_TREES },
  svc: { ...plain('LinearSVC', 'outcome', { regParam: 0.1, threshold: 0.2, maxIter: 10 }), ...NOT_TREES },
  'svc-calibrated': {
    ...plain('LinearSVC', 'outcome', { regParam: 0.1, maxIter: 10 }),
    decision: { calibrate: 'sigmoid' },
    ...NOT_TREES,
  },
  curve: {
    features: [{ type: 'Imputer', ...io('gap', 'features') }],
    model: { type: 'IsotonicRegression', labelCol: 'amount' },
    ...NOT_TREES,
  },
  als: {
    model: { type: 'ALS', userCol: 'id', itemCol: 'n', ratingCol: 'amount', rank: 3, maxIter: 2 },
    onnx: 'a model of type ALS',
    ...NOT_TREES,
  },
  kmeans: { ...plain('KMeans', undefined, { k: 5 }), ...NOT_TREES },
  cosine: { ...plain('KMeans', undefined, { k: 4, distanceMeasure: 'cosine' }), ...NOT_TREES },
  boosted: plain('GBTClassifier', 'outcome', { maxIter: 12, ...few }),
  'boosted-classes': plain('GBTClassifier', 'kind', { maxIter: 6, ...few }),
  'boosted-regression': plain('GBTRegressor', 'amount', { maxIter: 12, ...few }),
  poisson: plain('GBTRegressor', 'count', { lossType: 'poisson', maxIter: 4, ...few }),
  pooled: {
    ...plain('GBTRegressor', 'amount', { maxIter: 12, ...few }, []),
    lightgbm: 'rare or unseen categories of "code"',
  },
  forest: plain('RandomForestClassifier', 'kind', { numTrees: 5, ...few, thresholds: [0.2, 0.5, 0.3] }),
  'forest-regression': plain('RandomForestRegressor', 'amount', { numTrees: 3, ...few }),
  tree: plain('DecisionTreeClassifier', 'outcome', few),
  leaf: plain('DecisionTreeRegressor', 'amount', { minInstancesPerNode: 1000 }),
  isotonic: {
    ...plain('GBTClassifier', 'outcome', { maxIter: 3, ...few, positiveLabel: 'no' }),
    decision: { calibrate: 'isotonic', threshold: { recall: 0.9 } },
    lightgbm: 'the calibration',
  },
  sigmoid: {
    ...plain('LogisticRegression', 'kind', { regParam: 0.01 }),
    decision: { calibrate: 'sigmoid' },
    ...NOT_TREES,
  },
  threshold: {
    ...plain('RandomForestClassifier', 'kind', { numTrees: 2, ...few, positiveLabel: 'low' }),
    decision: { threshold: { maximize: 'f1' } },
  },
  interval: {
    ...plain('GBTRegressor', 'count', { maxIter: 3, ...few }),
    decision: { interval: 0.8 },
    lightgbm: 'interval',
  },
  'linear-interval': {
    ...plain('LinearRegression', 'amount', { regParam: 0.01 }),
    decision: { interval: 0.8 },
    ...NOT_TREES,
  },
  markers: {
    source: { nullValues: ['', '0.5', 'pink'], columns: { gap: 'FLOAT', n: 'VARCHAR' } },
    ...plain('GBTRegressor', 'amount', { maxIter: 8, ...few }),
  },
  'encoded-trees': {
    features: [
      { type: 'Imputer', ...io('gap', 'filled'), strategy: 'median' },
      { type: 'StringIndexer', ...io('colour', 'index'), handleInvalid: 'keep' },
      { type: 'OneHotEncoder', ...io('index', 'hot') },
      { type: 'StringIndexer', inputCols: ['n', 'flag'], outputCols: ['n_index', 'flag_index'] },
      assemble('features', 'hot', 'filled', 'n_index', 'flag_index', 'x.1'),
    ],
    model: { type: 'GBTRegressor', labelCol: 'amount', maxIter: 8, ...few },
  },
  'target-encoded': {
    features: [
      {
        type: 'TargetEncoder',
        inputCols: ['code', 'n'],
        outputCols: ['by_code', 'by_n'],
        targetType: 'continuous',
        handleInvalid: 'keep',
      },
      assemble('features', 'by_code', 'by_n'),
    ],
    model: { type: 'GBTRegressor', labelCol: 'amount', maxIter: 8, ...few },
    lightgbm: 'unseen categories of "code"',
  },
  'target-encoded-whole': {
    features: [
      { type: 'TargetEncoder', ...io('n', 'by_n'), targetType: 'continuous', handleInvalid: 'keep' },
      assemble('features', 'by_n', 'gap'),
    ],
    model: { type: 'GBTRegressor', labelCol: 'amount', maxIter: 3, ...few },
  },
  automatic: {
    model: { type: 'auto', labelCol: 'outcome', maxIter: 3, excludeCols: ['id', 'amount', 'kind', 'count', 'share'] },
    onnx: 'stage of "text"',
    lightgbm: 'stage of "text"',
  },
  numbers: {
    features: [
      { type: 'Imputer', ...io('gap', 'filled') },
      { type: 'Imputer', ...io('n', 'whole'), missingValue: 3 },
      { type: 'StringIndexer', ...io('colour', 'colour_index') },
      { type: 'IndexToString', ...io('colour_index', 'colour_again') },
      { type: 'StringIndexer', ...io('colour_again', 'index_again'), handleInvalid: 'keep' },
      { type: 'StringIndexer', ...io('n', 'n_index'), handleInvalid: 'keep' },
      { type: 'OneHotEncoder', ...io('n_index', 'n_vector'), handleInvalid: 'keep' },
      { type: 'Bucketizer', ...io('gap', 'bucket'), splits: [2, 4, 6, 7] },
      { type: 'OneHotEncoder', ...io('bucket', 'bucket_vector') },
      { type: 'Binarizer', ...io('x.1', 'high'), threshold: 1 },
      { type: 'Interaction', inputCols: ['colour_index', 'filled'], outputCol: 'crossed' },
      { type: 'Interaction', inputCols: ['index_again', 'n_index'], outputCol: 'pairs' },
      assemble('mixed', 'n_index', 'high', 'bucket_vector'),
      { type: 'Interaction', inputCols: ['mixed', 'whole'], outputCol: 'crossed_vector' },
      assemble('raw', 'n_vector', 'bucket_vector', 'high', 'crossed', 'pairs', 'crossed_vector'),
      { type: 'VectorSizeHint', inputCol: 'bucket_vector', size: 2 },
      { type: 'MaxAbsScaler', ...io('raw', 'bounded') },
      { type: 'IDF', ...io('bounded', 'weighted') },
      { type: 'StandardScaler', ...io('weighted', 'scaled'), withMean: true },
      { type: 'MinMaxScaler', ...io('scaled', 'features') },
    ],
    model: { type: 'LinearRegression', labelCol: 'amount', regParam: 0.01 },
    ...NOT_TREES,
  },
  norms: {
    features: [
      { type: 'StringIndexer', ...io('colour', 'index'), handleInvalid: 'skip' },
      { ...assemble('raw', 'gap', 'n', 'index', 'flag'), handleInvalid: 'skip' },
      ...[1, 2, 3, 'Infinity'].map((p) => ({ type: 'Normalizer', ...io('raw', `norm${p}`), p })),
      { type: 'VectorSlicer', ...io('raw', 'one'), indices: [0] },
      { type: 'VectorSlicer', ...io('norm1', 'two'), indices: [2, 1] },
      assemble('features', 'one', 'two', 'norm2', 'norm3', 'normInfinity'),
    ],
    // Only Spark fits this stage.
    edit: (model) => ({
      ...model,
      stages: model.stages.map(({ indices, ...stage }) =>
        stage.outputCol === 'two'
          ? { ...stage, type: 'ChiSqSelector', selectedFeatures: indices }
          : { ...stage, ...(indices && { indices }) },
      ),
    }),
    model: { type: 'LogisticRegression', labelCol: 'outcome', regParam: 0.01 },
    ...NOT_TREES,
  },
  'one-column': {
    features: [assemble('raw', 'n'), { type: 'StandardScaler', ...io('raw', 'features') }],
    model: { type: 'LinearRegression', labelCol: 'amount' },
    ...NOT_TREES,
  },
  components: { ...FOR_SPARK.components, ...NOT_TREES },
  'indexed-forest': { ...FOR_SPARK['indexed-forest'], lightgbm: 'the VectorIndexer stage' },
  text: { ...FOR_SPARK.text, onnx: 'the Tokenizer stage of "text"', ...NOT_TREES },
  sql: { ...FOR_SPARK.numbers, onnx: 'the SQLTransformer stage', scorer: 'a SQLTransformer stage', ...NOT_TREES },
};
