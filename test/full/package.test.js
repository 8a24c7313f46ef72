import { exec, spawn } from 'node:child_process';
import { existsSync, lstatSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test as plainTest } from 'vitest';
import { projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { csvOf, customers } from '../support/tables.js';
import { testWithTemporal as test, useTemporal } from '../temporal/support.js';

const temporal = useTemporal();
const shell = async (line, cwd) => (await promisify(exec)(line, { cwd, maxBuffer: 2 ** 26 })).stdout;

const PIPELINE = `
sources: { people: { path: people.csv } }
etl: [{ name: adults, sql: "SELECT region, age, usage, churned FROM people WHERE age >= 21" }]
split: { test: 0.2 }
model: { type: GBTClassifier, labelCol: churned }
score: { out: scored.csv }
`;

const PROGRAM = `
import { definePipeline, loadModel, run } from 'emberline';

// @ts-expect-error The types know the names of the models.
definePipeline({ sources: {}, model: { type: 'Telepathy' } });
const result = await run('churn.yaml', { temporal: process.argv[2] });
const [{ prediction }] = await (await loadModel('churn')).predict([{ region: 'west', age: 70, usage: 2 }]);
console.log(result.model?.digest, prediction);
`;

async function tarball(cwd) {
  await shell(`npm pack --ignore-scripts --pack-destination "${cwd}"`, projectRoot);
  return `./emberline-${JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8')).version}.tgz`;
}

function installedBytes(cwd) {
  const files = readdirSync(join(cwd, 'node_modules'), { recursive: true });
  return files.reduce((sum, name) => sum + lstatSync(join(cwd, 'node_modules', name)).size, 0);
}

for (const [source, specifier] of [
  ['the packed tarball', tarball],
  ['a git URL', () => `git+${pathToFileURL(projectRoot)}`],
]) {
  test(`installed from ${source}, the command and the typed library run a job, embedded and on a worker`, async () => {
    const files = { 'churn.yaml': PIPELINE, 'people.csv': csvOf(customers(2000)), 'program.ts': PROGRAM };
    const cwd = folderWith({ ...files, 'package.json': '{ "type": "module", "private": true }' });
    await shell(`npm install --no-audit --no-fund --prefer-offline "${await specifier(cwd)}" @types/node@20`, cwd);
    for (const name of ['assemblyscript', 'webpack', '@azure', '@aws-sdk'])
      expect(existsSync(join(cwd, 'node_modules', name)), name).toBe(false);
    expect(existsSync(join(cwd, 'node_modules/emberline/LICENSE'))).toBe(true);

    const { model, metrics, report } = JSON.parse(await shell('npx --no emberline run churn.yaml --json', cwd));
    expect(metrics.areaUnderROC).toBeGreaterThan(0.75);
    expect(readFileSync(report, 'utf8')).toMatch(/<script/);
    expect(readFileSync(join(cwd, 'scored.csv'), 'utf8')).toMatch(/^region,age,usage,churned,prediction,/);

    const compiler = join(projectRoot, 'node_modules/typescript/bin/tsc');
    await shell(`node "${compiler}" --strict --module nodenext --types node program.ts`, cwd);
    expect(await shell('node program.js', cwd)).toBe(`${model.digest} yes\n`);

    const { address } = temporal.server;
    const installed = join(cwd, 'node_modules/emberline');
    const command = join(installed, JSON.parse(readFileSync(join(installed, 'package.json'), 'utf8')).bin.emberline);
    const worker = spawn(process.execPath, [command, 'worker', '--temporal', address], { cwd, stdio: 'ignore' });
    onTestFinished(() => worker.kill('SIGKILL'));
    expect(await shell(`node program.js ${address}`, cwd)).toBe(`${model.digest} yes\n`);
    const there = await shell(`npx --no emberline run churn.yaml --json --temporal ${address}`, cwd);
    expect(JSON.parse(there).model).toMatchObject({ version: 4, digest: model.digest });
  }, 600_000);
}

plainTest(
  'without its optional packages it takes under 250 MB, runs a job, and says how to add Temporal',
  async () => {
    const cwd = folderWith({ 'churn.yaml': PIPELINE, 'people.csv': csvOf(customers(2000)), 'package.json': '{}' });
    await shell(`npm install --omit=optional --no-audit --no-fund --prefer-offline "${await tarball(cwd)}"`, cwd);
    expect(installedBytes(cwd)).toBeLessThan(250e6);
    const { metrics } = JSON.parse(await shell('npx --no emberline run churn.yaml --json', cwd));
    expect(metrics.areaUnderROC).toBeGreaterThan(0.75);
    await expect(shell('npx --no emberline worker', cwd)).rejects.toThrow(
      /npm install --include=optional.*UNSUPPORTED/,
    );
  },
  600_000,
);
