import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { pruneStore } from '../../activities/run/prune.js';
import { run } from '../../apps/library/index.js';
import { readManifest, writeManifest } from '../../data/etl/manifest.js';
import { LocalStorage } from '../../data/storage/local.js';
import { etlOn } from '../etl/harness.js';
import { churnProject } from '../store/support.js';
import { folderWith } from '../support/folders.js';

afterEach(() => vi.restoreAllMocks());

const DAMAGE = {
  zeroed(path) {
    const bytes = readFileSync(path);
    writeFileSync(path, bytes.fill(0, bytes.length >> 1, Math.min(bytes.length, (bytes.length >> 1) + 4096)));
  },
  truncated: (path) => truncateSync(path, readFileSync(path).length >> 1),
  missing: (path) => rmSync(path),
};

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

/** A pipeline with a step that is stored whole, so that the cache holds every kind of entry. */
function project() {
  const { cwd, store, pipeline } = churnProject();
  const out = join(cwd, 'scores.csv');
  const job = pipeline({ etl: [{ name: 'once', sql: 'SELECT DISTINCT * FROM people' }], score: { out } });
  const outcome = async () => {
    const { model, record } = await run(job, { store, threads: 1 });
    return { digest: model.digest, scores: readFileSync(out, 'utf8'), log: JSON.parse(readFileSync(record)).log };
  };
  return { store, outcome };
}

test.each(Object.keys(DAMAGE))('a rerun gives the same model and scores when cached files are %s', async (kind) => {
  const { store, outcome } = project();
  const { digest, scores } = await outcome();
  for (const pattern of [/train-0\.arrows$/, /\.(parquet|arrows)$/, /done\.json$/]) {
    const files = filesIn(join(store, 'cache'), pattern);
    expect(files).not.toEqual([]);
    files.forEach(DAMAGE[kind]);
    expect(await outcome()).toMatchObject({ digest, scores });
  }
});

test('a marker that is still JSON, with another number in it, is a miss', async () => {
  const { store, outcome } = project();
  const { digest, scores } = await outcome();
  for (const path of filesIn(store, /done\.json$/))
    writeFileSync(path, readFileSync(path, 'utf8').replace(/"train":\[\d+/, '"train":[7'));
  expect(await outcome()).toMatchObject({ digest, scores });
});

test.each([
  ['training-set-', /train-0\.arrows$/, 'zeroed'],
  ['training-set-', /test-0\.arrows$/, 'missing'],
  ['model.json', /rows\.parquet$/, 'zeroed'],
])('damage just after a run has written %s is mended in that run: %s %s', async (written, pattern, kind) => {
  const { store, outcome } = project();
  const { digest, scores } = await outcome();
  const { write } = LocalStorage.prototype;
  const spy = vi.spyOn(LocalStorage.prototype, 'write').mockImplementation(async function (uri, ...rest) {
    await write.call(this, uri, ...rest);
    if (!uri.includes(written)) return;
    spy.mockRestore();
    filesIn(join(store, 'cache'), pattern).forEach(DAMAGE[kind]);
  });
  expect(await outcome()).toMatchObject({
    digest,
    scores,
    log: expect.arrayContaining([expect.stringContaining('done again')]),
  });
});

test('an intact cache is reused, also from a copy of the store', async () => {
  const { store, outcome } = project();
  await outcome();
  const pages = filesIn(store, /\.arrows$/);
  const copy = folderWith();
  cpSync(store, copy, { recursive: true });
  rmSync(store, { recursive: true });
  cpSync(copy, store, { recursive: true });
  await outcome();
  expect(filesIn(store, /\.arrows$/)).toEqual(pages);
});

test.each(Object.keys(DAMAGE))('a manifest that is %s counts as damaged cache', async (kind) => {
  const storage = new LocalStorage();
  const uri = await writeManifest(storage, folderWith(), 'plan', { rows: 1000 });
  DAMAGE[kind](uri);
  await expect(readManifest(storage, uri)).rejects.toMatchObject({ code: 'BAD_CACHE' });
});

test('when a step that is not repeatable is done again, so is all that was made from it', async () => {
  const [folder, store] = [folderWith({ 'a.csv': 'x\n1\n2\n' }), folderWith()];
  const steps = [{ sql: 'SELECT DISTINCT x FROM t', repeatable: false }, 'SELECT x FROM s0 ORDER BY x LIMIT 5'];
  const cached = async () => {
    await etlOn(folder, { store }).pages(steps.slice(0, 1));
    const stored = filesIn(store, /rows\.parquet$/);
    const { train } = await etlOn(folder, { store }).pages(steps);
    return { stored, page: train[0].uri };
  };
  const before = await cached();
  expect((await cached()).page).toBe(before.page);
  before.stored.forEach(DAMAGE.missing);
  expect((await cached()).page).not.toBe(before.page);
});

test('pruning goes on past damaged records', async () => {
  const id = '20200101-000000-000-abcdef';
  const store = folderWith({
    [`cache/v1/uses/${Date.now()}-a.json`]: '\0\0\0',
    'cache/v1/entries/key/done.json': '',
    [`work/${id}/plan.json`]: '',
    [`runs/${id}/going.json`]: '{',
  });
  expect(await pruneStore(new LocalStorage(), store, Date.now() - 60_000)).toMatchObject({ entries: 1, runs: 1 });
});
