import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test, vi } from 'vitest';
import { blocksOf, commandsOf, ourArguments, textOf } from '../docs/pages.js';
import { emberline, projectRoot, startEmberline } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { csvOf, customers } from '../support/tables.js';

const execute = promisify(execFile);

function readersFolder() {
  const rows = customers(1000).map(({ spend: _, tier: __, ...row }) => row);
  const cwd = folderWith({ 'customers.csv': csvOf(rows), 'package.json': '{ "type": "module" }' });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(projectRoot, join(cwd, 'node_modules/emberline'), 'junction');
  for (const name of ['apache-arrow', '@types']) {
    symlinkSync(join(projectRoot, 'node_modules', name), join(cwd, 'node_modules', name), 'junction');
  }
  return cwd;
}

/** Does what a page says, in order. A YAML block whose first line names a file is saved as that file. */
async function follow(page, cwd) {
  const printed = [];
  for (const { language, code } of blocksOf(page)) {
    const [, file] = /^# (\S+\.yaml)\n/.exec(code) ?? [];
    if (language === 'yaml' && file) writeFileSync(join(cwd, file), code);
    if (language === 'ts') printed.push(await compileAndRun(code, cwd));
    if (language !== 'sh') continue;
    for (const args of commandsOf(code).map(ourArguments)) {
      if (!args || args[0] === 'serve' || args.includes('--temporal')) continue;
      const { code: exitCode, stdout, stderr } = await emberline(args, { cwd });
      expect(exitCode, `emberline ${args.join(' ')}\n${stderr}`).toBe(0);
      printed.push(stdout);
    }
  }
  return printed.join('');
}

async function compileAndRun(code, cwd) {
  writeFileSync(join(cwd, 'snippet.ts'), code);
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  await execute(process.execPath, [join(projectRoot, 'node_modules/typescript/bin/tsc'), ...flags, 'snippet.ts'], {
    cwd,
  }).catch(({ stdout }) => expect.fail(stdout));
  return (await execute(process.execPath, ['snippet.js'], { cwd })).stdout;
}

test.each([
  ['docs/pipelines.md', /is valid.*churn@1.*churn@3/s],
  ['docs/commands.md', /west.*customers@1.*scored.parquet/s],
  ['docs/outputs.md', /Delta version 0.*Delta version 1.*2026-03-1\d +1000.*2026-03-1\d +1000.*rows to adults/s],
  ['docs/store.md', /beats version 1.*churn@production is now version 1.*churn@2 is deleted.*Succeeded/s],
  ['docs/decisions.md', /isotonic calibration.*for recall 0.9.*churn@1.*for recall 0.9.*customers@1/s],
  ['docs/evaluation.md', /95% interval.*west.*Measured churn@1.*Measured churn@1.*\]\n1\n$/s],
  ['docs/library.md', /^0\.[78]\d+\nyes 0\.\d+\n.*MISSING_COLUMN\n$/s],
])('%s works as it is written', async (page, outcome) => {
  expect(await follow(page, readersFolder())).toMatch(outcome);
});

test('the tutorial tells the truth about its models', async () => {
  const cwd = folderWith();
  for (const name of ['flights-3m.parquet', 'airports.csv']) {
    copyFileSync(join(projectRoot, 'node_modules/vega-datasets/data', name), join(cwd, name));
  }
  const printed = await follow('docs/tutorial.md', cwd);
  const areas = [...printed.matchAll(/^Metrics +areaUnderROC ([\d.]+)/gm)].map(([, area]) => Number(area));
  const stated = [...textOf('docs/tutorial.md').matchAll(/ about (0\.\d+)/g)].map(([, area]) => Number(area));
  expect(stated).toHaveLength(2);
  for (const [at, area] of stated.entries()) expect(Math.abs(areas[at] - area)).toBeLessThan(0.02);
  expect(printed).toMatch(/Promoted to production.*Not promoted to production.*contribution_hour/s);
}, 300_000);

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

test('the README goes from a CSV file to a served model', async () => {
  const cwd = readersFolder();
  expect(await follow('README.md', cwd)).toMatch(/customers@1.*prediction: 'yes'.*churn@1/s);

  const commands = blocksOf('README.md').flatMap(({ language, code }) => (language === 'sh' ? commandsOf(code) : []));
  const serve = commands.find((words) => ourArguments(words)?.[0] === 'serve');
  const port = String(await freePort());
  const onPort = (words) => words.map((word) => word.replace('8080', port));
  const server = startEmberline(onPort(ourArguments(serve)), { cwd, env: Object.fromEntries([serve[0].split('=')]) });
  onTestFinished(() => server.child.kill('SIGKILL'));
  const [curl, ...args] = onPort(commands.find(([program]) => program === 'curl'));
  const { stdout } = await vi.waitFor(() => execute(curl, args), { timeout: 30_000, interval: 200 });
  expect(JSON.parse(stdout)).toMatchObject({ model: { name: 'churn' }, predictions: [{ prediction: 'yes' }] });
});
