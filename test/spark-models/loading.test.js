import { cpSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { zipSync } from 'fflate';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createEnvironment } from '../../dist/activities/environment.js';
import { importModel } from '../../dist/activities/import-model.js';
import { loadModel } from '../../dist/apps/library/index.js';
import { startAzurite } from '../support/azurite.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { seededRandom } from '../support/random.js';
import { expectSparksAnswers, readJson, scoreWith, sparkFixtures } from './support.js';

const fixtures = sparkFixtures(3);
const csv = join(fixtures, 'generated-rows.csv');
const answersOf = (name) => readJson(join(fixtures, `${name}.json`));
const refusal = (code, message) => ({ code, message: expect.stringMatching(message) });

const [header, ...lines] = readFileSync(csv, 'utf8').trim().split('\n');
const rows = lines.map((line) => {
  const cells = line.match(/(?<=^|,)("[^"]*"|[^,]*)/g).map((cell) => cell.replaceAll('"', ''));
  const plain = (cell) => (cell === '' ? null : /^(true|false|-?[\d.]+)$/.test(cell) ? JSON.parse(cell) : cell);
  return Object.fromEntries(header.split(',').map((name, at) => [name, plain(cells[at])]));
});

const filesOf = (folder) =>
  readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
const contentsOf = (folder, prefix) =>
  Object.fromEntries(filesOf(folder).map((path) => [prefix + path, readFileSync(join(folder, path))]));
const stagesOf = (model) =>
  readdirSync(join(model, 'stages'))
    .sort()
    .map((name) => join(model, 'stages', name));

function copyOf(name) {
  const copy = join(folderWith(), name);
  cpSync(join(fixtures, name), copy, { recursive: true });
  return copy;
}

function editMetadata(stage, edit) {
  const path = join(stage, 'metadata/part-00000');
  const metadata = readJson(path);
  edit(metadata);
  writeFileSync(path, JSON.stringify(metadata));
}

async function imported(sources, more) {
  const { uri } = await importModel(
    { sources, name: 'model', store: folderWith(), ...more },
    createEnvironment({ threads: 1 }),
  );
  return loadModel(uri);
}

describe('where a model comes from', () => {
  test('plain rows get the answers, labels included, and need no label column', async () => {
    const model = await loadModel(join(fixtures, 'categories-multinomial'));
    expect(model.inputs).toEqual(['colour', 'level', 'code', 'size', 'x']);
    expectSparksAnswers(await model.predict(rows), answersOf('categories-multinomial'));
  });

  test('a CSV gives the types that Spark would infer', async () => {
    const names = ['categories-multinomial', 'numbers-linear', 'sql-hasher-boosted'];
    const scored = await scoreWith(
      names.map((name) => join(fixtures, name)),
      csv,
      folderWith(),
    );
    for (const [at, name] of names.entries()) expectSparksAnswers(scored[at], answersOf(name));
  });

  test('a folder and a zip load from Blob storage', async () => {
    const azurite = await startAzurite();
    onTestFinished(() => azurite.stop());
    for (const pair of Object.entries(azurite.variables())) vi.stubEnv(...pair);
    onTestFinished(() => vi.unstubAllEnvs());
    const files = contentsOf(join(fixtures, 'forest'), 'forest/');
    const { url } = await azurite.containerWith('source', { ...files, 'forest.zip': zipSync(files) });
    for (const name of ['forest', 'forest/', 'forest.zip']) {
      expectSparksAnswers(await (await loadModel(`${url}/${name}`)).predict(rows), answersOf('forest'));
    }
  });
});

describe('models import', () => {
  test('it chains stages that were saved apart with those of a file', async () => {
    const [, categories, , forest] = stagesOf(join(fixtures, 'forest'));
    const own = folderWith({
      'right.yaml': 'features: [{ type: VectorAssembler, inputCols: [a, bv, x, y, n], outputCol: features }]',
      'short.yaml': 'features: [{ type: VectorAssembler, inputCols: [a, bv, x], outputCol: features }]',
    });
    const model = await imported([categories, join(own, 'right.yaml'), forest]);
    expectSparksAnswers(await model.predict(rows), answersOf('forest'));
    await expect(imported([categories, join(own, 'short.yaml'), forest])).rejects.toMatchObject(
      refusal('BAD_MODEL', /takes 6 features.*make 4/),
    );
    await expect(imported([categories])).rejects.toMatchObject(refusal('BAD_MODEL', /no model that predicts/));
  });

  test('a list of columns feeds a spark.mllib model', async () => {
    const source = join(fixtures, 'mllib-votes');
    const model = await imported([source], { features: ['x', 'y', 'n', 'flag'] });
    expectSparksAnswers(await model.predict(rows), answersOf('mllib-votes'));
    await expect(scoreWith([source], csv, folderWith())).rejects.toMatchObject(refusal('MISSING_COLUMN', /--features/));
  });

  test('types that change the answer are never guessed, and --sample gives them', async () => {
    const source = join(fixtures, 'sql-hasher-boosted');
    await expect(imported([source])).rejects.toMatchObject(refusal('AMBIGUOUS_INPUT', /--sample/));
    await expect((await loadModel(source)).predict(rows)).rejects.toMatchObject(refusal('AMBIGUOUS_INPUT', /"code"/));
    const store = folderWith();
    const result = await emberlineJson(['models', 'import', source, '--sample', csv, '--store', store]);
    expect(result).toMatchObject({ name: 'sql-hasher-boosted', version: 1, type: 'GBTClassifier' });
    const model = await loadModel('sql-hasher-boosted@1', { store });
    expectSparksAnswers(await model.predict(rows), answersOf('sql-hasher-boosted'));
  });
});

describe('what is refused', () => {
  test('unknown classes, all at once', async () => {
    await expect(loadModel(join(fixtures, 'unknown'))).rejects.toMatchObject(
      refusal('UNSUPPORTED', /DCT.*PolynomialExpansion/),
    );
  });

  test('an unfitted pipeline', async () => {
    await expect(loadModel(join(fixtures, 'unfitted'))).rejects.toMatchObject(
      refusal('BAD_MODEL', /unfitted Pipeline/),
    );
  });

  test.each([
    ['vector-boosted', { sparkVersion: '5.0.0' }, /Spark "5.0.0"/],
    ['mllib-linear', { version: '2.0' }, /format version "2.0"/],
  ])('an unknown format of %s', async (name, change, message) => {
    const copy = copyOf(name);
    editMetadata(copy, (metadata) => Object.assign(metadata, change));
    await expect(loadModel(copy)).rejects.toMatchObject(refusal('UNSUPPORTED', message));
  });

  test.each([
    (file) => `SELECT *, content AS m FROM __THIS__, read_text('${file}')`,
    (file) => `SELECT *, (SELECT max(x) FROM csv.\`${file}\`) AS m FROM __THIS__`,
    (file) => `SELECT *, (SELECT max(x) FROM \`${file}\`) AS m FROM __THIS__`,
    (file) => `SELECT *, x AS m FROM __THIS__; COPY __THIS__ TO '${file}'`,
  ])('SQL that names a file, form %#', async (statementOf) => {
    const copy = copyOf('unseen-index-forest');
    const file = join(folderWith({ 'private.csv': 'x\n1\n' }), 'private.csv');
    editMetadata(stagesOf(copy)[0], ({ paramMap }) => Object.assign(paramMap, { statement: statementOf(file) }));
    await expect(scoreWith([copy], csv, folderWith())).rejects.toMatchObject({ code: 'BAD_SQL' });
    expect(readFileSync(file, 'utf8')).toBe('x\n1\n');
  });

  test('a model with any file missing or cut short, unless scoring has no use for that file', async () => {
    const [copy, draw] = [copyOf('forest'), seededRandom(1)];
    for (const file of filesOf(copy).filter((path) => !path.includes('treesMetadata'))) {
      const bytes = readFileSync(join(copy, file));
      writeFileSync(join(copy, file), bytes.subarray(0, draw.integer(bytes.length - 2)));
      await expect(loadModel(copy), file).rejects.toMatchObject({ code: 'BAD_MODEL' });
      rmSync(join(copy, file));
      await expect(loadModel(copy), file).rejects.toMatchObject({ code: 'BAD_MODEL' });
      writeFileSync(join(copy, file), bytes);
    }
  });
});
