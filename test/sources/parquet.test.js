import { readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { LocalStorage } from '../../data/storage/local.js';
import { environment, parquetFolder, read, readFiles } from './read.js';

test('an integer file and a double file widen to doubles in either order', async () => {
  for (const [first, second] of [
    [5, 5.7],
    [5.7, 5],
  ]) {
    const query = (x) => `SELECT ${x}::${Number.isInteger(x) ? 'BIGINT' : 'DOUBLE'} AS x`;
    const { rows } = await read({
      path: await parquetFolder({ 'p1.parquet': query(first), 'p2.parquet': query(second) }),
    });
    expect(rows).toEqual([[first], [second]]);
  }
});

test('a large file is cut at row groups, and each row is in one partition', async () => {
  const path = await parquetFolder({ 'day=1/p.parquet': 'SELECT range AS id FROM range(1200000)' });
  const select = 'min(id), max(id), count(*), count(DISTINCT __emberline_key), min(day)';
  const { rows } = await read({ path }, { select });
  expect(rows).toEqual([
    [0, 491519, 491520, 491520, 1],
    [491520, 983039, 491520, 491520, 1],
    [983040, 1199999, 216960, 216960, 1],
  ]);
});

test('a truncated or empty file is refused by name and cause', async () => {
  const bytes = readFileSync(join(await parquetFolder({ 'a.parquet': 'FROM range(1000)' }), 'a.parquet'));
  await expect(readFiles({ 'a.parquet': bytes.subarray(0, -20) })).rejects.toThrow(
    /a.parquet has no Parquet footer: it is truncated/,
  );
  await expect(readFiles({ 'a.parquet': bytes, 'b.parquet': '' })).rejects.toThrow(/b.parquet is empty/);
  await expect(
    readFiles({ 'a.parquet': Buffer.from(bytes).fill(255, bytes.length - 100, bytes.length - 8) }),
  ).rejects.toThrow(/a.parquet cannot be read as Parquet/);
});

test('paths and names may hold anything', async () => {
  const folder = await parquetFolder({
    'a.parquet': 'SELECT 1 AS " it\'s ""名"" ", 2 AS file_row_number, 3 AS c0',
    'a1.parquet': 'SELECT 9',
  });
  const path = join(folder, "a[1] *'.parquet");
  renameSync(join(folder, 'a.parquet'), path);
  expect(await read({ path })).toMatchObject({ names: ['it\'s "名"', 'file_row_number', 'c0'], rows: [[1, 2, 3]] });
});

/** A store of blobs that are a local folder's files, which lists folders as empty blobs and counts what is fetched. */
function blobStore(folder) {
  const local = new LocalStorage();
  const pathOf = (uri) => uri.replace('https://account', folder);
  const blobOf = (file) => file && { ...file, uri: file.uri.replace(folder, 'https://account') };
  const marker = (uri) => ({ uri, bytes: 0, version: '1' });
  return {
    fetched: 0,
    stat: async (uri) => (uri.endsWith('/in') ? marker(uri) : blobOf(await local.stat(pathOf(uri)))),
    list: async (uri) => [
      marker(`${uri}/_SUCCESS`),
      marker(`${uri}/day=1`),
      ...(await local.list(pathOf(uri))).map(blobOf),
    ],
    readRange(file, start, end) {
      this.fetched += Math.min(end, file.bytes) - start;
      return local.readRange({ ...file, uri: pathOf(file.uri) }, start, end);
    },
  };
}

test('a remote folder gives only its data files, each fetched about once, by ranges', async () => {
  const folder = await parquetFolder({
    'in/day=1/p.parquet': 'SELECT range AS id FROM range(1200000)',
    'in2/q.parquet': 'SELECT -1 AS id',
  });
  const storage = blobStore(folder);
  const options = { env: environment({ storage }), select: 'sum(id * day)' };
  const { rows, partitions } = await read({ path: 'https://account/in' }, options);
  expect(rows.reduce((sum, [part]) => sum + part, 0)).toBe(600_000 * 1_199_999);
  expect(partitions.map(({ file }) => file.name)).toEqual(Array(3).fill('day=1/p.parquet'));
  expect(storage.fetched).toBeLessThan(partitions[0].file.bytes * 1.1);
  await expect(read({ path: 'https://account/none' }, options)).rejects.toMatchObject({ code: 'NO_INPUT' });
});
