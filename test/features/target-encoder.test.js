// Its values in scoring are held to Spark's in spark-parity.test.js.
import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { rowsToBatch } from '../../data/batch/rows.js';
import { fit } from '../../dist/apps/library/index.js';
import { machineWith } from '../../kernels/wasm/machine.js';
import { foldFinder } from '../../ml/features/tallies/label-sums.js';
import { MemoryPages } from '../../ml/passes/memory-pages.js';
import { seededRandom } from '../support/random.js';
import { compile, fieldsOf, fitStages, transformRows, valuesOf } from './support.js';

const ENCODER = { type: 'TargetEncoder', inputCol: 'shop', outputCol: 'out', labelCol: 'y' };
const types = { shop: 'text', y: 'DOUBLE' };

test("a training row's encoding does not depend on the labels of its own fold", async () => {
  const random = seededRandom(4);
  const rows = Array.from({ length: 60 }, () => ({ shop: ['a', 'b', null][random.integer(3)], y: random.uniform() }));
  const stages = [{ ...ENCODER, targetType: 'continuous', numFolds: 3 }];
  const pages = new MemoryPages([60], () => rowsToBatch(rows, fieldsOf(types)), machineWith(1));
  const { keys } = await pages.readPage('train', 0, []);
  async function encoded(given) {
    const fitted = await fitStages({ stages, types, rows: given, pageRows: 25 });
    const { reads, transform } = await compile(fitted, ['out'], { training: true });
    return valuesOf((await transform(rowsToBatch(given, reads), [], keys)).batch.columns.get('out'), 60);
  }
  const foldOf = foldFinder({ count: 3, seed: 42 });
  const values = await encoded(rows);
  for (const [row, { shop }] of rows.entries()) {
    const others = rows.filter((other, at) => other.shop === shop && foldOf(keys[at]) !== foldOf(keys[row]));
    expect(values[row]).toBeCloseTo(others.reduce((sum, { y }) => sum + y, 0) / others.length, 12);
  }
});

test('a model learns nothing from an encoded id, where in-sample encoding would give it the label', async () => {
  const random = seededRandom(5);
  const shop = Array.from({ length: 2000 }, (_, row) => `shop ${row >> 1}`);
  const table = tableFromArrays({ shop, y: Float64Array.from(shop, random.normal) });
  async function spread(numFolds) {
    const features = [
      { type: 'TargetEncoder', inputCol: 'shop', outputCol: 'out', targetType: 'continuous', numFolds },
      { type: 'VectorAssembler', inputCols: ['out'], outputCol: 'features' },
    ];
    const model = await fit(table, { features, model: { type: 'LinearRegression', labelCol: 'y' } }, { threads: 1 });
    const predictions = await model.predict(shop.map((name) => ({ shop: name })));
    return Math.sqrt(predictions.reduce((sum, { prediction }) => sum + prediction ** 2, 0) / shop.length);
  }
  // The mean of two standard normal labels has a deviation of the root of one half.
  expect(await spread(1)).toBeCloseTo(Math.SQRT1_2, 1);
  expect(await spread(5)).toBeLessThan(0.1);
});

test('the rarer value of a text label counts as 1, and an unseen category gets the overall mean with a note', async () => {
  const rows = ['a fraud', 'a ok', 'b ok', 'b ok'].map((row) => row.split(' ')).map(([shop, y]) => ({ shop, y }));
  const text = { stages: [ENCODER], types: { ...types, y: 'text' } };
  const fitted = await fitStages({ ...text, rows });
  const { values, notes } = await transformRows(
    fitted,
    [{ shop: 'a' }, { shop: 'b' }, { shop: 'c' }, { shop: null }],
    'out',
  );
  expect(values).toEqual([0.5, 0, 0.25, 0.25]);
  expect(notes).toEqual([{ kind: 'averaged', column: 'shop', count: 2, example: 'c' }]);
  await expect(fitStages({ ...text, rows: [...rows, { shop: 'a', y: 'other' }] })).rejects.toThrow(
    /more than two classes/,
  );
});
