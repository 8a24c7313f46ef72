// LightGBM's and XGBoost's models, against the libraries themselves.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { tableFromArrays } from 'apache-arrow';
import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { loadModel } from '../../dist/apps/library/index.js';
import { readModelFile } from '../../dist/interop/model-file.js';
import { float32Threshold, nextBelow } from '../../dist/interop/trees/thresholds.js';
import { EmberlineError } from '../../dist/spec/errors.js';
import { emberline, emberlineJson, startEmberline } from '../support/cli.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';
import { seededRandom } from '../support/random.js';
import { readJsonLines } from '../support/tables.js';

const python = pythonWith('lightgbm', 'xgboost', 'pandas', 'sklearn');
const testWithLibraries = testWith('Python with lightgbm and xgboost', python);
const cwd = realpathSync(mkdtempSync(join(tmpdir(), 'emberline-test-')));
const bytesOf = (name) => readFileSync(join(cwd, name));
let answers;

beforeAll(() => {
  if (!python) return;
  execFileSync(python, [join(import.meta.dirname, 'library_models.py'), cwd], {
    env: { ...process.env, OMP_NUM_THREADS: '1' },
  });
  answers = JSON.parse(bytesOf('answers.json'));
});
afterAll(() => rmSync(cwd, { recursive: true, force: true }));

const largestError = (ours, theirs) =>
  Math.max(...theirs.map((value, at) => Math.abs(ours[at] - value) / Math.max(1, Math.abs(value))));
/** XGBoost adds its leaves in float32. */
const toleranceOf = (name) => (name.endsWith('.txt') ? 1e-12 : 2e-6);

testWithLibraries('scores and explanations are those of the library, for every objective', async () => {
  expect(Object.keys(answers.cases).length).toBeGreaterThan(45);
  for (const [name, { rows, scores, contributions }] of Object.entries(answers.cases)) {
    const model = await loadModel(join(cwd, name), { threads: 1 });
    const results = await model.predict(rows, { explain: true });
    const ours = results.flatMap(({ prediction, probability }) =>
      probability && name !== 'multi-softmax.json' ? Object.values(probability).slice(-scores[0].length) : prediction,
    );
    expect.soft(largestError(ours, scores.flat()), name).toBeLessThan(toleranceOf(name));
    if (!contributions) continue;
    const columns = contributions[0][0].slice(1).map((_, at) => Object.keys(rows[0])[at]);
    const explained = results
      .flatMap(({ explanation, explanations }) => explanation ?? Object.values(explanations))
      .flatMap(({ base, contributions: shares }) => [...columns.map((column) => shares[column] ?? 0), base]);
    expect
      .soft(largestError(explained, contributions.flat(2)), `explaining ${name}`)
      .toBeLessThan(20 * toleranceOf(name));
  }
});

testWithLibraries('a table of float32 scores as the same values in doubles do', async () => {
  const model = await loadModel(join(cwd, 'array.json'), { threads: 1 });
  const { rows } = answers.cases['array.json'];
  const columns = model.inputs.map((name) => [name, Float32Array.from(rows, (row) => row[name] ?? Number.NaN)]);
  const scored = await model.transform(tableFromArrays(Object.fromEntries(columns)));
  expect([...scored.getChild('prediction')]).toEqual((await model.predict(rows)).map(({ prediction }) => prediction));
});

testWithLibraries(
  'an unseen category counts as missing, with a warning, and a code with a fraction is refused',
  async () => {
    for (const name of ['regression.txt', 'reg-squarederror.json']) {
      const [model, warnings] = [await loadModel(join(cwd, name), { threads: 1 }), []];
      const { rows, scores } = answers.cases[name];
      const at = rows.findIndex(({ city }) => city === null);
      const [{ prediction }] = await model.predict([{ ...rows[at], city: 'new' }], {
        onWarning: (text) => warnings.push(text),
      });
      expect(prediction).toBeCloseTo(scores[at][0], 5);
      expect(warnings.join()).toContain('"city" has a value that training did not see');
    }
    const coded = await loadModel(join(cwd, 'codes.txt'), { threads: 1 });
    await expect(coded.predict([{ ...answers.cases['codes.txt'].rows[0], city: 2.5 }])).rejects.toThrow(
      'a whole number',
    );
  },
);

testWithLibraries('what cannot be scored exactly is refused by name, and what is in doubt is warned of', () => {
  const refusals = {
    'multiclassova.txt': 'the objective "multiclassova"',
    'cross_entropy_lambda.txt': 'the objective "cross_entropy_lambda"',
    'linear_tree.txt': 'linear_tree',
    'zero_as_missing.txt': 'zero_as_missing',
    'reg_sqrt.txt': 'reg_sqrt',
    'binary-hinge.json': 'the objective "binary:hinge"',
    'gblinear.json': 'the booster "gblinear"',
    'quantiles.json': 'several targets or quantiles',
    'vectors.json': 'multi_strategy',
  };
  for (const [name, words] of Object.entries(refusals))
    expect(() => readModelFile(bytesOf(name), name), name).toThrow(words);
  const accented = JSON.stringify({ ...JSON.parse(bytesOf('accented.json')), version: [3, 2, 0] });
  expect(() => readModelFile(Buffer.from(accented), 'm')).toThrow('beyond ASCII in "city"');
  const warningsOf = (name) => readModelFile(bytesOf(name), name).warnings.join();
  expect(warningsOf('binary.txt') + warningsOf('stopped.json')).toBe('');
  expect(warningsOf('array.txt')).toContain('--features');
  expect(warningsOf('stopped-booster.json')).toContain('all its rounds are used');
});

testWithLibraries('categories that could belong to either of two columns are refused', () => {
  // "size" now holds the numbers 0 to 1, as "flag" does, and either could be an ordered column with the last list.
  const text = String(bytesOf('regression.txt'))
    .replace(/(feature_infos=(\S+ ){4})\S+/, '$1[0:1]')
    .replace(/\[categorical_feature: .*\]/, '');
  expect(() => readModelFile(Buffer.from(text), 'm')).toThrow('may or may not belong to "size"');
});

testWithLibraries(
  'a file reads the same after an editor has saved it, and a damaged one never crashes the reader',
  () => {
    const random = seededRandom(1);
    const read = (bytes) => readModelFile(bytes, 'm').model;
    for (const name of ['binary.txt', 'binary-logistic.json', 'multi-softprob.ubj']) {
      const bytes = bytesOf(name);
      if (!name.endsWith('.ubj')) {
        const text = `\ufeff${String(bytes).replaceAll('\n', ' \r\n')}`;
        for (const encoding of ['utf8', 'utf16le']) expect(read(Buffer.from(text, encoding))).toEqual(read(bytes));
      }
      for (let trial = 0; trial < 40; trial++) {
        expect(() => read(bytes.subarray(0, random.integer(bytes.length - 2)))).toThrow(EmberlineError);
        const changed = Buffer.from(bytes);
        changed[random.integer(bytes.length)] = '-019 ,[\n\xff'.charCodeAt(random.integer(9));
        try {
          read(changed);
        } catch (error) {
          expect(error).toBeInstanceOf(EmberlineError);
        }
      }
    }
  },
);

testWithLibraries('the command scores a file by its name, imports it with named features, and serves it', async () => {
  await emberlineJson(['score', 'binary.txt', 'rows.csv', '--out', 'scores.jsonl'], { cwd });
  const scored = readJsonLines(join(cwd, 'scores.jsonl')).map((row) => row.probability_1);
  expect(largestError(scored, answers.ofCsv)).toBeLessThan(1e-12);

  const features = [...'abcdefg'];
  const { stdout } = await emberline(['models', 'import', 'array.json', '--features', features.join()], { cwd });
  expect(stdout).toContain('array@1');
  const server = startEmberline(['serve', '--port', '0'], { cwd });
  try {
    await expect.poll(() => server.printed.stdout, { timeout: 60_000 }).toContain('http://');
    const { rows, scores } = answers.cases['array.json'];
    const row = Object.fromEntries(features.map((name, at) => [name, rows[0][`f${at}`]]));
    const response = await fetch(`${/http:\/\/[\d.:]+/.exec(server.printed.stdout)[0]}/models/array/score`, {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify({ rows: [row] }),
    });
    expect(await response.json()).toMatchObject({ predictions: [{ prediction: expect.closeTo(scores[0][0], 5) }] });
  } finally {
    server.child.kill();
    await server.ended;
  }
});

test('a file that is mistaken for a model is told apart', () => {
  const files = {
    '\x80\x04\x95': 'a Python pickle',
    '{"name": "tree", "version": "v4"}': "LightGBM's dump_model",
    'booster[0]:\n0:[f0<1]': "XGBoost's dump_model",
    binf: 'old binary format',
    '{\n "format": "emberline-model"': 'weights.bin',
    'a,b\n1,2\n': 'is not a model',
  };
  for (const [text, words] of Object.entries(files))
    expect(() => readModelFile(Buffer.from(text, 'latin1'), 'm')).toThrow(words);
});

test('a threshold for float32 is the last double that rounds to at most the given one', () => {
  const thresholds = fc.oneof(fc.float({ noNaN: true }), fc.double({ noNaN: true })).filter(Number.isFinite);
  fc.assert(
    fc.property(thresholds, (threshold) => {
      const last = float32Threshold(threshold);
      return Math.fround(last) <= threshold && Math.fround(-nextBelow(-last)) > threshold;
    }),
    { seed: 1, numRuns: 2000 },
  );
});
