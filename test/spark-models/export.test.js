// Exports are read back here by the importer, which is itself held to Spark. test/full has pyspark read them.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { emberline } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { exported, PIPELINES, writeNewRows } from './exports.js';
import { expectSparksAnswers, scoreWith } from './support.js';

// The importer refuses SQL that changes the prediction, which the Poisson model ends in.
test.each(Object.keys(PIPELINES).filter((name) => name !== 'poisson'))(
  '%s scores alike as a PipelineModel',
  async (name) => {
    const folder = folderWith();
    const { out, answers } = await exported(name, PIPELINES[name], folder);
    const [scored] = await scoreWith([out], writeNewRows(folder), folder);
    expectSparksAnswers(scored, answers);
  },
);

test.each([
  [/multiclass boosting/, { model: { type: 'GBTClassifier', labelCol: 'kind', maxIter: 1 } }],
  [/SQLTransformer in DuckDB's SQL/, { ...PIPELINES.numbers, dialect: 'duckdb' }],
])('%s is refused by name, and nothing is written', async (message, pipeline) => {
  const folder = folderWith();
  await expect(exported('refused', pipeline, folder)).rejects.toMatchObject({
    code: 'UNSUPPORTED',
    message: expect.stringMatching(message),
  });
  expect(existsSync(join(folder, 'refused'))).toBe(false);
});

test('the command names its folder after the version, and never writes over one', async () => {
  const cwd = folderWith();
  await exported('tree', PIPELINES.tree, cwd);
  const args = ['models', 'export', 'tree@1', '--format', 'spark', '--store', 'store'];
  expect(await emberline(args, { cwd })).toMatchObject({ code: 0, stderr: expect.stringContaining('timeZone') });
  expect(existsSync(join(cwd, 'tree-1-spark/metadata/part-00000'))).toBe(true);
  expect(await emberline(args, { cwd })).toMatchObject({ code: 1, stderr: expect.stringContaining('OUTPUT_IN_USE') });
});
