// test/full compares all of these with pyspark.
import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { loadModel } from '../../dist/apps/library/index.js';
import { folderWith } from '../support/folders.js';
import { dataPath, testWithData } from '../support/needs.js';
import { realModel, serverLoad } from './real-models.js';
import { expectSparksAnswers, scoreWith } from './support.js';

testWithData('the spam model of Spark 2.4 gives the probabilities that its author printed', async () => {
  const printed = readFileSync(realModel('spam-hashingtf-lr-2.4.3/model_out.csv'), 'utf8');
  const found = [...printed.matchAll(/^\((.*)\) --> prob=(\[.*\]), prediction=(.*)$/gm)];
  expect(found).toHaveLength(4);
  const model = await loadModel(realModel('spam-hashingtf-lr-2.4.3/model'));
  expectSparksAnswers(
    await model.predict(found.map(([, message]) => ({ message }))),
    found.map(([, , probability, prediction]) => ({
      probability: JSON.parse(probability),
      prediction: Number(prediction),
    })),
  );
});

testWithData('a forest of Spark 2.1 in 1,395 parts chains with its encoders, which saved no sizes', async () => {
  const { model, rows } = await serverLoad(folderWith());
  expect(model).toMatchObject({ type: 'RandomForestClassifier', classes: [0, 1, 2, 3] });
  const skipped = (await model.predict(rows)).map(({ prediction }) => prediction === null);
  expect(skipped).toEqual(rows.map((row) => Object.values(row).includes('unseen')));
});

testWithData('a boosted model of spark.mllib scores the libsvm file that it was trained on', async () => {
  const input = dataPath('spark-mllib-data/sample_libsvm_data.txt');
  const [scored] = await scoreWith([realModel('mllib-gbt-classification/model')], input, folderWith());
  expect(scored.filter(({ label, prediction }) => label === prediction).length).toBeGreaterThan(90);
});

testWithData('an unfitted pipeline of Spark 2.3 is refused as such', async () => {
  await expect(loadModel(realModel('docs-hashingtf-lr-2.3.0/unfit-pipeline'))).rejects.toThrow(/unfitted/);
});
