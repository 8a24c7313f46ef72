import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { readModel } from '../../activities/read-model.js';
import { run } from '../../apps/library/index.js';
import { LocalStorage } from '../../data/storage/local.js';
import { readJson, sparkFixtures } from '../spark-models/support.js';

/** What test/fixtures/generate/estimators.py recorded. Call it once in a test file. */
export function recorded() {
  const folder = sparkFixtures('estimators');
  return { folder, rows: join(folder, 'generated-rows.csv'), ...readJson(join(folder, 'answers.json')) };
}

/** Runs a pipeline on one file, and adds the saved model to the result. */
export async function train(path, folder, pipeline) {
  const options = { store: join(folder, 'store'), threads: 1 };
  const result = await run({ name: 'model', sources: { rows: { path } }, ...pipeline }, options);
  return { ...result, saved: (await readModel(new LocalStorage(), result.model.uri)).model };
}

export const assemble = (inputCols) => [{ type: 'VectorAssembler', inputCols, outputCol: 'features' }];

/** Each value is within `share` of the expected one's size, or of `floor` where that is larger. */
export function expectClose(found, expected, share, floor = 0) {
  const [ours, theirs] = [[found].flat(), [expected].flat()];
  expect(ours.length).toBe(theirs.length);
  for (const [at, value] of theirs.entries()) {
    const allowed = share * Math.max(Math.abs(value), floor);
    expect(Math.abs((ours[at] ?? Number.NaN) - value), `${ours[at]} against ${value}`).toBeLessThanOrEqual(allowed);
  }
}

/** The rows of a CSV file that holds only numbers. */
export function readNumbers(path) {
  const [names, ...lines] = readFileSync(path, 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  return lines.map((cells) => Object.fromEntries(cells.map((cell, at) => [names[at], Number(cell)])));
}
