import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NUMBER_ARRAYS } from '../../data/batch/column.js';
import { conformBatch } from '../../data/batch/conform.js';
import { vectorField } from '../../data/batch/lists.js';
import { rowsToBatch } from '../../data/batch/rows.js';
import { scoreNames } from '../../data/batch/score-names.js';
import { textColumn } from '../../data/batch/text.js';
import { tableOf } from './values.js';

const fieldOf = (type) =>
  type === 'vector'
    ? vectorField('x', 3)
    : type in NUMBER_ARRAYS
      ? { kind: 'number', name: 'x', type }
      : { kind: type, name: 'x' };
const read = (type, values, zone) =>
  tableOf([
    rowsToBatch(
      values.map((x) => ({ x })),
      [fieldOf(type)],
      zone,
    ),
  ]).x;

function conform(from, values, to) {
  const nulls = values.includes(null) ? Uint8Array.from(values, (value) => value === null) : null;
  const column =
    from === 'text'
      ? textColumn(values)
      : { kind: 'number', type: from, values: NUMBER_ARRAYS[from].from(values, (value) => value ?? '0'), nulls };
  return tableOf([conformBatch({ rows: values.length, columns: new Map([['X', column]]) }, [fieldOf(to)])]).x;
}

test.each([
  ['text', [1, 1n, '1', 1.5, true, '007', null], ['1', '1', '1', '1.5', 'true', '007', null]],
  ['INTEGER', [1, '1.0', ' 12e1 ', -3n, '', null], [1, 1, 120, -3, null, null]],
  ['BIGINT', ['9007199254740993', 9007199254740993n], [9007199254740993n, 9007199254740993n]],
  ['DOUBLE', ['.5', '-inf', 'NaN', 2n], [0.5, -Infinity, NaN, 2]],
  ['FLOAT', [0.1], [0.10000000149011612]],
  ['BOOLEAN', [true, 'FALSE', 1, '0'], [1, 0, 1, 0]],
  ['DATE', ['1970-01-03', new Date('1969-12-31'), '1970-01-02 00:00:00'], [2, -1, 1]],
  ['TIMESTAMP', ['1970-01-01 00:00:01.000002', '1970-01-01T02:00+02:00', new Date(5)], [1000002n, 0n, 5000n]],
  ['tokens', [['a', 'é'], [], null], [['a', 'é'], [], null]],
  [
    'vector',
    [[1, null, 3], { indices: [2], values: [7] }],
    [
      [1, NaN, 3],
      [0, 0, 7],
    ],
  ],
])('rows give a %s column', (type, values, expected) => {
  expect(read(type, values)).toEqual(expected);
});

test.each([
  ['INTEGER', 2.5],
  ['INTEGER', '2.0000000000000000001'],
  ['INTEGER', 2 ** 31],
  ['BIGINT', 2 ** 53],
  ['BIGINT', 2n ** 63n],
  ['DOUBLE', '12,5'],
  ['DOUBLE', '0x10'],
  ['DOUBLE', 2n ** 53n + 1n],
  ['DOUBLE', '1e999'],
  ['DOUBLE', {}],
  ['FLOAT', 1e39],
  ['BOOLEAN', 2],
  ['DATE', '2023-02-30'],
  ['DATE', '01/02/2024'],
  ['DATE', '2024-01-01 10:00'],
  ['TIMESTAMP', 1700000000],
  ['text', 2 ** 60],
  ['text', ['a']],
  ['tokens', 'a b'],
  ['vector', [[1, 2]]],
  ['vector', { indices: [3], values: [1] }],
])('a %s refuses %s by row and column', (type, bad) => {
  expect(() => read(type, [type === 'vector' ? [0, 0, 0] : null, bad])).toThrow(/^rows\[1\]: column "x" holds /);
});

test('an instant moves to the wall clock on both sides of a clock change', () => {
  const instants = [new Date('2024-03-10T06:59:00Z'), '2024-03-10T07:00:00Z', '2024-03-10 02:30'];
  const expected = ['01:59', '03:00', '02:30'].map((time) => BigInt(Date.parse(`2024-03-10T${time}Z`)) * 1000n);
  expect(read('TIMESTAMP', instants, 'America/New_York')).toEqual(expected);
});

test('an absent key is an error that names it, even one that every object inherits', () => {
  expect(() => rowsToBatch([{ x: 1 }, { y: 1 }], [fieldOf('DOUBLE')])).toThrow('rows[1] has no column "x"');
  expect(() => rowsToBatch([{}], [{ kind: 'text', name: 'constructor' }])).toThrow('no column "constructor"');
  expect(tableOf([rowsToBatch([{ X: 4, extra: {} }], [fieldOf('DOUBLE')])])).toEqual({ x: [4] });
});

test('a whole number is the same value from any type to any other', () => {
  const as = { INTEGER: Number, BIGINT: BigInt, FLOAT: Number, DOUBLE: Number, text: String };
  const type = fc.constantFrom(...Object.keys(as));
  const wholes = fc.array(fc.option(fc.integer({ min: -(2 ** 24), max: 2 ** 24 })), { minLength: 1 });
  fc.assert(
    fc.property(type, type, wholes, (from, to, values) => {
      const typed = (name) => values.map((value) => (value === null ? null : as[name](value)));
      expect(conform(from, typed(from), to)).toEqual(typed(to));
    }),
    { seed: 1, numRuns: 400 },
  );
});

test('conforming keeps long ids, floats and dates as they are written', () => {
  expect(conform('BIGINT', [9007199254740993n], 'text')).toEqual(['9007199254740993']);
  expect(conform('DOUBLE', [-(2 ** 40) - 1], 'BIGINT')).toEqual([-(2n ** 40n) - 1n]);
  expect(conform('FLOAT', [0.1], 'text')).toEqual(['0.1']);
  expect(conform('DATE', [-1], 'text')).toEqual(['1969-12-31']);
  expect(conform('DATE', [1], 'TIMESTAMP')).toEqual([86_400_000_000n]);
  expect(conform('INTEGER', [null], 'DATE')).toEqual([null]);
});

test.each([
  ['DOUBLE', 5.7, 'BIGINT'],
  ['BIGINT', 2n ** 53n + 1n, 'DOUBLE'],
  ['INTEGER', 2 ** 24 + 1, 'FLOAT'],
  ['BIGINT', 2n ** 31n, 'INTEGER'],
  ['TIMESTAMP', 1n, 'DATE'],
  ['text', 'many', 'DOUBLE'],
  ['INTEGER', 5, 'DATE'],
])('conforming refuses to change the %s %s to fit a %s', (from, value, to) => {
  expect(() => conform(from, [value], to)).toThrow('The column "x" holds');
});

test("sparse rows take the model's width, and dense rows of another width are refused", () => {
  const wide = (x) => rowsToBatch([{ x }], [vectorField('x', 5)]);
  const sparse = wide({ indices: [1, 4], values: [7, 8] });
  expect(tableOf([conformBatch(sparse, [vectorField('x', 3)])]).x).toEqual([[0, 7, 0]]);
  expect(tableOf([conformBatch(sparse, [vectorField('x', 6)])]).x).toEqual([[0, 7, 0, 0, 8, 0]]);
  expect(() => conformBatch(wide([1, 2, 3, 4, 5]), [vectorField('x', 3)])).toThrow('lists of 5 numbers');
});

test("scores never take the name of an input column, or each other's", () => {
  expect(scoreNames(['a'], ['prediction', 'probability_A', 'probability_a'])).toEqual([
    'prediction',
    'probability_A',
    'probability_a_2',
  ]);
  expect(scoreNames(['Prediction'], ['prediction', 'probability_1'])).toEqual([
    'scored_prediction',
    'scored_probability_1',
  ]);
  expect(scoreNames(['prediction', 'scored_prediction'], ['prediction'])).toEqual(['scored_scored_prediction']);
});
