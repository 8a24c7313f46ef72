import { join } from 'node:path';
import { expect, test } from 'vitest';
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
