import { readdirSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Cache } from '../../data/etl/cache.js';
import { LocalStorage } from '../../data/storage/local.js';
import { folderWith } from '../support/folders.js';
import { etlOn } from './harness.js';

/** Notes which inputs are read. */
class Watched extends LocalStorage {
  inputs = new Set();
  note(uri) {
    if (uri.endsWith('.csv')) this.inputs.add(basename(uri));
  }
  read(uri) {
    this.note(uri);
    return super.read(uri);
  }
  readRange(file, start, end) {
    this.note(file.uri);
    return super.readRange(file, start, end);
  }
  open(file) {
    this.note(file.uri);
    return super.open(file);
  }
}

const TOTAL = ['SELECT sum(x)::DOUBLE AS x FROM t'];

function setting() {
  const folder = folderWith({ 'a.csv': 'x\n1\n2\n', 'b.csv': 'x\n10\n' });
  const store = folderWith({ 'k=[1]/keep': '' });
  const run = async (steps, options) => {
    const storage = new Watched();
    const { values } = await etlOn(folder, { store: join(store, 'k=[1]'), storage, ...options }).pages(steps);
    return { x: values('train', 'x'), read: [...storage.inputs].sort() };
  };
  return { run, store: join(store, 'k=[1]'), write: (name, text) => writeFileSync(join(folder, name), text) };
}

test.each([
  ['row-wise', ['SELECT x FROM t'], [1, 2, 10], [1, 2, 10, 100], [5, 10, 100]],
  ['merged', TOTAL, [13], [113], [115]],
  ['whole', ['SELECT median(x) AS x FROM t'], [2], [6], [10]],
])('a rerun of a %s step reads only the files that are new or changed', async (_, steps, first, added, changed) => {
  const { run, write } = setting();
  expect(await run(steps)).toEqual({ x: first, read: ['a.csv', 'b.csv'] });
  expect(await run(steps, { time: '2020-01-01T00:00:00Z' })).toEqual({ x: first, read: [] });
  write('c.csv', 'x\n100\n');
  expect(await run(steps)).toEqual({ x: added, read: ['c.csv'] });
  write('a.csv', 'x\n5\n');
  expect(await run(steps)).toEqual({ x: changed, read: ['a.csv'] });
});

test('other SQL, or a file that widens the schema, has every file read again', async () => {
  const { run, write } = setting();
  await run(TOTAL);
  expect(await run(['SELECT sum(x + 1)::DOUBLE AS x FROM t'])).toEqual({ x: [16], read: ['a.csv', 'b.csv'] });
  write('c.csv', 'x\n0.5\n');
  expect(await run(TOTAL)).toEqual({ x: [13.5], read: ['a.csv', 'b.csv', 'c.csv'] });
});

test('an interrupted run goes on from the partitions that it finished', async () => {
  const { run } = setting();
  const around = (activity, task, attempt) =>
    activity === 'storePiece' && task === 0 ? Promise.reject(new Error('killed')) : attempt();
  await expect(run(TOTAL, { around })).rejects.toThrow('killed');
  expect(await run(TOTAL)).toEqual({ x: [13], read: ['a.csv'] });
});

test('a late attempt cannot spoil its retry, and neither it nor a failed one leaves files', async () => {
  const storage = new LocalStorage();
  const store = folderWith();
  const cache = new Cache(storage, store);
  const attempt = (text, then) =>
    cache.ensure('key', async (folder) => {
      await then?.();
      await storage.write(join(folder, 'part'), text);
      if (text === 'failed') throw new Error(text);
      return text;
    });
  await expect(attempt('failed')).rejects.toThrow('failed');
  const late = await attempt('late', () => attempt('retry'));
  expect([late.value, String(await storage.read(join(late.folder, 'part')))]).toEqual(['retry', 'retry']);
  expect((await storage.list(store)).map(({ uri }) => basename(uri)).sort()).toEqual(['done.json', 'part']);
});

test('pruning removes what no later run has used, and nothing else', async () => {
  const { run, store, write } = setting();
  const cache = new Cache(new LocalStorage(), store);
  await run(['SELECT x FROM t']);
  await run(TOTAL);
  await sleep(5);
  const between = Date.now();
  await run(TOTAL);
  expect((await cache.prune(between)).entries).toBe(2);
  write('c.csv', 'x\n100\n');
  expect(await run(TOTAL)).toEqual({ x: [113], read: ['c.csv'] });
  await cache.prune(Date.now() + 1);
  expect(readdirSync(join(store, 'cache/v1/entries'))).toEqual([]);
  expect((await run(TOTAL)).read).toHaveLength(3);
});

test('the size of a message does not grow with the number of files', async () => {
  const largest = async (count) => {
    const etl = etlOn(
      folderWith(
        Object.fromEntries(Array.from({ length: count }, (_, at) => [`${'long'.repeat(50)}${at}.csv`, 'x\n1\n'])),
      ),
    );
    expect((await etl.pages(TOTAL)).values('train', 'x')).toEqual([count]);
    return Math.max(...etl.messageBytes);
  };
  expect((await largest(12)) - (await largest(1))).toBeLessThan(5);
});
