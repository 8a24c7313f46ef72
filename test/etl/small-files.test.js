import { appendFileSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { run } from '../../apps/library/index.js';
import { packFiles } from '../../data/sources/packs.js';
import { LocalStorage } from '../../data/storage/local.js';
import { read } from '../sources/read.js';
import { folderWith } from '../support/folders.js';
import { deltaMetadata, deltaProtocol, deltaTable, range, readTable, writeParquet } from '../tables/support.js';
import { etlOn } from './harness.js';

const nameOf = (at) => `f${String(at).padStart(4, '0')}`;
const filesOf = (count, entryOf) => Object.fromEntries(Array.from({ length: count }, (_, at) => entryOf(at)));
const idsOf = (at) => [3 * at, 3 * at + 1, 3 * at + 2];
const csvOf = (at) =>
  `id,x\n${idsOf(at)
    .map((id) => `${id},${id}.5\n`)
    .join('')}`;
const csvFiles = (count) => filesOf(count, (at) => [`${nameOf(at)}.csv`, csvOf(at)]);
const queryOf = (at, more = '') =>
  `SELECT range AS id, range + 0.5::DOUBLE AS x ${more} FROM range(${3 * at}, ${3 * at + 3})`;
const firstColumn = ({ rows }) => rows.map(([id]) => Number(id));
const asText = (rows) => rows.map((row) => row.map(String));

/** A source read in packs must have the rows, order and keys that its files have when each is read alone. */
async function expectAsUnpacked(path, settings = {}) {
  const packed = await etlOn(path).table({ sources: { t: { path, ...settings } } });
  const apart = await read({ path, ...settings });
  expect([asText(packed.rows), packed.keys]).toEqual([asText(apart.rows), apart.keys]);
  expect(packed.ref).toMatchObject({ partitions: 1, rows: { read: apart.read, rejected: apart.rejected.length } });
  return packed;
}

test('packs keep the order, stay within their size, and change only near a file that is added', () => {
  const sizes = fc.array(fc.oneof({ weight: 30, arbitrary: fc.nat(300_000) }, fc.nat(4e6)), {
    minLength: 900,
    maxLength: 1200,
  });
  fc.assert(
    fc.property(sizes, fc.nat(899), fc.nat(), (all, added, salt) => {
      const files = all.map((bytes, at) => ({ name: `${nameOf(at)}-${salt}`, bytes }));
      const packs = packFiles(files);
      expect(packs.flat()).toEqual(files);
      for (const pack of packs) {
        expect(pack.length).toBeLessThanOrEqual(256);
        expect(pack.reduce((sum, { bytes }) => sum + bytes, 0)).toBeLessThanOrEqual(2 ** 24);
      }
      expect(packs.length).toBeLessThan(files.length / 8);
      const namesOf = (pack) => pack.map(({ name }) => name).join();
      const before = new Set(packFiles(files.toSpliced(added, 1)).map(namesOf));
      const changed = packs.filter((pack) => !before.has(namesOf(pack))).flat();
      expect(changed.filter((file) => Math.abs(files.indexOf(file) - added) > 256)).toEqual([]);
    }),
    { seed: 1, numRuns: 15 },
  );
});

test('text files of many dialects, formats and folders are one partition with the same rows', async () => {
  const forms = [
    (at) => ['csv', csvOf(at)],
    (at) => ['csv.gz', gzipSync(csvOf(at))],
    (at) => ['csv', csvOf(at).replaceAll(',', ';').replaceAll('.', ',').trimEnd()],
    (at) => ['csv', Buffer.from(`\ufeff${csvOf(at)}`, 'utf16le')],
    (at) => [
      'csv',
      `x,id,note\n${idsOf(at)
        .map((id) => `${id}.5,${id},"a\nb"\n`)
        .join('')}`,
    ],
    (at) => [
      'jsonl',
      idsOf(at)
        .map((id) => `{"id":${id},"x":${id}.5}\n`)
        .join(''),
    ],
    (at) => [
      'jsonl',
      idsOf(at)
        .map((id) => `{"id":${id},"x":${id}.5,"tags":["a"]}\n`)
        .join(''),
    ],
  ];
  for (const kinds of [4, forms.length]) {
    const files = filesOf(42, (at) => {
      const [ending, content] = forms[Math.floor(at / 3) % kinds](at);
      return [`day=${10 + (at >> 1)}/${nameOf(at)}.${ending}`, content];
    });
    const table = await expectAsUnpacked(folderWith({ ...files, 'day=11/empty.csv': 'id,x\n' }));
    expect(table.rows.map((row) => [row[0], row[1], row.at(-1)].map(Number))).toEqual(
      range(0, 126).map((id) => [id, id + 0.5, 10 + Math.floor(id / 6)]),
    );
  }
});

test('Parquet files of one schema or several are one partition with the same rows', async () => {
  const extras = [
    () => ", 'n' || range AS note",
    (at) => ['', ', NULL::INT AS n', ', 1 AS n', ', 7 AS file_index'][(at >> 2) % 4],
  ];
  for (const extra of extras) {
    const folder = folderWith();
    await writeParquet(
      folder,
      filesOf(36, (at) => [`k=${10 + (at >> 1)}/[${nameOf(at)}].parquet`, queryOf(at, extra(at))]),
    );
    expect(firstColumn(await expectAsUnpacked(folder))).toEqual(range(0, 108));
    writeFileSync(join(folder, 'k=12/broken.parquet'), 'PAR1\0\0\0\0\0\0\0\0\x04\0\0\0PAR1');
    await expect(etlOn(folder).table({})).rejects.toThrow(/broken\.parquet cannot be read as Parquet/);
  }
});

test('a bad row in a pack is named by its own file and line, or set aside', async () => {
  const files = {
    ...csvFiles(40),
    'f0007.csv': 'id,x\n21,1\n22,2,3\n23,3\n',
    'f0030.csv': 'id,x\n90,1\n91,2\n99999,3\n',
  };
  const path = folderWith(files);
  await expect(etlOn(path).table({})).rejects.toThrow(/f0007\.csv, line 3: the row has 3 fields/);
  const lenient = { onBadRow: 'skip', maxBadShare: 0.1 };
  const kept = await expectAsUnpacked(path, { ...lenient, columns: { id: 'SMALLINT' } });
  expect(firstColumn(kept)).toEqual(range(0, 120).filter((id) => id !== 22 && id !== 92));
  const failing = { sources: { t: { path, ...lenient } }, etl: ['SELECT id::SMALLINT AS small FROM t'] };
  await expect(etlOn(path).pages(failing)).rejects.toThrow(/"s0", on \S+f0030\.csv, failed/);
});

test('the cache has two entries for each pack, and a new file has only its neighbours read again', async () => {
  const [folder, store] = [folderWith(csvFiles(1000)), folderWith()];
  const filesRead = new Set();
  const storage = new LocalStorage();
  storage.readRange = (file, ...rest) => {
    if (file.uri.startsWith(folder)) filesRead.add(file.uri);
    return LocalStorage.prototype.readRange.call(storage, file, ...rest);
  };
  const pages = () => etlOn(folder, { store, storage }).pages({}, { test: 0.2, seed: 1 });
  const first = await pages();
  expect(first.train.length).toBeLessThan(16);
  expect(readdirSync(join(store, 'cache/v1/entries')).length).toBe(2 * first.train.length);

  filesRead.clear();
  writeFileSync(join(folder, 'f0500b.csv'), csvOf(1000));
  const second = await pages();
  expect(filesRead).toContain(join(folder, 'f0500b.csv'));
  expect(filesRead.size).toBeLessThanOrEqual(257);
  for (const side of ['train', 'test'])
    expect(second.values(side, 'id').filter((id) => id < 3000)).toEqual(first.values(side, 'id'));
});

test('small files are trained on, and scored in order', async () => {
  const [path, out] = [folderWith(csvFiles(40)), join(folderWith(), 'scores.csv')];
  const pipeline = {
    name: 'line',
    sources: { t: { path } },
    model: { type: 'LinearRegression', labelCol: 'x' },
    score: { out },
  };
  await run(pipeline, { store: folderWith(), threads: 2 });
  const rows = readFileSync(out, 'utf8')
    .trim()
    .split('\n')
    .slice(1)
    .map((line) => line.split(',').map(Number));
  expect(rows.map(([id, , prediction]) => [id, Math.round(2 * prediction)])).toEqual(
    range(0, 120).map((id) => [id, 2 * id + 1]),
  );
});

test("a Delta table's small files keep their partition values, later columns and row keys", async () => {
  const table = await deltaTable(
    filesOf(40, (at) => [`${nameOf(at)}.parquet`, queryOf(at, at < 25 ? '' : ", 'new' AS note")]),
  );
  const adds = range(0, 40).map((at) =>
    table.add(`${nameOf(at)}.parquet`, {
      stats: { numRecords: 3 },
      partitionValues: { day: at === 5 ? null : `${at >> 1}` },
    }),
  );
  const metadata = deltaMetadata(
    { id: 'long', x: 'double', note: 'string', day: 'integer' },
    { partitionColumns: ['day'] },
  );
  table.commit(deltaProtocol(), metadata, ...adds.slice(0, 20));
  table.commit(...adds.slice(20));
  const [apart, packed] = [await readTable(table.path, { version: 0 }), await readTable(table.path)];
  expect([apart.ref.partitions, packed.ref.partitions]).toEqual([20, 1]);
  expect(packed.rows).toEqual(
    range(0, 120).map((id) => [
      `${id}`,
      id + 0.5,
      id < 75 ? null : 'new',
      Math.floor(id / 3) === 5 ? null : Math.floor(id / 6),
    ]),
  );
  expect(packed.keys.slice(0, 60)).toEqual(apart.keys);
  rmSync(join(table.path, 'f0031.parquet'));
  await expect(readTable(table.path)).rejects.toThrow(/f0031\.parquet is part of this version/);
});

test.each([
  ['gzip', 'big.csv.gz', (text) => gzipSync(text, { level: 0 })],
  ['windows-1252', 'big.csv', (text) => Buffer.from(text, 'latin1')],
])('a large file in %s is cut as its plain text is', async (_, name, encode) => {
  const text = `id,name\n${range(0, 11_000)
    .map((id) => `${id},"café\n${'x'.repeat(1000)}"\n`)
    .join('')}`;
  const sql = 'SELECT id, name[:4] AS name FROM t';
  const plain = await etlOn(folderWith({ 'big.csv': text })).table(sql);
  const [folder, stores] = [folderWith({ [name]: encode(text) }), folderWith()];
  const expectPlainRows = async (store) => {
    const { ref, rows, keys } = await etlOn(folder, { store: join(stores, store) }).table(sql);
    expect([ref.partitions, JSON.stringify([rows, keys]) === JSON.stringify([plain.rows, plain.keys])]).toEqual([
      2,
      true,
    ]);
  };
  await expectPlainRows('first');
  renameSync(join(stores, 'first'), join(stores, 'moved'));
  await expectPlainRows('moved');
  const copy = readdirSync(join(stores, 'moved'), { recursive: true }).find((path) => path.includes('decoded-from'));
  appendFileSync(join(stores, 'moved', copy), 'damage');
  await expectPlainRows('moved');
});
