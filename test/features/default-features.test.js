import fc from 'fast-check';
import { expect, test } from 'vitest';
import { textColumn } from '../../data/batch/text.js';
import { compile, fitStages, transformRows, valuesOf } from './support.js';

const types = { n: 'DOUBLE', flag: 'BOOLEAN', region: 'text', y: 'INTEGER' };
const rows = [
  { n: 1, flag: true, region: 'west', y: 0 },
  { n: null, flag: false, region: 'east', y: 1 },
  { n: 4, flag: true, region: 'west', y: 0 },
  { n: NaN, flag: true, region: 'north', y: 1 },
];
const scored = [
  { n: 7, flag: false, region: 'north' },
  { n: null, flag: null, region: 'south' },
];
const counting = (length, rowOf) => Array.from({ length }, (_, i) => rowOf(i));

test('for a linear model, text is one-hot and a missing number is the training mean, which is said', async () => {
  const fitted = await fitStages({ types, rows, exclude: ['Y'] });
  const { values, field, notes, reads } = await transformRows(fitted, scored);
  expect(values).toEqual([
    [7, 0, 0, 0, 1],
    [2.5, 0.75, 0, 0, 0],
  ]);
  expect(field.groups.at(-1)).toEqual({
    name: 'region',
    sources: ['region'],
    width: 3,
    categories: ['west', 'east', 'north'],
  });
  expect(fitted.warnings).toEqual([expect.stringMatching(/"n" has no value in 2 training rows. Its mean, 2.5,/)]);
  expect(notes.map(({ kind, column }) => `${kind} ${column}`)).toEqual(['filled n', 'filled flag', 'unseen region']);
  expect(reads.map(({ name }) => name)).toEqual(['n', 'flag', 'region']);
  expect(fitted.passes).toBe(1);
});

test('for trees, text is one slot with levels and what is missing stays so', async () => {
  const fitted = await fitStages({ types, rows, exclude: ['y'], target: 'trees' });
  const { values, field } = await transformRows(fitted, scored);
  expect(values).toEqual([
    [7, 0, 2],
    [NaN, NaN, NaN],
  ]);
  expect(field.groups.at(-1)).toEqual({
    name: 'region',
    sources: ['region'],
    width: 1,
    levels: ['west', 'east', 'north'],
  });
  expect(fitted.warnings).toEqual([]);
});

test('an infinite number reaches the learner, and does not spoil the mean', async () => {
  const given = [1, 3, Infinity, null].map((n) => ({ n }));
  const fitted = await fitStages({ types: { n: 'DOUBLE' }, rows: given });
  expect((await transformRows(fitted, given)).values.flat()).toEqual([1, 3, Infinity, 2]);
});

test('calendar parts are those of the UTC calendar, before 1970 and to the microsecond too', async () => {
  const fitted = await fitStages({
    types: { at: 'TIMESTAMP', on: 'DATE' },
    rows: [{ at: null, on: null }],
    target: 'trees',
  });
  const { transform } = await compile(fitted, ['features']);
  const hourEdge = fc.tuple(fc.bigInt(-20_000_000n, 70_000_000n), fc.constantFrom(-1n, 0n, 1_234_567n));
  await fc.assert(
    fc.asyncProperty(hourEdge, async ([hours, offset]) => {
      const date = new Date(Number(hours) * 3_600_000 + (offset < 0 ? -1 : 0));
      const day = [date.getUTCFullYear(), date.getUTCMonth() + 1, date.getUTCDate(), date.getUTCDay() || 7];
      const columns = new Map([
        [
          'at',
          { kind: 'number', type: 'TIMESTAMP', values: BigInt64Array.of(hours * 3_600_000_000n + offset), nulls: null },
        ],
        ['on', { kind: 'number', type: 'DATE', values: Int32Array.of(Math.floor(date / 86_400_000)), nulls: null }],
      ]);
      const { batch } = await transform({ rows: 1, columns });
      expect(valuesOf(batch.columns.get('features'), 1)).toEqual([[...day, date.getUTCHours(), ...day]]);
    }),
    { seed: 2, numRuns: 500 },
  );
});

test('for a linear model the year is a number and the cyclic parts are one-hot', async () => {
  const given = [{ at: '2024-02-29 23:30:00' }, { at: '2020-01-01 00:00:00' }, { at: null }];
  const { values, field } = await transformRows(await fitStages({ types: { at: 'TIMESTAMP' }, rows: given }), given);
  const names = field.groups.flatMap(({ name, categories }) => categories?.map((each) => `${name}=${each}`) ?? [name]);
  const set = values.map((row) =>
    Object.fromEntries(row.flatMap((value, slot) => (value ? [[names[slot], value]] : []))),
  );
  expect(set[0]).toEqual({
    'at.year': 2024,
    'at.month=2': 1,
    'at.day=29': 1,
    'at.weekday=Thursday': 1,
    'at.hour=23': 1,
  });
  expect(set[2]).toEqual({ 'at.year': 2022 });
});

test.each(['linear', 'trees'])(
  'ids and empty columns are named and left out, and constants do no harm: %s',
  async (target) => {
    const given = counting(200, (i) => ({
      id: `u${i}`,
      row: i,
      state: `s${i % 52}`,
      none: null,
      blank: null,
      same: 'x',
    }));
    const all = { id: 'text', row: 'BIGINT', state: 'text', none: 'INTEGER', blank: 'text', same: 'text' };
    const fitted = await fitStages({ types: all, rows: given, pageRows: 64, target });
    const { field, reads, values } = await transformRows(fitted, given);
    expect(reads.map(({ name }) => name)).toEqual(['row', 'state', 'same']);
    expect(field.groups[1].levels ?? field.groups[1].categories).toHaveLength(52);
    expect(values.flat().every(Number.isFinite)).toBe(true);
    expect(fitted.warnings.toSorted()).toEqual(
      [/"blank" has no values/, /"id" looks like an id/, /"none" has no values/, /"row" rises with every row/].map(
        (text) => expect.stringMatching(text),
      ),
    );
  },
);

test('past the cap the rarest categories share one level, which is said by column', async () => {
  const given = counting(5000, (i) => ({ zip: `z${i < 3000 ? i % 1000 : 1000 + (i % 1000)}` }));
  const fitted = await fitStages({ types: { zip: 'text' }, rows: given, pageRows: 700 });
  const { values, field } = await transformRows(
    fitted,
    ['z0', 'z1500', 'new', null].map((zip) => ({ zip })),
  );
  expect(values.map((row) => row.indexOf(1))).toEqual([0, 1000, 1000, -1]);
  expect(field.groups[0].categories).toHaveLength(1001);
  expect(
    (await fitStages({ types: { zip: 'text' }, rows: given, pageRows: 700, target: 'trees' })).stages[0].labels,
  ).toHaveLength(2000);
  expect(fitted.warnings).toEqual([expect.stringMatching(/"zip" has 2,000 distinct values. The rarest are pooled/)]);
});

test('a common value survives among more ids than are ever counted', async () => {
  const batches = counting(3, (page) => ({
    rows: 60_000,
    columns: new Map([['id', textColumn(counting(60_000, (i) => (i % 1000 === 999 ? 'guest' : `${page}-${i}`)))]]),
  }));
  const { stages, warnings } = await fitStages({ types: { id: 'text' }, batches });
  expect(stages[0].labels).toEqual(['guest']);
  expect(warnings).toEqual([
    expect.stringMatching(/like an id or free text \(more than 100,000 distinct values in 180,000 rows/),
  ]);
});

test('lists of words are counted, and a label called features keeps its name', async () => {
  const given = [
    { tags: ['b', 'a', 'b'], features: 1 },
    { tags: null, features: 0 },
  ];
  const fitted = await fitStages({
    types: { tags: 'tokens', features: 'INTEGER' },
    rows: given,
    exclude: ['features'],
  });
  expect((await transformRows(fitted, given, fitted.featuresCol)).values).toEqual([
    [2, 1],
    [0, 0],
  ]);
  expect((await transformRows(fitted, given, 'features')).values).toEqual([1, 0]);
});

test('data with nothing but a label is refused', async () => {
  await expect(fitStages({ types: { y: 'INTEGER' }, rows: [{ y: 1 }], exclude: ['y'] })).rejects.toThrow(
    /no column to learn from/,
  );
});
