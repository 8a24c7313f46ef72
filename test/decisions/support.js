import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from '../../dist/apps/library/index.js';
import { decodeModel } from '../../dist/ml/pipeline/model/model-format.js';
import { folderWith } from '../support/folders.js';
import { seededRandom } from '../support/random.js';
import { csvOf } from '../support/tables.js';

const rounded = (value) => Number(value.toFixed(4));

/** Generated payments, of which about 6% are fraud. `night` is the weaker sign of it. */
export function payments(count, seed = 1) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, (_, id) => {
    const [amount, night] = [rounded(random.normal()), rounded(random.normal())];
    const channel = random.integer(2) ? 'web' : 'shop';
    const logOdds = -4.2 + 1.6 * amount + 0.8 * night + (channel === 'web' ? 0.5 : -0.5);
    return { id, amount, night, channel, status: random.uniform() < 1 / (1 + Math.exp(-logOdds)) ? 'fraud' : 'ok' };
  });
}

/** Generated sales. Their noise is skewed, and five times as large in a promotion. */
export function sales(count, seed = 1) {
  const random = seededRandom(seed);
  return Array.from({ length: count }, (_, id) => {
    const [price, promo] = [rounded(random.uniform()), random.integer(2)];
    return { id, price, promo, sold: rounded(40 - 20 * price - (promo ? 10 : 2) * Math.log(1 - random.uniform())) };
  });
}

export const FRAUD = { type: 'LogisticRegression', labelCol: 'status', positiveLabel: 'fraud', excludeCols: ['id'] };
export const DEMAND = { type: 'LinearRegression', labelCol: 'sold', excludeCols: ['id'] };

/** A folder whose `data` holds the rows, and a function that trains the model "m" on them with any further sections. */
export function project(rows, model) {
  const cwd = folderWith({ 'data/1.csv': csvOf(rows) });
  const options = { store: join(cwd, '.emberline'), threads: 1 };
  const pipeline = (sections = {}, settings = {}) => ({
    name: 'm',
    sources: { data: { path: join(cwd, 'data') } },
    split: { test: 0.2 },
    model: { ...model, ...settings },
    ...sections,
  });
  return { cwd, options, pipeline, train: (sections, settings) => run(pipeline(sections, settings), options) };
}

export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** Three standard errors of the gap between two estimates of a share, from so many rows each. */
export const samplingError = (share, ...rows) =>
  3 * Math.sqrt(share * (1 - share) * rows.reduce((sum, count) => sum + 1 / count, 0));

export function savedIn(folder) {
  const [description, weights] = ['model.json', 'weights.bin'].map((name) => readFileSync(join(folder, name)));
  return decodeModel({ description: String(description), weights }, folder).model;
}
