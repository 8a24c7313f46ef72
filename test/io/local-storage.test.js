import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { ShardExchange } from '../../activities/train/shards/exchange.js';
import { writePage } from '../../data/arrow/pages.js';
import { writeModelFiles } from '../../data/registry/model-folder.js';
import { LocalStorage } from '../../data/storage/local.js';
import { folderWith } from '../support/folders.js';

/** A test puts a function here to stand between the code and a call of the file system. It gets the real call first. */
const hooks = vi.hoisted(() => ({}));
vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  const hooked = ['link', 'rename', 'open', 'opendir', 'readFile'].map((name) => [
    name,
    (...args) => (hooks[name] ? hooks[name](real[name], ...args) : real[name](...args)),
  ]);
  return { ...real, ...Object.fromEntries(hooked) };
});
beforeEach(() => {
  for (const name of Object.keys(hooks)) delete hooks[name];
});

const storage = new LocalStorage();
const refuse = (code) => Promise.reject(Object.assign(new Error(code), { code }));

test.each(['EPERM', 'ENOTSUP', 'ENOSYS'])(
  'where a hard link gives %s, one of many writers creates a file',
  async (code) => {
    hooks.link = () => refuse(code);
    const writers = [...'abcdefgh'];
    for (let round = 0; round < 3; round++) {
      const folder = folderWith();
      const made = await Promise.all(writers.map((text) => storage.create(join(folder, 'a.json'), text)));
      expect(writers.filter((_, at) => made[at])).toEqual([readFileSync(join(folder, 'a.json'), 'utf8')]);
      expect(readdirSync(folder)).toEqual(['a.json']);
    }
  },
);

test('without hard links, a writer that died half-way leaves nobody waiting', async () => {
  hooks.link = () => refuse('ENOTSUP');
  const path = join(folderWith(), 'a.json');
  await new Promise((died) => {
    hooks.rename = (rename, from, to) => (to === path ? new Promise(() => died()) : rename(from, to));
    storage.create(path, 'first');
  });
  delete hooks.rename;
  expect([await storage.create(path, 'second'), readFileSync(path, 'utf8')]).toEqual([false, 'first']);
});

test('a link whose reply NFS lost counts as made', async () => {
  hooks.link = (link, ...paths) => link(...paths).then(() => link(...paths));
  expect(await storage.create(join(folderWith(), 'a.json'), '')).toBe(true);
});

test('a rename waits while another program has the file open', async () => {
  const folder = folderWith({ a: 'old' });
  let calls = 0;
  hooks.rename = (rename, ...paths) => (++calls % 4 === 0 ? rename(...paths) : refuse('EPERM'));
  await storage.write(join(folder, 'a'), 'new');
  await storage.move(join(folder, 'a'), join(folder, 'b'));
  expect([readdirSync(folder), readFileSync(join(folder, 'b'), 'utf8')]).toEqual([['b'], 'new']);
});

test('a shard gets its order though NFS remembers that neither the file nor its folder was found', async () => {
  // As an NFS client does: a missing name stays missing until its folder is opened.
  const notFound = new Set();
  const lookUp = (path) => {
    if (dirname(path) === path) return true;
    if (!lookUp(dirname(path))) return false;
    if (!existsSync(path)) notFound.add(path);
    return !notFound.has(path);
  };
  hooks.readFile = (readFile, path) => (lookUp(path) ? readFile(path) : refuse('ENOENT'));
  hooks.opendir = (opendir, path) => {
    if (!lookUp(path)) return refuse('ENOENT');
    for (const name of notFound) if (dirname(name) === path) notFound.delete(name);
    return opendir(path);
  };
  const request = { fit: {}, trainingSet: { uri: 'set' }, run: { work: folderWith() } };
  const exchange = new ShardExchange(request, '0-1', { storage, signal: new AbortController().signal });
  onTestFinished(() => exchange.close());
  for (const number of [0, 1]) {
    let looks = 0;
    const sendAfterFirstLook = async () => {
      if (looks === 0) await exchange.put(['1', `0-1-${number}.order`], 'order');
      return ++looks < 3;
    };
    expect(await exchange.receive('order', { term: 1, member: '0-1', number }, sendAfterFirstLook)).toBe('order');
  }
});

function recordSyncs() {
  const events = [];
  hooks.open = async (open, path, flags) => {
    const handle = await open(path, flags);
    const sync = handle.sync.bind(handle);
    return Object.assign(handle, { sync: () => sync().then(() => events.push({ synced: path })) });
  };
  hooks.rename = (rename, from, to) => rename(from, to).then(() => events.push({ from, to }));
  return events;
}

test("a model's weights, and the folders on the way, are on the disk before model.json says that it is there", async () => {
  const store = folderWith();
  const folder = join(store, 'models', 'm', '1');
  const events = recordSyncs();
  await writeModelFiles(storage, folder, { description: '{}', weights: new Uint8Array(8) });
  const [weights, model] = ['weights.bin', 'model.json'].map((name) =>
    events.findIndex(({ to }) => to === join(folder, name)),
  );
  const synced = (start, end) => events.slice(start, end).map((event) => event.synced);
  expect(synced(0, weights)).toContain(events[weights].from);
  expect(synced(weights, model)).toEqual(
    expect.arrayContaining([folder, dirname(folder), join(store, 'models'), store, events[model].from]),
  );
  expect(synced(model)).toContain(folder);
});

test('a cached page does not wait for the disk', async () => {
  const events = recordSyncs();
  const columns = new Map([['x', { kind: 'number', type: 'DOUBLE', values: Float64Array.of(1) }]]);
  await writePage({ storage, memoryBytes: 0 }, join(folderWith(), 'page'), { rows: 1, columns });
  expect(events.map(Object.keys)).toEqual([['from', 'to']]);
});

test("a killed process's temporary folder and half-written output are removed, and a living one's stay", async () => {
  const [temporary, out] = [folderWith({ 'emberline-models/mine': '' }), folderWith()];
  const built = (name) => JSON.stringify(new URL(`../../dist/data/storage/${name}.js`, import.meta.url));
  const script = `
    import { writeFileSync } from 'node:fs';
    import { LocalStorage } from ${built('local')};
    import { scratchPath } from ${built('scratch')};
    writeFileSync(scratchPath(), 'rows');
    await new LocalStorage().writeFrom(process.argv[1], (draft) => {
      writeFileSync(draft, 'half');
      console.log('writing');
      return new Promise(() => setInterval(() => {}, 1000));
    });`;
  const start = async () => {
    const env = { ...process.env, TMPDIR: temporary };
    const child = spawn(process.execPath, ['--input-type=module', '-e', script, join(out, 'scores.csv')], { env });
    onTestFinished(() => child.kill('SIGKILL'));
    await once(child.stdout, 'data');
    return child;
  };
  const [killed, living] = [await start(), await start()];
  killed.kill('SIGKILL');
  await once(killed, 'exit');
  const elsewhere = ['old', 'new'].map((name) => `emberline-tmp-000000000000-1-${name}`);
  for (const name of elsewhere) mkdirSync(join(temporary, name));
  writeFileSync(join(temporary, elsewhere[0], 'rows'), '');
  utimesSync(join(temporary, elsewhere[0]), 0, 0);
  const later = await start();
  const ownersIn = (folder) =>
    readdirSync(folder).map((name) => /-(\d+)-[\w-]{6,}(\.tmp)?$/.exec(name.slice(26))?.[1] ?? name);
  const owners = [living, later].map(({ pid }) => String(pid));
  expect(ownersIn(out).sort()).toEqual(owners.sort());
  expect(ownersIn(temporary).sort()).toEqual([...owners, elsewhere[1], 'emberline-models'].sort());
});
