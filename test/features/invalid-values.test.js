import { expect, test } from 'vitest';
import { describeNotes, mergeNotes } from '../../ml/features/notes.js';
import { fitStages, transformRows } from './support.js';

const sizes = { types: { size: 'text' }, rows: ['small', 'medium', 'large', 'small'].map((size) => ({ size })) };
const scored = ['small', 'extra-large', null, 'large'].map((size) => ({ size }));
const indexer = (settings) => ({ type: 'StringIndexer', inputCol: 'size', outputCol: 'index', ...settings });
const encoder = (settings) => ({ type: 'OneHotEncoder', inputCol: 'index', outputCol: 'features', ...settings });

test("unset, an unseen or null category is missing, all zeros at Spark's width, and reported once", async () => {
  const fitted = await fitStages({ ...sizes, stages: [indexer(), encoder()] });
  expect((await transformRows(fitted, scored, 'index')).values).toEqual([0, NaN, NaN, 1]);
  const { values, notes } = await transformRows(fitted, scored);
  expect(values.map(String)).toEqual(['1,0', '0,0', '0,0', '0,1']);
  expect(describeNotes(mergeNotes(structuredClone(notes), notes))).toEqual([
    'Column "size" has a value that training did not see in 2 rows, such as "extra-large". It counts as missing.',
    'Column "size" is null in 2 rows. It counts as missing.',
  ]);
});

test('the saved policy decides: error names the column and value, and skip and keep count rows', async () => {
  const under = async (handleInvalid) =>
    transformRows(await fitStages({ ...sizes, stages: [indexer({ handleInvalid })] }), scored, 'index');
  await expect(under('error')).rejects.toMatchObject({
    code: 'BAD_VALUE',
    message: expect.stringMatching(/"size" holds "extra-large"/),
  });
  expect(await under('skip')).toMatchObject({
    values: [0, 1],
    kept: Int32Array.of(0, 3),
    notes: [{ kind: 'skipped', count: 2 }],
  });
  expect(await under('keep')).toMatchObject({ values: [0, 3, 3, 1], kept: null, notes: [{ kind: 'kept', count: 2 }] });
});

test('rows that two stages drop are told by their place in the input', async () => {
  const stages = [
    indexer({ handleInvalid: 'skip' }),
    { type: 'VectorAssembler', inputCols: ['index', 'x'], outputCol: 'features', handleInvalid: 'skip' },
  ];
  const fitted = await fitStages({ types: { size: 'text', x: 'DOUBLE' }, rows: [{ size: 'a', x: 1 }], stages });
  const rows = [
    ['b', 1],
    ['a', null],
    ['a', 3],
    [null, 4],
    ['a', 5],
  ].map(([size, x]) => ({ size, x }));
  expect(await transformRows(fitted, rows)).toMatchObject({
    values: [
      [0, 3],
      [0, 5],
    ],
    kept: Int32Array.of(2, 4),
  });
});

test('unset, the assembler passes null, NaN and infinity on, and never as 0', async () => {
  const rows = [1, null, NaN, Infinity, 0].map((a) => ({ a, k: a === null ? null : 2 }));
  const stages = [{ type: 'VectorAssembler', inputCols: ['a', 'k'], outputCol: 'features' }];
  const { values } = await transformRows(await fitStages({ types: { a: 'DOUBLE', k: 'INTEGER' }, rows, stages }), rows);
  expect(values).toEqual([
    [1, 2],
    [NaN, NaN],
    [NaN, 2],
    [Infinity, 2],
    [0, 2],
  ]);
});

test('unset, a value outside the splits, or null or NaN, is a missing bucket', async () => {
  const stages = [{ type: 'Bucketizer', inputCol: 'x', outputCol: 'features', splits: [0, 1, 2] }];
  const rows = [-0, 2, 2.5, null, NaN].map((x) => ({ x }));
  const { values, notes } = await transformRows(await fitStages({ types: { x: 'DOUBLE' }, rows, stages }), rows);
  expect(values).toEqual([0, 1, NaN, NaN, NaN]);
  expect(notes).toMatchObject([
    { kind: 'unseen', count: 1, example: '2.5' },
    { kind: 'missing', count: 2 },
  ]);
});

test('a null text has no tokens, where an empty one has one', async () => {
  const stages = [
    { type: 'Tokenizer', inputCol: 'text', outputCol: 'words' },
    { type: 'HashingTF', inputCol: 'words', outputCol: 'features', numFeatures: 1 },
  ];
  const rows = ['a b', null, '', 'a b', null].map((text) => ({ text }));
  const fitted = await fitStages({ types: { text: 'text' }, rows, stages });
  expect((await transformRows(fitted, rows, 'words')).values).toEqual([['a', 'b'], [], [''], ['a', 'b'], []]);
  expect(await transformRows(fitted, rows)).toMatchObject({
    values: [[2], [0], [1], [2], [0]],
    notes: [{ kind: 'missing', count: 2 }],
  });
});

test('a scaler learns from the values that are there, and refuses an infinite one by name', async () => {
  const stages = [
    { type: 'VectorAssembler', inputCols: ['x'], outputCol: 'v' },
    { type: 'StandardScaler', inputCol: 'v', outputCol: 'features', withMean: true },
  ];
  const rows = [1, null, 3, 5].map((x) => ({ x }));
  const fitted = await fitStages({ types: { x: 'DOUBLE' }, rows, stages });
  expect((await transformRows(fitted, rows)).values.flat()).toEqual([-1, NaN, 0, 1]);
  await expect(fitStages({ types: { x: 'DOUBLE' }, rows: [...rows, { x: Infinity }], stages })).rejects.toThrow(
    /cannot scale "x"/,
  );
});

test('another spelling of a known number is that category, unless handleInvalid is set', async () => {
  const rows = ['1', '2.50', '007', '12345678901234567890', '1.1', '1.10'].map((size) => ({ size }));
  const given = ['1.0', '+1', '1e0', '2.5', '7', '01', '12345678901234567891', '1.100', '1.10'].map((size) => ({
    size,
  }));
  const labelsUnder = async (settings) => {
    const fitted = await fitStages({ types: sizes.types, rows, stages: [indexer(settings)] });
    const { values, field } = await transformRows(fitted, given, 'index');
    return values.map((index) => field.levels[index]);
  };
  expect(await labelsUnder({})).toEqual(['1', '1', '1', '2.50', undefined, undefined, undefined, undefined, '1.10']);
  expect(await labelsUnder({ handleInvalid: 'keep' })).toEqual([...Array(8).fill('__unknown'), '1.10']);
});

test('categories are plain text, and ties go in UTF-16 order', async () => {
  const rows = ['\uff5e', '😀', '__proto__', '', '$number', 'constructor'].map((size) => ({ size }));
  const fitted = await fitStages({ types: sizes.types, rows, stages: [indexer()] });
  expect((await transformRows(fitted, rows, 'index')).values).toEqual([5, 4, 2, 0, 1, 3]);
});
