import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Cache } from '../../data/etl/cache.js';
import { writeRecord } from '../../data/history/records.js';
import { LocalStorage } from '../../data/storage/local.js';
import { newRunId } from '../../orchestration/new-run.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { workFolders } from './support.js';

test('prune removes the work folder of an old run, and no other folder', async () => {
  const recent = newRunId();
  const names = [recent.replace(/^\d{4}/, '2001'), recent, 'notes'];
  const store = folderWith(Object.fromEntries(names.map((name) => [join('work', name, 'left.bin'), 'four'])));
  expect(await emberlineJson(['prune', '--store', store])).toEqual({ entries: 0, runs: 1, bytes: 4 });
  expect(workFolders(store)).toEqual([recent, 'notes']);
});

test('prune spares the work folder and the partitions of a run until it has ended', async () => {
  const [runId, storage] = [newRunId(), new LocalStorage()];
  const store = folderWith({ [join('work', runId, 'left.bin')]: 'four' });
  const cache = new Cache(storage, store);
  await cache.announce(['key']);
  await cache.ensure('key', async () => 1);
  const prunedWhen = async (status) => {
    await writeRecord(storage, store, { formatVersion: 1, runId, status, startedAt: new Date().toISOString() });
    return emberlineJson(['prune', '--days', '0', '--store', store]);
  };
  expect(await prunedWhen('running')).toEqual({ entries: 0, runs: 0, bytes: 0 });
  expect(await prunedWhen('failed')).toMatchObject({ entries: 1, runs: 1 });
});
