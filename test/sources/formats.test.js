import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import {
  Field,
  makeData,
  makeVector,
  Struct,
  Table,
  TimestampMicrosecond,
  tableFromArrays,
  tableToIPC,
} from 'apache-arrow';
import { expect, test } from 'vitest';
import { SPARSE_VECTOR_TYPE } from '../../spec/columns.js';
import { read, readFiles } from './read.js';

const fixture = (name) => fileURLToPath(new URL(`../fixtures/sources/${name}`, import.meta.url));

test.each(['types-uncompressed.arrow', 'types-lz4.arrow', 'types-zstd.arrow', 'types-stream.arrows'])(
  '%s gives the table that pyarrow wrote as Parquet',
  async (name) => {
    const { types, rows } = await read({ path: fixture('types.parquet') });
    const bytes = readFileSync(fixture(name));
    for (const data of [bytes, gzipSync(bytes)]) {
      const table = await readFiles({ data });
      expect({ ...table.types, point: table.types.point.replaceAll('"', '') }).toEqual(types);
      expect(table.rows).toEqual(rows);
    }
    await expect(readFiles({ [name]: bytes.subarray(0, -40) })).rejects.toMatchObject({
      code: 'BAD_FILE',
      message: expect.stringMatching(/truncated/),
    });
  },
);

test('a large Arrow file is cut at its record batches', async () => {
  const batchOf = (first) =>
    tableFromArrays({ id: Int32Array.from({ length: 400_000 }, (_, at) => first + at) }).batches[0];
  const bytes = tableToIPC(new Table([batchOf(0), batchOf(400_000)]), 'file');
  expect((await readFiles({ 'a.arrow': bytes }, {}, { select: 'min(id), max(id)' })).rows).toEqual([
    [0, 399_999],
    [400_000, 799_999],
  ]);
});

test('a timestamp inside an Arrow struct keeps its microseconds', async () => {
  const at = makeData({ type: new TimestampMicrosecond(), data: BigInt64Array.of(1_717_236_000_123_456n, -1n) });
  const event = makeVector(makeData({ type: new Struct([new Field('at', at.type)]), length: 2, children: [at] }));
  const { rows } = await readFiles(
    { 'a.arrow': tableToIPC(new Table({ event }), 'file') },
    {},
    { select: 'epoch_us(event.at)' },
  );
  expect(rows).toEqual([[1_717_236_000_123_456], [-1]]);
});

test('JSON types hold for the whole file and lose nothing', async () => {
  const lines = [
    ...Array(30_000).fill('{"x":5,"id":1,"long":1,"at":{"a":1}}'),
    '{"X":5.7,"id":12345678901234567890123,"long":9007199254740993,"at":{"b":["c"]},"late":"007"}',
    '{"x":NaN,"long":"NA","mixed":1}',
    '{"x":-Infinity,"mixed":"b"}',
  ];
  const { types, rows } = await readFiles({ 'a.json': lines.join('\n') });
  expect(types).toMatchObject({ x: 'DOUBLE', id: 'VARCHAR', long: 'BIGINT', late: 'VARCHAR', mixed: 'VARCHAR' });
  expect(rows.slice(-3)).toEqual([
    [5.7, '12345678901234567890123', '9007199254740993', { a: null, b: ['c'] }, '007', null],
    [null, null, null, null, null, '1'],
    ['-Infinity', null, null, null, null, 'b'],
  ]);
  await expect(readFiles({ 'a.json': '[\n{"a":1}\n]' })).rejects.toThrow(/one JSON array/);
});

test('libsvm gives sparse vectors of one size over all files, with indices from 0', async () => {
  const { types, rows } = await readFiles({
    'a.txt': '# made up\n+1 1:0.5 3:-2e3 # note\r\n-1\n',
    b: '2.5 qid:4\t7:1 \n',
  });
  expect(types).toEqual({ label: 'DOUBLE', features: SPARSE_VECTOR_TYPE });
  expect(rows).toEqual([
    [1, { size: 7, indices: [0, 2], values: [0.5, -2000] }],
    [-1, { size: 7, indices: [], values: [] }],
    [2.5, { size: 7, indices: [6], values: [1] }],
  ]);
  expect((await readFiles({ a: '1 0:4' }, { firstIndex: 0 })).rows).toEqual([
    [1, { size: 1, indices: [0], values: [4] }],
  ]);
});

test('two spellings of a JSON key in one object are refused, wherever in the file they first meet', async () => {
  for (const rows of [0, 30_000]) {
    const lines = ['{"e":1}', '{"E":2}', ...Array(rows).fill('{"e":3}'), '{"e":4,"E":5}'];
    await expect(readFiles({ 'a.jsonl': lines.join('\n') })).rejects.toMatchObject({
      code: 'AMBIGUOUS_INPUT',
      message: expect.stringMatching(/line (30,00)?3: .*"e".*"E"/),
    });
  }
});

test('JSON numbers that no one type holds are text, with a warning', async () => {
  expect(await readFiles({ 'a.jsonl': '{"x":0.5}\n{"x":9007199254740993}' })).toMatchObject({
    rows: [['0.5'], ['9007199254740993']],
    warnings: [expect.stringMatching(/"x" is read as text.*DOUBLE/)],
  });
});
