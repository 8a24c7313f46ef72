import { join } from 'node:path';
import { tableFromArrays } from 'apache-arrow';
import { expect, test } from 'vitest';
import { fit } from '../../dist/apps/library/index.js';
import { emberlineJson } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { testWithData } from '../support/needs.js';
import { seededRandom } from '../support/random.js';

const random = seededRandom(8);
const filler = () => Array.from({ length: 4 }, () => `w${'abcdefghijklmnop'[random.integer(16)]}`).join(' ');
// Generated notes. The label is true where a note has the word "schön".
const label = Array.from({ length: 600 }, (_, row) => row % 3 === 0);
const note = label.map((isNice) => `${filler()}${isNice ? ', Schön!' : ''}`);
const table = tableFromArrays({ note, x: Float64Array.from(label, random.uniform), label });

async function trained(model) {
  const warnings = [];
  const fitted = await fit(table, { model }, { threads: 1, onWarning: (warning) => warnings.push(warning) });
  return { fitted, warnings };
}

test.each([
  { type: 'auto', maxIter: 10, featureSubsetStrategy: 'all' },
  { type: 'LogisticRegression', textFeatures: true, regParam: 0.01 },
])('$type learns from words, and its explanations name them and still add up', async (model) => {
  const { fitted } = await trained(model);
  const warnings = [];
  const rows = [
    { note: 'wa SCHÖN wb', x: 0.5 },
    { note: null, x: 0.5 },
  ];
  const [nice, empty] = await fitted.predict(rows, { explain: true, onWarning: (warning) => warnings.push(warning) });
  const { base, contributions, words } = nice.explanation;
  expect(Object.keys(contributions)).toEqual(['note', 'x']);
  expect(base + contributions.note + contributions.x).toBeCloseTo(
    Math.log(nice.probability.true / nice.probability.false),
    6,
  );
  expect(words.note[0]).toEqual({ word: 'schön', contribution: expect.toSatisfy((value) => value > 0.2) });
  expect(empty.explanation.words).toEqual({ note: [] });
  expect(warnings).toEqual([expect.stringContaining('"note" is null in 1 row.')]);

  // The table is longer than the rows that are explained at a time.
  const scored = await fitted.transform(table, { explain: true });
  const [alone] = await fitted.predict([{ note: note[597], x: table.getChild('x').get(597) }], { explain: true });
  expect(scored.getChild('contribution_note').get(597)).toBe(alone.explanation.contributions.note);
  expect(scored.getChild('words_note').get(597)).toMatch(/^schön \+\d/);
});

test('a named model leaves free text out unless it asks, and says how to ask', async () => {
  const { warnings } = await trained({ type: 'GBTClassifier', maxIter: 1 });
  expect(warnings).toEqual([expect.stringMatching(/"note" looks like an id or free text.*model.textFeatures/)]);
});

testWithData('train with no settings tells spam from other SMS messages', async () => {
  const path = join(process.env.EMBERLINE_TEST_DATA, 'spark-models/spam-hashingtf-lr-2.4.3/spam_out.csv');
  const { metrics } = await emberlineJson(['train', path, '--label', 'label'], { cwd: folderWith() });
  expect(metrics.areaUnderROC).toBeGreaterThan(0.98);
});
