import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { LocalStorage } from '../../data/storage/local.js';
import { folderWith } from '../support/folders.js';

// As exFAT answers on Linux.
vi.mock('node:fs/promises', async (original) => ({
  ...(await original()),
  link: () => Promise.reject(Object.assign(new Error('operation not permitted'), { code: 'EPERM' })),
}));

test('a file system without hard links is named as the cause, and nothing is left on it', async () => {
  const folder = folderWith();
  await expect(new LocalStorage().create(join(folder, 'a.json'), '{}')).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringContaining('hard links'),
  });
  expect(readdirSync(folder)).toEqual([]);
});
