import fc from 'fast-check';
import { expect, test } from 'vitest';
import { doubleColumn } from '../../data/batch/numbers.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { sumFrom } from '../../ml/features/values/column-sum.js';
import { packPlain } from '../../spec/plain.js';
import { WAYS_TO_RUN } from '../support/passes.js';
import { seededRandom } from '../support/random.js';
import { sumDifferences } from '../twins/column-sum.ts';
import { compile, fitStages, transformRows, valuesOf } from './support.js';

const random = seededRandom(11);
const types = { c: 'text', x: 'DOUBLE', k: 'INTEGER', text: 'text' };
const rows = Array.from({ length: 700 }, () => ({
  c: `c${random.integer(9)}`,
  x: random.uniform() < 0.1 ? null : random.normal() * 1e3,
  k: random.integer(5),
  text: Array.from({ length: random.integer(6) }, () => `w${random.integer(30)}`).join(' '),
}));
const stages = [
  { type: 'StringIndexer', inputCol: 'c', outputCol: 'ci' },
  { type: 'OneHotEncoder', inputCol: 'ci', outputCol: 'ch' },
  { type: 'OneHotEncoder', inputCol: 'k', outputCol: 'kh' },
  { type: 'Imputer', inputCol: 'x', outputCol: 'filled' },
  { type: 'QuantileDiscretizer', inputCol: 'x', outputCol: 'bucket', numBuckets: 5 },
  { type: 'Tokenizer', inputCol: 'text', outputCol: 'words' },
  { type: 'HashingTF', inputCol: 'words', outputCol: 'tf', numFeatures: 16 },
  { type: 'IDF', inputCol: 'tf', outputCol: 'idf' },
  { type: 'CountVectorizer', inputCol: 'words', outputCol: 'counts' },
  { type: 'VectorAssembler', inputCols: ['ch', 'kh', 'filled', 'bucket', 'idf', 'counts'], outputCol: 'v' },
  { type: 'StandardScaler', inputCol: 'v', outputCol: 'features' },
];

test.each(Object.entries(WAYS_TO_RUN))('the fitted stages are the same bits %s', async (_, options) => {
  for (const job of [{ stages }, {}]) {
    const [plain, other] = [
      await fitStages({ ...job, types, rows, pageRows: 100 }),
      await fitStages({ ...job, types, rows, pageRows: 100 }, options),
    ];
    expect(Buffer.compare(packPlain(other.stages), packPlain(plain.stages))).toBe(0);
    expect(other.warnings).toEqual(plain.warnings);
  }
});

test('estimators that do not depend on each other share a pass', async () => {
  expect((await fitStages({ stages, types, rows, pageRows: 100 })).passes).toBe(2);
});

test('an estimator sees the rows and values at its own place in the pipeline', async () => {
  const given = [
    ['a', 1],
    [null, 100],
    ['a', 3],
    ['a', null],
  ].map(([c, x]) => ({ c, x }));
  const mean = (outputCol, settings) => ({ type: 'Imputer', inputCol: 'x', outputCol, ...settings });
  const skip = { type: 'StringIndexer', inputCol: 'c', outputCol: 'ci', handleInvalid: 'skip' };
  const pipeline = [mean('before'), skip, mean('after'), mean('x', { missingValue: 1 }), mean('last')];
  const fitted = await fitStages({ stages: pipeline, types: { c: 'text', x: 'DOUBLE' }, rows: given });
  expect(fitted.stages.flatMap((stage) => stage.surrogate ?? [])).toEqual([expect.closeTo(104 / 3, 12), 2, 3, 3]);
});

test('one-hot and hashed columns stay sparse through scaling, and their slots keep their origin', async () => {
  const wide = stages.map((stage) => (stage.type === 'HashingTF' ? { ...stage, numFeatures: 2 ** 20 } : stage));
  const fitted = await fitStages({ stages: wide, types, rows, pageRows: 700 });
  const { fields } = await compile(fitted, ['v']);
  expect(fields[0].groups.find(({ name }) => name === 'tf')).toEqual({ name: 'tf', sources: ['text'], width: 2 ** 20 });
  expect(fields[0].groups.find(({ name }) => name === 'bucket').levels).toHaveLength(5);
  const { transform } = await compile(fitted, ['features']);
  const { batch } = await transform(rowsToBatch(rows, fitted.input));
  expect(
    batch.columns
      .get('features')
      .blocks.map(({ kind }) => kind)
      .join(),
  ).toBe('oneHot,oneHot,scalar,scalar,sparse,sparse');
});

test.each([
  ['StandardScaler', { withMean: true }],
  ['MinMaxScaler', {}],
  ['MaxAbsScaler', {}],
  ['IDF', {}],
  ['Normalizer', {}],
  ['Binarizer', {}],
  ['VectorIndexer', {}],
  ['VectorSlicer', { indices: [2, 0] }],
])('%s takes an absent entry as 0, so dense and sparse rows come out alike', async (type, settings) => {
  const input = [{ kind: 'vector', name: 'v', groups: [{ name: 'v', sources: ['v'], width: 3 }] }];
  const dense = [
    [0, 3, 0],
    [0, 2, -1],
    [1, 1, 0],
  ].map((values) => ({ kind: 'scalar', values: Float64Array.from(values) }));
  const sparse = {
    kind: 'sparse',
    width: 3,
    rowStarts: Int32Array.of(0, 1, 4, 5),
    indices: Int32Array.of(2, 0, 1, 2, 1),
    values: Float64Array.of(1, 3, 2, 1, -1),
  };
  const outputs = [];
  for (const blocks of [dense, [sparse]]) {
    const batch = { rows: 3, columns: new Map([['v', { kind: 'vector', blocks }]]) };
    const fitted = await fitStages({
      stages: [{ type, inputCol: 'v', outputCol: 'out', ...settings }],
      input,
      batches: [batch],
    });
    const { transform } = await compile(fitted, ['out']);
    outputs.push(valuesOf((await transform(batch)).batch.columns.get('out'), 3).flat());
  }
  expect(outputs[1]).toEqual(outputs[0].map((value) => expect.closeTo(value, 14)));
});

const pagesOf = (count, valueAt) =>
  Array.from({ length: count }, (_, page) => ({
    rows: 60_000,
    columns: new Map([
      ['x', doubleColumn(Float64Array.from({ length: 60_000 }, (_, row) => valueAt(page * 60_000 + row)))],
    ]),
  }));

test.each([
  ['spread widely', () => random.normal() * 10 ** random.integer(30)],
  ['crowded beside outliers', (row) => (row % 3 ? 1 + random.integer(1e6) * 2 ** -52 : random.normal() * 1e9)],
])('the median and quantiles are exact past what one pass holds, for values %s', async (_, valueAt) => {
  const batches = pagesOf(3, valueAt);
  const pipeline = [
    { type: 'Imputer', inputCol: 'x', outputCol: 'filled', strategy: 'median' },
    { type: 'QuantileDiscretizer', inputCol: 'x', outputCol: 'bucket', numBuckets: 8 },
  ];
  const {
    stages: [imputer, buckets],
    passes,
  } = await fitStages({ stages: pipeline, types: { x: 'DOUBLE' }, batches });
  const sorted = Float64Array.from(batches.flatMap(({ columns }) => [...columns.get('x').values])).sort();
  expect(imputer.surrogate).toBe(sorted[89_999]);
  expect([...buckets.splits.slice(1, -1)]).toEqual([1, 2, 3, 4, 5, 6, 7].map((edge) => sorted[22_500 * edge - 1]));
  expect(passes).toBeGreaterThan(1);
});

test('the column sum equals its twin', () => {
  const values = fc.array(fc.integer({ min: -1e6, max: 1e6 }), { minLength: 500, maxLength: 530, size: 'max' });
  fc.assert(
    fc.property(values, fc.constantFrom(Float32Array, Float64Array, Int32Array), fc.nat(9), (given, type, origin) => {
      expect(sumFrom(machineWith(1), type.from(given), origin)).toBe(sumDifferences(given, origin));
    }),
    { seed: 4, numRuns: 50 },
  );
});

test('scoring reads only what the features need, also past SQL and filters on the label', async () => {
  const pipeline = [
    { type: 'SQLTransformer', statement: 'SELECT * FROM __THIS__ WHERE tip >= 0' },
    { type: 'StringIndexer', inputCol: 'c', outputCol: 'ci' },
    {
      type: 'SQLTransformer',
      statement: "SELECT *, x * 2 AS twice, CASE WHEN tip > 0 THEN 'y' ELSE 'n' END AS tipped FROM __THIS__",
    },
    { type: 'RFormula', formula: 'tipped ~ twice + ci', handleInvalid: 'skip' },
  ];
  const given = [
    ['a', 1, 1],
    ['b', 2, -1],
    ['c', 3, 0],
    ['c', 4, 2],
  ].map(([c, x, tip]) => ({ c, x, tip, spare: 0 }));
  const fitted = await fitStages({
    stages: pipeline,
    types: { c: 'text', x: 'DOUBLE', tip: 'DOUBLE', spare: 'INTEGER' },
    rows: given,
  });
  const { values, reads, field } = await transformRows(fitted, [{ c: 'a', x: 5 }]);
  expect(reads.map(({ name }) => name)).toEqual(['c', 'x']);
  expect(values).toEqual([[10, 1]]);
  expect(field.groups).toMatchObject([{ sources: ['x'] }, { sources: ['c'], levels: ['c', 'a'] }]);
  expect((await compile(fitted, [fitted.labelCol], { training: true })).fields[0].levels).toEqual(['y', 'n']);
});
