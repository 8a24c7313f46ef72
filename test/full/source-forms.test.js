import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../apps/library/index.js';
import { FORMS, ROWS } from '../sources/forms.js';
import { folderWith } from '../support/folders.js';

async function trainAndScore(content, settings) {
  const folder = folderWith({ data: content });
  const out = join(folder, 'scores.csv');
  const { model } = await run(
    {
      name: 'forms',
      sources: { data: { path: join(folder, 'data'), ...settings } },
      split: { test: 0.25, seed: 1 },
      model: { type: 'LogisticRegression', labelCol: 'label', regParam: 0.1, excludeCols: ['id'] },
      score: { from: 'data', out },
    },
    { store: join(folder, 'store'), threads: 1 },
  );
  return { digest: model.digest, scores: readFileSync(out, 'utf8') };
}

let clean;

test.each(FORMS.slice(1))("a file with %s gives the clean file's model and scores", async (_, content, settings) => {
  clean ??= await trainAndScore(FORMS[0][1], {});
  expect(
    clean.scores
      .trim()
      .split('\n')
      .slice(1)
      .map((line) => line.split(',')[0]),
  ).toEqual(ROWS.map(([id]) => id));
  expect(await trainAndScore(content, settings)).toEqual(clean);
});
