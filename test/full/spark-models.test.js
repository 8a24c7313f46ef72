// One pyspark session scores our exports and the public models. EMBERLINE_TEST_PYSPARK names a Python other than the benchmark's.
import { execFile } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect } from 'vitest';
import { pythonCommand } from '../../bench/harness/peers.mjs';
import { loadModel } from '../../dist/apps/library/index.js';
import { exported, newRows, PIPELINES, SCHEMA, writeCsv, writeNewRows } from '../spark-models/exports.js';
import { MLLIB, NUMBERS, PIPELINES as REAL_PIPELINES, realModel } from '../spark-models/real-models.js';
import { expectSparksAnswers, readJson } from '../spark-models/support.js';
import { projectRoot } from '../support/cli.js';
import { testWith } from '../support/needs.js';

const python = process.env.EMBERLINE_TEST_PYSPARK ?? pythonCommand('')[0];
const hasPyspark = existsSync(python);
const hasData = Boolean(process.env.EMBERLINE_TEST_DATA) && existsSync(realModel(''));
const withPyspark = testWith('pyspark, which npm run bench installs,', hasPyspark);
const withBoth = testWith('pyspark or the folder in EMBERLINE_TEST_DATA', hasPyspark && hasData);

const folder = mkdtempSync(join(tmpdir(), 'emberline-test-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));
const ours = {};
let spark;

async function addRealModels(jobs) {
  for (const [name, load] of Object.entries(REAL_PIPELINES)) {
    const { model, rows, saved } = await load(folder);
    const types = Object.entries(rows[0]).map(
      ([column, value]) => `${column} ${typeof value === 'string' ? 'string' : 'int'}`,
    );
    ours[name] = await model.predict(rows);
    jobs[name] = {
      model: saved,
      rows: writeCsv(join(folder, `${name}.csv`), rows),
      schema: types.join(', '),
      count: rows.length,
    };
  }
  jobs['azure-bigdata'].numbers = NUMBERS;
  for (const [name, [mllib, vectors]] of Object.entries(MLLIB)) {
    jobs[name] = { model: realModel(`${name}/model`), mllib, vectors: vectors() };
    ours[name] = await (await loadModel(jobs[name].model)).predict(
      jobs[name].vectors.map((features) => ({ features })),
    );
  }
}

beforeAll(async () => {
  if (!hasPyspark) return;
  const jobs = {};
  for (const [name, pipeline] of Object.entries(PIPELINES)) {
    const { out, answers } = await exported(name, pipeline, folder);
    ours[name] = answers;
    jobs[name] = { model: out, rows: writeNewRows(folder), schema: SCHEMA, count: newRows.length };
  }
  if (hasData) await addRealModels(jobs);
  writeFileSync(join(folder, 'jobs.json'), JSON.stringify(jobs));
  const script = join(projectRoot, 'test/full/spark_scores.py');
  await promisify(execFile)(python, ['-B', script, join(folder, 'jobs.json')], { cwd: folder, maxBuffer: 2 ** 26 });
  spark = readJson(join(folder, 'answers.json'));
}, 900_000);

function sparksAnswers(name) {
  expect(spark.answers[name].error).toBeUndefined();
  return spark.answers[name];
}

for (const name of Object.keys(PIPELINES)) {
  withPyspark(`the export of ${name} scores alike in pyspark`, () => {
    expectSparksAnswers(
      sparksAnswers(name).map((answer) => answer ?? { prediction: null }),
      ours[name],
    );
  });
}

for (const name of [...Object.keys(REAL_PIPELINES), ...Object.keys(MLLIB)]) {
  withBoth(`the public model ${name} scores as in pyspark`, () => {
    // Spark 4 breaks a tied vote otherwise than the release that saved this forest.
    const mayDiffer = name === 'mllib-random-forest' && !spark.version.startsWith('3');
    const isTied = ({ probability }) => {
      const [first, second] = Object.values(probability).sort((a, b) => b - a);
      return first === second;
    };
    const compared = (rows) => rows.filter((_, row) => !(mayDiffer && isTied(ours[name][row])));
    expect(new Set(compared(ours[name]).map((row) => JSON.stringify(row))).size).toBeGreaterThan(1);
    expectSparksAnswers(compared(ours[name]), compared(sparksAnswers(name)));
  });
}
