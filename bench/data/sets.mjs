// Seeded data sets, made once in the cache. Each gives { rows, features, label, train, test }, where a side is
// { rows, arrow, parquet } with the paths of the same rows in both formats.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { missingPeers, pythonCommand } from '../harness/peers.mjs';
import { benchFolder, cacheFolder, projectFolder } from '../harness/places.mjs';

export const flightsFile = join(projectFolder, 'node_modules/vega-datasets/data/flights-3m.parquet');

/** The folder that `fill(folder)` wrote for this name and recipe. It appears whole or not at all. */
export async function cachedFolder(name, recipe, fill) {
  const digest = createHash('sha256').update(JSON.stringify(recipe)).digest('hex').slice(0, 12);
  const folder = join(cacheFolder, 'data', `${name}-${digest}`);
  if (existsSync(folder)) return folder;
  console.error(`Writing ${folder}`);
  mkdirSync(join(cacheFolder, 'data'), { recursive: true });
  const draft = mkdtempSync(`${folder}-draft-`);
  try {
    await fill(draft);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

/** The folder that the first of `scripts` wrote for this data, on two threads. */
export function pythonFolder(name, scripts, data) {
  const recipe = [data, ...scripts.map((file) => readFileSync(join(benchFolder, file), 'utf8'))];
  return cachedFolder(name, recipe, (scratch) => {
    const reportFile = join(scratch, 'settings.json');
    const job = JSON.stringify({ data, size: {}, params: { calibrate: true }, threads: 2, scratch, reportFile });
    const env = { ...process.env, OMP_NUM_THREADS: '2', OPENBLAS_NUM_THREADS: '2', EMBERLINE_BENCH_JOB: job };
    const [python, ...args] = pythonCommand(scripts[0]);
    if (spawnSync(python, args, { env, stdio: ['ignore', 2, 2] }).status !== 0)
      throw new Error(`${scripts[0]} failed.`);
  });
}

async function dataSet(name, options, source = '') {
  const script = 'data/generate.py';
  const folder = await cachedFolder(name, [options, readFileSync(join(benchFolder, script), 'utf8')], (draft) => {
    const missing = missingPeers(['numpy', 'pyarrow']);
    if (missing.length > 0) throw new Error(`Making the benchmark's data needs ${missing.join(', ')}.`);
    const [python, ...args] = [...pythonCommand(script), name, JSON.stringify(options), draft, source];
    if (spawnSync(python, args, { stdio: ['ignore', 2, 2] }).status !== 0) throw new Error(`Could not make ${name}.`);
  });
  const { features, rows } = JSON.parse(readFileSync(join(folder, 'about.json'), 'utf8'));
  const side = (part) => ({
    rows: rows[part],
    arrow: join(folder, `${part}.arrow`),
    parquet: join(folder, `${part}.parquet`),
  });
  return { rows: rows.train, generated: !source, features, label: 'label', train: side('train'), test: side('test') };
}

/** Columns x0, x1, ... of rows around `groups` centres, in groups of unequal size and spread. */
export function clusters({ rows, columns, groups }) {
  return dataSet('clusters', { rows, columns, groups, testRows: 1, seed: 1 });
}

/** Columns x0, x1, ... and a noisy label from a 'linear' or 'nonlinear' truth. `classes: 0` gives a real-valued label. */
export function dense({
  rows,
  columns,
  truth = 'nonlinear',
  classes = 2,
  type = 'float32',
  testRows = 100_000,
  seed = 1,
}) {
  return dataSet('dense', { rows, columns, truth, classes, type, testRows, seed });
}

/** `text` of 4 to 20 words from a Zipf vocabulary, some capitalized or accented, and a label that depends on the words. */
export function texts({ rows, vocabulary = 50_000, testRows = 20_000, seed = 1 }) {
  return dataSet('texts', { rows, vocabulary, testRows, seed });
}

/** Six numbers, `shop` and `item` with `levels` categories each, `region` with 50, and a label that depends on them. */
export function categories({ rows, levels, testRows = 100_000, seed = 1 }) {
  return dataSet('categories', { rows, levels, testRows, seed });
}

/**
 * Real flights: month, day, weekday and hour (as 'integer' or 'text'), distance, origin, destination; the label is a
 * delay above 15 minutes. `rows` are drawn from the 3,000,000, and then a fixed 20% of them are the test side.
 * They are in order of date, unless `shuffled`.
 */
export function flights({ rows = 3_000_000, calendar = 'integer', shuffled = false } = {}) {
  return dataSet('flights', { rows, calendar, shuffled }, flightsFile);
}
