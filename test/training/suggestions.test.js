import { join } from 'node:path';
import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { fit, run } from '../../dist/apps/library/index.js';
import { didYouMean } from '../../dist/spec/text/wording.js';
import { folderWith } from '../support/folders.js';

test.each([
  ['maxItre', ['maxIter', 'minIter'], 'maxIter'],
  ['trip_distance', ['TripDistance', 'fare'], 'TripDistance'],
  ['Tokeniser', ['Tokenizer', 'RegexTokenizer'], 'Tokenizer'],
  ['aeg', ['age', 'sex'], 'age'],
])('%s is a misspelling', (name, candidates, meant) => {
  expect(didYouMean(name, candidates)).toBe(` Did you mean "${meant}"?`);
});

test.each([
  ['PCA', ['IDF', 'NGram']],
  ['x1', ['x2', 'x10']],
  ['sales_2023', ['sales_2024']],
  ['pickup_x', ['pickup_y']],
  ['minCount', ['maxCount']],
  ['FMClassifier', ['GBTClassifier']],
  ['a', ['', 'b']],
  ['cat', ['car', 'cap']],
])('%s is no misspelling of %j', (name, candidates) => {
  expect(didYouMean(name, candidates)).toBe('');
});

const table = tableFromArrays({ height: [1, 2, 3, 5], weight: [2, 1, 4, 4], y: [1, 2, 3, 4] });
const model = { type: 'LinearRegression', labelCol: 'y' };
const messageOf = (work) => work.then(expect.unreachable, ({ code, message }) => `${message} [${code}]`);
const circular = { type: 'auto' };
circular.self = circular;

test.each([
  [{ features: [{ type: 'Wavelet' }] }, /cannot be "Wavelet"\. Use one of/],
  [{ features: [{ type: 'DCT' }] }, /is "DCT", a class of Spark's that Emberline does not have/],
  [{ promote: { floors: { auc: 0.5 } } }, /floors.auc is not a known key\. Remove it, or use one of "areaUnderROC"/],
  [{ promote: { floors: { acuracy: 0.5 } } }, /The nearest is "accuracy"/],
  [{ colour: 'red' }, /colour is not a known key\. Remove it, or use one of/],
  [{ sources: { data: table } }, /^sources.data is an Arrow table.*`fit`.*BAD_PIPELINE/],
  [{ sources: { data: { path: table } } }, /^sources.data.path is an Arrow table/],
  [{ sources: { data: table.batches[0] } }, /^sources.data is an Arrow table/],
  [{ sources: { data: [{ y: 1n }] } }, /^sources.data is data in memory/],
  [{ split: { test: 0.2, seed: 1n } }, /^split.seed is a BigInt/],
  [{ model: circular }, /^model.self contains itself/],
])('a wrong pipeline gets an error that helps: %#', async (changes, message) => {
  const pipeline = { sources: { data: { path: 'absent.csv' } }, split: { test: 0.2 }, model, ...changes };
  expect(await messageOf(run(pipeline, { store: folderWith() }))).toMatch(message);
});

test("a missing column is never taken for a misspelling of another of the model's columns", async () => {
  const trained = await fit(table, { model }, { threads: 1 });
  const folder = folderWith({ 'new.csv': 'weight\n1\n2\n' });
  await trained.save(join(folder, 'model'));
  const score = { models: [join(folder, 'model')], out: join(folder, 'out.csv') };
  const ways = [
    () => trained.predict([{ weight: 1 }]),
    () => trained.transform(table.select(['weight'])),
    () => run({ sources: { data: { path: join(folder, 'new.csv') } }, score }, { store: join(folder, 'store') }),
  ];
  for (const way of ways) expect(await messageOf(way())).toMatch(/"height".* Add (it|that column)[^"]*MISSING_COLUMN/);
  expect(await messageOf(trained.predict([{ weight: 1, heigth: 1 }]))).toMatch(/The nearest key is "heigth"/);
});
