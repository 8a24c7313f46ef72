import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tableFromJSON } from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fit, loadModel, run } from '../../apps/library/index.js';
import { claimVersion } from '../../data/registry/versions.js';
import { LocalStorage } from '../../data/storage/local.js';
import { decodeModel } from '../../ml/pipeline/model/model-format.js';
import { folderWith } from '../support/folders.js';
import { csvOf, customers } from '../support/tables.js';

const model = { type: 'LogisticRegression', labelCol: 'churned', excludeCols: ['spend', 'tier'] };

async function savedFolder() {
  const folder = folderWith();
  await (await fit(tableFromJSON(customers(200)), { model })).save(folder);
  return folder;
}

const rewrite = (name, change) => (folder) =>
  writeFileSync(join(folder, name), change(readFileSync(join(folder, name))));
const replacing = (from, to) => rewrite('model.json', (bytes) => String(bytes).replace(from, to));

test.each([
  ['a description cut short', rewrite('model.json', (bytes) => bytes.subarray(0, 300)), 'BAD_MODEL', /cut short/],
  ['weights cut short', rewrite('weights.bin', (bytes) => bytes.subarray(0, 9)), 'BAD_MODEL', /weights.bin/],
  ['no weights', (folder) => rmSync(join(folder, 'weights.bin')), 'BAD_MODEL', /no weights.bin/],
  [
    'a changed weight',
    rewrite('weights.bin', (bytes) => bytes.map((byte, at) => (at === 1 ? ~byte : byte))),
    'BAD_MODEL',
    /checksum/,
  ],
  ['an edited digest', replacing(/"digest": "sha256:./, '"digest": "sha256:x'), 'BAD_MODEL', /digest/],
  ['a huge declared array', replacing(/"length": \d+/, '"length": 99999999999'), 'BAD_MODEL', /past the end/],
  ['an unknown stage', replacing('"StringIndexer"', '"Telepathy"'), 'BAD_MODEL', /"Telepathy"/],
  ['a later format', replacing(/"formatVersion": \d/, '"formatVersion": 99'), 'UNSUPPORTED', /version 99.*Upgrade/],
])('a model with %s is refused by name and cause', async (_, damage, code, cause) => {
  const folder = await savedFolder();
  damage(folder);
  const error = await loadModel(folder).catch((thrown) => thrown);
  expect(error).toMatchObject({ code, message: expect.stringMatching(cause) });
  expect(error.message).toContain(folder);
});

test('a description with any one character changed is refused, or is the same model', async () => {
  const folder = await savedFolder();
  const [description, weights] = [
    readFileSync(join(folder, 'model.json'), 'utf8'),
    readFileSync(join(folder, 'weights.bin')),
  ];
  const { model: original } = decodeModel({ description, weights }, 'here');
  fc.assert(
    fc.property(fc.nat(description.length - 1), fc.constantFrom(...'09a"{[ -'), (at, character) => {
      const changed = description.slice(0, at) + character + description.slice(at + 1);
      let outcome;
      try {
        outcome = decodeModel({ description: changed, weights }, 'here').model;
      } catch (error) {
        expect(['BAD_MODEL', 'UNSUPPORTED']).toContain(error.code);
        return;
      }
      expect(outcome).toEqual(original);
    }),
    { seed: 6, numRuns: 300 },
  );
});

test('saving never overwrites a model', async () => {
  const folder = await savedFolder();
  await expect((await loadModel(folder)).save(folder)).rejects.toMatchObject({ code: 'OUTPUT_IN_USE' });
});

test('each run saves the next version, and a bare name is the latest', async () => {
  const store = folderWith({ 'rows.csv': csvOf(customers(200)) });
  const pipeline = { name: 'churn', sources: { rows: { path: join(store, 'rows.csv') } }, model };
  const [first, second] = [await run(pipeline, { store }), await run(pipeline, { store, set: ['model.regParam=1'] })];
  expect(await loadModel('churn@1', { store })).toMatchObject({ version: 1, digest: first.model.digest });
  expect(await loadModel('churn', { store })).toMatchObject({ version: 2, digest: second.model.digest });
  expect(second.model.digest).not.toBe(first.model.digest);
  await expect(loadModel('churn@3', { store })).rejects.toThrow(/no version 3. Its latest is 2/);
  await expect(loadModel('other', { store })).rejects.toMatchObject({ code: 'NOT_FOUND' });
});

test('runs that save at once get a version each, and a retry gets its own again', async () => {
  const [storage, store] = [new LocalStorage(), folderWith()];
  const claims = await Promise.all(
    [...'abcdefghabcdefgh'].map((id) => claimVersion(storage, store, 'm', { runId: id })),
  );
  const versions = claims.map((claim) => claim.version);
  expect(versions.slice(0, 8).sort()).toEqual([1, 2, 3, 4, 5, 6, 7, 8]);
  expect(versions.slice(8)).toEqual(versions.slice(0, 8));
  expect((await claimVersion(storage, store, 'm', { runId: 'a', digest: 'of another model' })).version).toBe(9);
});
