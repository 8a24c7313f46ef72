import { copyFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../support/folders.js';
import { parquetFolder, read, readCsv, readFiles, tableOf } from './read.js';

test('columns match by name, in any order and case, and widen', async () => {
  const { names, rows, warnings } = await readFiles({
    'a.csv': 'id,x,code\n1,5,7\n',
    'b.csv': 'CODE; X ;Id;extra\n007;5,7;2;y\n',
    'c.csv': 'id,x,code\n',
    'd.jsonl': '{"x":null,"id":3,"code":"k","extra":"z"}',
  });
  expect(names).toEqual(['id', 'x', 'code', 'extra']);
  expect(rows).toEqual([
    [1, 5, '7', null],
    [2, 5.7, '007', 'y'],
    [3, null, 'k', 'z'],
  ]);
  expect(warnings).toEqual([expect.stringMatching(/"extra" is not in .*a.csv/)]);
});

test('types that no type holds name both files, and a declared type settles it', async () => {
  for (const [first, second] of [
    ["'x'", '1.0::DOUBLE'],
    ['9007199254740993', '1.0::DOUBLE'],
  ]) {
    const path = await parquetFolder({ 'p1.parquet': `SELECT ${first} AS x`, 'p2.parquet': `SELECT ${second} AS x` });
    await expect(read({ path })).rejects.toMatchObject({
      code: 'SCHEMA_CLASH',
      message: expect.stringMatching(/p1.parquet but DOUBLE in .*p2.parquet/),
    });
    expect((await read({ path, columns: { x: 'VARCHAR' } })).rows).toEqual([[first.replaceAll("'", '')], ['1']]);
  }
});

test('decimals widen on both sides of the point, and a column of nulls takes any type', async () => {
  const path = await parquetFolder({
    'a.parquet': 'SELECT 1.25::DECIMAL(3,2) AS x',
    'b.parquet': 'SELECT 12345.5::DECIMAL(6,1) AS x',
    'c.parquet': 'SELECT NULL::VARCHAR AS x',
  });
  expect(await read({ path })).toMatchObject({ types: { x: 'DECIMAL(7,2)' }, rows: [['1.25'], ['12345.50'], [null]] });
});

test('a column that a model knew as text is read as text, and one that it knew as a number as a number', async () => {
  const expected = [
    { name: 'Size', type: 'VARCHAR' },
    { name: 'day', type: 'VARCHAR' },
    { name: 'x', type: 'DOUBLE' },
  ];
  expect(await readCsv('size,day,x\n1,01/02/2024,NA\n', {}, { expected })).toMatchObject({
    types: { x: 'DOUBLE' },
    rows: [['1', '01/02/2024', null]],
  });
  const json = await readFiles(
    { 'a.jsonl': '{"size":1.0,"day":"2024-01-02T03:04:05Z"}\n{"size":2.5}' },
    {},
    { expected },
  );
  expect(json.rows).toEqual([
    ['1', '2024-01-02T03:04:05Z'],
    ['2.5', null],
  ]);
  await expect(readCsv('size,x\n1,abc\n', {}, { expected })).rejects.toThrow(/line 2: column "x" holds "abc"/);
});

test('folder names become columns, typed over all the files', async () => {
  const { types, rows } = await readFiles({
    'month=01/zip=02134/day=2024-01-05/city=S%C3%A3o/a.csv': 'x\n1\n',
    'month=12/zip=10001/day=__HIVE_DEFAULT_PARTITION__/city=7/a.csv': 'x\n2\n',
  });
  expect(types).toEqual({ x: 'BIGINT', month: 'BIGINT', zip: 'VARCHAR', day: 'DATE', city: 'VARCHAR' });
  expect(rows).toEqual([
    [1, 1, '02134', '2024-01-05', 'São'],
    [2, 12, '10001', null, '7'],
  ]);
});

test('a glob takes what it matches, and hidden names are passed over', async () => {
  const names = ['a/1.csv', 'a/2.csv', 'a/deep/3.csv', 'b/4.csv', 'b/_5.csv', 'b/.6.csv', '_tmp/7.csv', '_k=1/8.csv'];
  const folder = folderWith(Object.fromEntries(names.map((name) => [`[x] 'é'/${name}`, `x\n${name.at(-5)}\n`])));
  const found = async (glob) => (await read({ path: join(folder, "[x] 'é'", glob) })).rows.map(([x]) => x).join('');
  expect(await found('')).toBe('81234');
  expect(await found('a/*.csv')).toBe('12');
  expect(await found('**/[2-4].csv')).toBe('234');
  expect(await found('{a,b}/[!2].csv')).toBe('14');
  expect(await found('?')).toBe('1234');
  expect(await found('b/_5.csv')).toBe('5');
  await expect(found('*.parquet')).rejects.toMatchObject({ code: 'NO_INPUT' });
});

test('a glob enters no folder that cannot hold a match', async () => {
  const folder = folderWith({ 'a.csv': 'x\n1\n', 'in/b.csv': 'x\n2\n', 'other/c.txt': '' });
  symlinkSync('loop', join(folder, 'other/loop'));
  expect((await read({ path: join(folder, '*.csv') })).rows).toEqual([[1]]);
  expect((await read({ path: join(folder, 'i?/**/*.csv') })).rows).toEqual([[2]]);
  await expect(read({ path: join(folder, '**/*.csv') })).rejects.toThrow(/other.loop is behind a loop/);
});

test('files with nothing in common are an error, not a table of nulls', async () => {
  await expect(readFiles({ 'a.csv': 'x,y\n1,2\n', 'notes.txt': 'About\nthis data\n' })).rejects.toThrow(
    /no column in common.*a.csv.*notes.txt/,
  );
});

test('a row keeps its key when its folder moves, a file is added or the format changes', async () => {
  const alone = await readFiles({ 'b.csv': 'x\n1\n2\n3\n' });
  // By the formula, from Python's hashlib.sha256(b'b'). Stored splits rest on these.
  expect(alone.keys).toEqual([1247391154, 1439555845, 1631690428]);
  const joined = await readFiles({ 'in/a.csv': 'x\n1\n', 'in/b.csv': 'x\n1\n2\n3\n' }, { path: 'in' });
  expect(joined.keys.slice(1)).toEqual(alone.keys);
  expect(new Set(joined.keys).size).toBe(4);
  expect((await read({ path: await parquetFolder({ 'b.parquet': 'FROM range(3)' }) })).keys).toEqual(alone.keys);
});

test("a file's partitions stay the same when another file is added", async () => {
  const path = folderWith({ 'b.csv': 'x\n1\n' });
  const before = await tableOf({ path });
  copyFileSync(join(path, 'b.csv'), join(path, 'a.csv'));
  expect((await tableOf({ path })).partitions[1]).toEqual(before.partitions[0]);
});

test('the members of structs match by name and widen, as columns do', async () => {
  const rows = [[{ n: 1, 'a, b': 'x', more: null }], [{ n: 2.5, 'a, b': null, more: [true] }]];
  const json = await readFiles({
    'a.jsonl': '{"place":{"n":1,"a, b":"x"}}',
    'b.jsonl': '{"place":{"more":[true],"n":2.5}}',
  });
  const path = await parquetFolder({
    'a.parquet': "SELECT {'n': 1, 'a, b': 'x'} AS place",
    'b.parquet': "SELECT {'more': [true], 'n': 2.5::DOUBLE} AS place",
  });
  expect([json.rows, (await read({ path })).rows]).toEqual([rows, rows]);
});
