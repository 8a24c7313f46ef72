// Every estimator and stage, as ONNX Runtime, LightGBM and Chromium score it.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createEnvironment } from '../../dist/activities/environment.js';
import { readModel } from '../../dist/activities/read-model.js';
import { run } from '../../dist/apps/library/index.js';
import { modelOf } from '../../dist/apps/library/model.js';
import { duckDbBatchSql } from '../../dist/data/sql/statement/batch-sql.js';
import { KNOWN_PARTS } from '../../dist/interop/exported-file.js';
import { lightGbmText } from '../../dist/interop/lightgbm/write.js';
import { onnxFile } from '../../dist/interop/onnx/write.js';
import { STAGES } from '../../dist/ml/features/stage-table.js';
import { encodeModel } from '../../dist/ml/pipeline/model/model-format.js';
import { savedModelSchema } from '../../dist/ml/pipeline/model/saved-model.js';
import { MODEL_TYPES } from '../../dist/spec/models/index.js';
import { writeCsv } from '../spark-models/exports.js';
import { testWithBrowser, useBrowser } from '../support/browser.js';
import { emberline, projectRoot } from '../support/cli.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';
import { newRows, PIPELINES, trainingRows } from './pipelines.js';

const python = pythonWith('onnx', 'onnxruntime', 'lightgbm', 'pandas');
const testWithPython = testWith('Python with onnx, onnxruntime and lightgbm', python);
const cwd = realpathSync(mkdtempSync(join(tmpdir(), 'emberline-test-')));
const env = createEnvironment({ threads: 1, backend: 'wasm' });
const tools = { machine: env.machine, sql: duckDbBatchSql };
const open = useBrowser();
const [cases, failures] = [[], []];
let answers;

async function trainAndExport(name, { onnx, lightgbm, scorer, source, edit = (model) => model, ...pipeline }, path) {
  const options = { store: join(cwd, '.emberline'), threads: 1, backend: 'wasm' };
  const result = await run({ name, sources: { rows: { path, ...source } }, ...pipeline }, options);
  const saved = edit((await readModel(env.storage, result.model.uri)).model);
  const model = await modelOf(saved, env);
  const ours = await model.predict(newRows);
  if (!onnx) writeFileSync(join(cwd, `${name}.onnx`), (await onnxFile(saved, tools)).content);
  if (!lightgbm) writeFileSync(join(cwd, `${name}.txt`), (await lightGbmText(saved, tools)).content);
  cases.push({ name, saved, model, ours, refusals: { onnx, lightgbm, scorer } });
}

beforeAll(async () => {
  const path = writeCsv(join(cwd, 'training.csv'), trainingRows);
  for (const [name, pipeline] of Object.entries(PIPELINES)) {
    await trainAndExport(name, pipeline, path).catch((error) => failures.push(`${name}: ${error.stack}`));
  }
  if (!python) return;
  writeFileSync(join(cwd, 'rows.json'), JSON.stringify(newRows));
  const variables = { ...process.env, ORT_DISABLE_TELEMETRY: '1', OMP_NUM_THREADS: '1' };
  execFileSync(python, [join(import.meta.dirname, 'run_exports.py'), cwd], { env: variables });
  answers = JSON.parse(readFileSync(join(cwd, 'answers.json'), 'utf8'));
}, 300_000);
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

const caseOf = (wanted) => cases.find(({ name }) => name === wanted);
const accepted = (format) => cases.filter(({ refusals }) => !refusals[format]);
/** The first few places where two lists differ by more than 1e-9. */
const differences = (ours, theirs) =>
  Array.from({ length: Math.max(ours.length, theirs.length) }, (_, at) => [at, ours[at], theirs[at]])
    .filter(([, a, b]) => (typeof a === 'number' && typeof b === 'number' ? !(Math.abs(a - b) <= 1e-9) : a !== b))
    .slice(0, 3);
const probabilitiesOf = ({ classes }, { probability }) => classes.map((label) => probability?.[label] ?? null);

test('the pipelines use every estimator, stage and part of a saved model', () => {
  expect(failures).toEqual([]);
  const used = new Set(cases.flatMap(({ saved }) => [saved.type, ...saved.stages.map(({ type }) => type)]));
  const unused = [...Object.keys(MODEL_TYPES), ...Object.keys(STAGES)].filter((type) => !used.has(type));
  expect(unused, 'Add a pipeline for each to pipelines.js, and export it or refuse it by name').toEqual([]);
  expect(Object.keys(savedModelSchema.shape).sort(), 'Have the exports express or refuse it').toEqual(
    KNOWN_PARTS.toSorted(),
  );
});

test('what an export cannot express is refused by name', async () => {
  for (const [format, write] of Object.entries({ onnx: onnxFile, lightgbm: lightGbmText })) {
    for (const { name, saved, refusals } of cases.filter(({ refusals }) => refusals[format])) {
      const refusal = { code: 'UNSUPPORTED', message: expect.stringContaining(refusals[format]) };
      await expect.soft(write(saved, tools), name).rejects.toMatchObject(refusal);
    }
    await expect(write({ ...caseOf('tree').saved, novelty: 1 }, tools)).rejects.toThrow("the model's novelty");
  }
});

testWithPython('ONNX Runtime gives our scores, and none for a row that we skip', () => {
  expect(caseOf('norms').ours.filter(({ prediction }) => prediction === null).length).toBeGreaterThan(10);
  for (const { name, model, ours } of accepted('onnx')) {
    if (answers[`${name}.onnx`].error) {
      expect.soft(answers[`${name}.onnx`].error, name).toBeUndefined();
      continue;
    }
    const { prediction, probabilities = [], rawPrediction = [] } = answers[`${name}.onnx`];
    const predicted = prediction.map((value) => (value === '' ? null : value));
    expect
      .soft(
        differences(
          ours.map((row) => row.prediction),
          predicted,
        ),
        name,
      )
      .toEqual([]);
    for (const bound of ['prediction_lower', 'prediction_upper']) {
      expect
        .soft(
          differences(
            ours.flatMap((row) => row[bound] ?? []),
            answers[`${name}.onnx`][bound] ?? [],
          ),
          name,
        )
        .toEqual([]);
    }
    const byClass = (key) =>
      ours.flatMap((row) => (key in row ? model.classes.map((label) => row[key]?.[label] ?? null) : []));
    expect.soft(differences(byClass('probability'), probabilities.flat()), name).toEqual([]);
    expect.soft(differences(byClass('rawPrediction'), rawPrediction.flat()), name).toEqual([]);
  }
});

testWithPython('LightGBM gives our scores and our explanations', async () => {
  for (const { name, model, ours } of accepted('lightgbm')) {
    const { scores } = answers[`${name}.txt`];
    const expected = ours.flatMap((row) =>
      model.classes ? probabilitiesOf(model, row).slice(-scores[0].length) : row.prediction,
    );
    expect.soft(differences(expected, scores.flat()), name).toEqual([]);
  }
  const { shares } = answers['encoded-trees.txt'];
  const explained = await caseOf('encoded-trees').model.predict(newRows, { explain: true });
  for (const [row, { explanation }] of explained.entries()) {
    for (const [column, share] of Object.entries({ ...explanation.contributions, base: explanation.base })) {
      expect(shares[column][row]).toBeCloseTo(share, 6);
    }
  }
});

test('the command writes each file once, and says what LightGBM does not keep', async () => {
  const exported = (format) => emberline(['models', 'export', 'forest', '--format', format], { cwd });
  const { stderr } = await exported('lightgbm');
  const { saved, model } = caseOf('threshold');
  expect((await lightGbmText(saved, tools)).warnings.join()).toMatch(
    new RegExp(`"low" .* at least ${model.threshold}`),
  );
  for (const words of ['0.2, 0.5, 0.3', '"mid"', '"day.weekday"']) expect(stderr).toContain(words);
  expect((await exported('onnx')).stdout).toContain('forest-1.onnx');
  expect(readFileSync(join(cwd, 'forest-1.onnx')).equals(readFileSync(join(cwd, 'forest.onnx')))).toBe(true);
  expect((await exported('onnx')).stderr).toContain('exists already');
});

const bundle = () => readFileSync(join(projectRoot, 'dist/apps/scorer/index.js'), 'utf8');

test('the scorer is one file of under 300 KB gzipped, which imports nothing', () => {
  expect(gzipSync(bundle()).length).toBeLessThan(300_000);
  expect(bundle().match(/["']node:\w+|\bimport\(|SharedArrayBuffer\(/g)).toBeNull();
  // Engines differ in the last bit of these. kernels/exp-log.ts has what to call in their place.
  expect(bundle().match(/Math\.(exp|expm1|log|log1p|tanh)\b/g)).toBeNull();
});

/** A page that is not isolated, so has no shared memory, and whose policy forbids `eval`. */
async function openPage() {
  const files = new Map([
    ['/', ['text/html', '<link rel="icon" href="data:,"><body aria-busy="false"><main>Scorer</main>']],
    ['/scorer.js', ['text/javascript', bundle()]],
    ['/scorer.wasm', ['application/wasm', readFileSync(join(projectRoot, 'dist/apps/scorer/scorer.wasm'))]],
    ['/boosted.txt', ['text/plain', readFileSync(join(cwd, 'boosted-regression.txt'))]],
  ]);
  for (const { name, saved } of cases) {
    const { description, weights } = encodeModel(saved);
    files.set(`/${name}/model.json`, ['application/json', description]);
    files.set(`/${name}/weights.bin`, ['application/octet-stream', weights]);
  }
  const server = createServer((request, response) => {
    const [type, content] = files.get(request.url);
    const policy = "script-src 'self' 'wasm-unsafe-eval'";
    response.writeHead(200, { 'content-type': type, 'content-security-policy': policy }).end(content);
  }).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  const opened = await open(`http://127.0.0.1:${server.address().port}/`);
  // As text, since Vitest rewrites the imports of a function.
  await opened.page.evaluate(`import('/scorer.js').then(({ loadModel }) => {
    const bytes = async (path) => (await fetch(path)).arrayBuffer();
    globalThis.load = async (name, options) => loadModel(
      name.endsWith('.txt') ? { model: await bytes(name) } : { model: await bytes(name + '/model.json'), weights: await bytes(name + '/weights.bin') },
      options,
    );
  })`);
  return opened;
}

testWithBrowser('Chromium gives the bits that Node gives', async () => {
  const { page, complaints } = await openPage();
  expect(await page.evaluate(() => typeof SharedArrayBuffer)).toBe('undefined');
  // JSON keeps every bit of a double.
  const inBrowser = (name, rows, explain) =>
    page.evaluate(
      async ([name, rows, explain]) => JSON.stringify(await (await load(name)).predict(JSON.parse(rows), { explain })),
      [name, JSON.stringify(rows), explain],
    );
  // Only the first row that differs is shown, since a diff of them all would take minutes.
  const expectSame = (name, text, expected) => {
    const results = JSON.parse(text);
    const row = Math.max(
      0,
      expected.findIndex((result, at) => JSON.stringify(result) !== JSON.stringify(results[at])),
    );
    expect.soft(JSON.stringify(results[row]), name).toBe(JSON.stringify(expected[row]));
  };
  for (const { name, refusals } of cases.filter(({ refusals }) => refusals.scorer)) {
    await expect(inBrowser(name, [], false)).rejects.toThrow(refusals.scorer);
  }
  for (const { name, ours } of accepted('scorer')) expectSame(name, await inBrowser(name, newRows, false), ours);
  for (const name of ['logistic', 'multinomial', 'boosted-classes', 'forest', 'automatic']) {
    const rows = newRows.slice(0, 40);
    expectSame(name, await inBrowser(name, rows, true), await caseOf(name).model.predict(rows, { explain: true }));
  }
  const lists = await page.evaluate(async () => (await load('als')).recommend([1, 2, -5], { top: 3 }));
  expect(lists).toEqual(await caseOf('als').model.recommend([1, 2, -5], { top: 3 }));
  expect(complaints).toEqual([]);
});

testWithBrowser('the scorer outgrows its first memory, and takes compiled kernels and a LightGBM file', async () => {
  const { page } = await openPage();
  const rows = [{ ...newRows[0], text: 'Ember İ line '.repeat(400_000) }, newRows[1]];
  const results = await page.evaluate(
    async (few) => {
      const model = await load('text', { wasm: await WebAssembly.compileStreaming(fetch('scorer.wasm')) });
      return model.predict([{ ...few[0], text: 'Ember İ line '.repeat(400_000) }, few[1]]);
    },
    newRows.slice(0, 2),
  );
  expect(results).toEqual(await caseOf('text').model.predict(rows));
  expect(await page.evaluate(async () => (await load('boosted.txt')).inputs)).toContain('colour');
});
