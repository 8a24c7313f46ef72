import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { loadRunnable, loadSent, scoringPipeline } from '../../activities/run/prepare.js';
import { run } from '../../apps/library/index.js';
import { LocalStorage } from '../../data/storage/local.js';
import { folderWith } from '../support/folders.js';

const storage = new LocalStorage();

test("a model's folder beside a worker does not stand in for the stored model of that name", async () => {
  const cwd = folderWith({ 'churn/model.json': '{}' });
  const spy = vi.spyOn(process, 'cwd').mockReturnValue(cwd);
  onTestFinished(() => spy.mockRestore());
  const pipeline = { sources: { data: { path: 'a.csv' } }, score: { models: ['churn', './churn'], out: 'out' } };
  expect((await loadRunnable(pipeline, [], storage)).score.models).toEqual([join(cwd, 'churn'), join(cwd, 'churn')]);
  expect((await loadSent(pipeline, [], storage)).score.models).toEqual(['churn', join(cwd, 'churn')]);
  await expect(
    scoringPipeline({ model: 'churn', input: 'a.csv', out: 'out' }, join(cwd, 'store'), storage),
  ).rejects.toThrow(/no model "churn" in the store/);
});

test('a source is read with the types that the model was trained on, in whatever case score.from names it', async () => {
  const cwd = folderWith({ 'old.csv': `code,y\n${'1.10,1\n1.1,5\nx,9\n'.repeat(9)}`, 'new.csv': 'code\n1.10\n1.1\n' });
  const [store, out] = [join(cwd, 'store'), join(cwd, 'out.csv')];
  const sourcesOf = (file) => ({ codes: { path: join(cwd, file) } });
  await run(
    { name: 'm', sources: sourcesOf('old.csv'), model: { type: 'LinearRegression', labelCol: 'y' } },
    { store },
  );
  await run({ sources: sourcesOf('new.csv'), score: { models: ['m'], from: 'CODES', out } }, { store });
  const rows = readFileSync(out, 'utf8').trim().split('\n').slice(1);
  expect(rows.map((row) => Number(row.split(',')[1]))).toEqual([1, 5].map((y) => expect.closeTo(y, 3)));
});
