import { join } from 'node:path';
import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { fit as fitTable, loadModel, run } from '../../apps/library/index.js';
import { folderWith } from '../support/folders.js';

const x = [1.7, 2.2, 3.9, 8.5, 20.1, 55.8];
const tag = ['a-b', 'b-a', 'a-c', 'c-a', 'b-b', 'a-a'];
const truth = (value, text) => 2 * Math.trunc(value) + 3 * Math.log(value) + (text.startsWith('a') ? 5 : 0);
const label = x.map((value, row) => truth(value, tag[row]));

// As DuckDB's SQL, each of these three columns would be something else.
const statement =
  'SELECT *, CAST(x AS INT) AS whole, log(x) AS ln, IF(split(tag, "-")[0] = "a", 1, 0) AS first FROM __THIS__';
const settings = (sql = statement) => ({
  dialect: 'spark',
  features: [
    { type: 'Tokenizer', inputCol: 'tag', outputCol: 'words' },
    { type: 'HashingTF', inputCol: 'words', outputCol: 'wide' },
    { type: 'SQLTransformer', statement: sql },
    { type: 'VectorAssembler', inputCols: ['whole', 'ln', 'first'], outputCol: 'features' },
  ],
  model: { type: 'LinearRegression', labelCol: 'label' },
});

async function expectTruth(model) {
  const [{ prediction }] = await model.predict([{ x: 12.9, tag: 'a-z' }]);
  expect(prediction).toBeCloseTo(truth(12.9, 'a-z'), 5);
}

test('a saved model keeps the meaning of its Spark SQLTransformer, and needs no label', async () => {
  const folder = folderWith({
    'rows.csv': `x,tag,label\n${x.map((value, row) => [value, tag[row], label[row]]).join('\n')}\n`,
  });
  const store = join(folder, 'store');
  await run({ name: 'm', sources: { rows: { path: join(folder, 'rows.csv') } }, ...settings() }, { store, threads: 1 });
  await expectTruth(await loadModel('m', { store, threads: 1 }));
});

test('a fit in memory takes the dialect too', async () => {
  await expectTruth(await fitTable(tableFromArrays({ x, tag, label }), settings(), { threads: 1 }));
});

test.each([
  ['SELECT *, sum(x) OVER () AS whole FROM __THIS__', 'UTC', 'one row at a time'],
  ['SELECT * FROM csv.`rows.csv`', 'UTC', 'A table in a database or a file is not covered'],
  ['SELECT *, unix_timestamp(tag) AS whole FROM __THIS__', 'Europe/Oslo', 'timestamp in Europe/Oslo is not covered'],
])('a SQLTransformer is refused: %s', async (sql, timeZone, message) => {
  await expect(
    fitTable(tableFromArrays({ x, tag, label }), { ...settings(sql), timeZone }, { threads: 1 }),
  ).rejects.toThrow(message);
});
