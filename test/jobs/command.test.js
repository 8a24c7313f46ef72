import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { TerminalReporter } from '../../apps/cli/output/terminal-reporter.js';
import { emberline, emberlineJson, projectRoot, startEmberline } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { csvOf, customers } from '../support/tables.js';

const PIPELINE = `
name: churn
sources: { people: { path: people.csv } }
etl:
  - { name: adults, sql: "SELECT region, age, usage, churned FROM people WHERE age >= 21" }
split: { test: 0.25 }
model: { type: LogisticRegression, labelCol: churned }
`;
const project = () => folderWith({ 'churn.yaml': PIPELINE, 'people.csv': csvOf(customers(600)) });

test('run --json prints one object, and the record holds the curve and the confusion matrix', async () => {
  const cwd = project();
  const result = await emberlineJson(['run', 'churn.yaml'], { cwd });
  const seconds = expect.any(Number);
  expect(result).toMatchObject({
    runId: expect.any(String),
    status: 'succeeded',
    backend: 'wasm',
    model: {
      name: 'churn',
      version: 1,
      uri: join(cwd, '.emberline/models/churn/1'),
      digest: expect.stringMatching(/^sha256:[0-9a-f]{64}$/),
    },
    rows: { read: 600, rejected: 0 },
    metricsOn: 'test',
    seconds: { etl: seconds, train: seconds, save: seconds, score: 0 },
  });
  expect(result.rows.train + result.rows.test).toBe(customers(600).filter(({ age }) => age >= 21).length);
  const { formatVersion, classes, confusion, roc } = JSON.parse(readFileSync(result.record, 'utf8'));
  expect({ formatVersion, classes }).toEqual({ formatVersion: 1, classes: ['no', 'yes'] });
  expect((confusion[0][0] + confusion[1][1]) / result.rows.test).toBeCloseTo(result.metrics.accuracy, 12);
  expect(Object.values(roc).every(Array.isArray)).toBe(true);
  expect(readdirSync(join(cwd, '.emberline/work'))).toEqual([]);
});

test('train and score need no pipeline file, and do not depend on the host zone or locale', async () => {
  const rows = customers(400).map((row, at) => ({ ...row, seen: `2024-03-${10 + (at % 20)} ${10 + (at % 14)}:30:00` }));
  const outputs = [];
  for (const env of [{ TZ: 'UTC' }, { TZ: 'Pacific/Chatham', LC_ALL: 'tr_TR.UTF-8', LANG: 'de_DE.UTF-8' }]) {
    const cwd = folderWith({ "Client's list é.csv": csvOf(rows) });
    const train = [
      'train',
      "Client's list é.csv",
      '--label',
      'spend',
      '--model',
      'LinearRegression',
      '--exclude',
      'churned,tier',
    ];
    const trained = await emberline(train, { cwd, env });
    expect(trained.stdout).toMatch(/rmse [45]\.\d+.*\nBaseline .*\nModel +client-s-list-é@1/);
    expect(trained.stderr).toMatch(/^etl /m);
    await emberlineJson(['score', 'client-s-list-é', "Client's list é.csv", '--out', 'out.csv'], { cwd, env });
    outputs.push(readFileSync(join(cwd, 'out.csv'), 'utf8'));
  }
  expect(outputs[0]).toMatch(/^region,age,usage,churned,spend,tier,seen,prediction\n/);
  expect(outputs[1]).toBe(outputs[0]);
});

test('check, show and sql look at the data and leave no store', async () => {
  const cwd = project();
  expect((await emberline(['check', 'churn.yaml'], { cwd })).stdout).toMatch(
    /is valid.*adults.*25%.*"region", "age", "usage"\n/s,
  );
  const [first] = customers(1);
  expect(await emberlineJson(['show', 'churn.yaml', 'people', '-n', '1'], { cwd })).toEqual([first]);
  expect((await emberline(['show', 'people.csv'], { cwd })).stdout).toMatch(
    /^region +age.*\nvarchar +(bigint|integer).*The first 20 rows/s,
  );
  const query = "SELECT count(*) AS n, 'nan'::DOUBLE AS x, 9007199254740993 AS id, chr(27) AS c FROM 'peo*.csv'";
  expect((await emberline(['sql', query, '--json'], { cwd })).stdout).toMatch(
    /^\[\{"n":600,"x":"NaN","id":9007199254740993,/,
  );
  expect((await emberline(['sql', query], { cwd })).stdout).toContain('\\u001b');
  expect(existsSync(join(cwd, '.emberline'))).toBe(false);
});

test('every command that looks at data takes --date, and points to no folder that is gone', async () => {
  const people = { path: '{date}.csv', onBadRow: 'skip' };
  const files = { 'p.json': JSON.stringify({ sources: { people } }), '2024-03-09.csv': `${csvOf(customers(99))}a,1\n` };
  const cwd = folderWith(files);
  const calls = [
    ['check', 'p.json'],
    ['show', 'p.json'],
    ['explore', 'p.json'],
    ['sql', 'SELECT current_date'],
  ];
  const ends = await Promise.all(calls.map((call) => emberline([...call, '--date', '2024-03-09'], { cwd })));
  expect(ends.map(({ code }) => code)).toEqual([0, 0, 0, 0]);
  const [, show, explore, sql] = ends;
  for (const { stderr } of [show, explore]) expect(stderr).toMatch(/1 row of "people" could not be read\.\n/);
  expect(sql.stdout).toContain('2024-03-09');
});

test.each([
  [['rnu'], 2, /Did you mean run/],
  [['run', 'churn.yaml', '--store', ''], 2, /The store is empty/],
  [['run', 'http://127.0.0.1/acme/jobs/p.yaml?sig=hunter2'], 2, /^(?!.*hunter2).*holds a secret/s],
  [['show', 'churn.yaml', '--columns', 'a,b'], 2, /--columns is for a data file/],
  [['run', 'none.yaml'], 2, /none.yaml does not exist/],
  [['run', 'churn.yaml', '--memory', 'lots'], 2, /such as 2GB/],
  [['check', 'churn.yaml', '--set', 'etl.adults.sql=SELECT agee FROM people'], 2, /adults.*agee/s],
  [['check', 'churn.yaml', '--set', 'model.labelCol=churn'], 1, /"churn"/],
  [['run', 'churn.yaml', '--set', 'sources.people.path=none/*.csv'], 1, /none/],
  [['score', 'churn', 'people.csv', '--out', 'o.csv'], 1, /no model "churn"/],
])('%j exits with %i and a message with no stack', async (args, exitCode, message) => {
  const { code, stdout, stderr } = await emberline(args, { cwd: project() });
  expect({ code, stdout }).toEqual({ code: exitCode, stdout: '' });
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at |INTERNAL/);
});

test('Ctrl-C while scoring ends the run and leaves no output', async () => {
  const cwd = project();
  await emberlineJson(['run', 'churn.yaml'], { cwd });
  const flights = join(projectRoot, 'node_modules/vega-datasets/data/flights-3m.parquet');
  const sql = "SELECT 'east' AS region, distance AS age, delay AS usage FROM people";
  const set = [
    `sources.people.path=${flights}`,
    `etl.adults.sql=${sql}`,
    'model=null',
    'split=null',
    'score={models: [churn], out: out/scores.csv}',
  ];
  const { child, ended } = startEmberline(['run', 'churn.yaml', ...set.flatMap((each) => ['--set', each])], { cwd });
  const files = () => readdirSync(cwd, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  const before = files().map(({ name }) => name);
  await vi.waitFor(
    () => expect(files().some(({ name }) => /\.(tmp|csv)$/.test(name) && !before.includes(name))).toBe(true),
    { timeout: 60_000, interval: 10 },
  );
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ code: 130, stdout: '', stderr: expect.stringContaining('[CANCELLED]') });
  expect(
    files()
      .filter((entry) => !/\.emberline[\\/](cache|models|runs)/.test(entry.parentPath ?? entry.path))
      .map(({ name }) => name)
      .sort(),
  ).toEqual(['churn.yaml', 'people.csv']);
});

test('a terminal gets a bar with rate and time left, and a pipe gets plain lines', () => {
  const printed = (isTTY) => {
    let [text, now] = ['', 0];
    const reporter = new TerminalReporter({ isTTY, columns: 100, write: (part) => (text += part) }, () => now);
    for (const done of [0, 25, 100]) {
      now = done * 400;
      reporter.progress({ task: 'train', done, total: 100, unit: 'trees' });
    }
    reporter.finish();
    return text;
  };
  expect(printed(true)).toContain(`train    ${'█'.repeat(5)}${'░'.repeat(15)} 25 of 100 trees, 2.5 trees/s, 30 s left`);
  expect(printed(false)).toMatch(
    /^train {4}25 of 100 trees, 2.5 trees\/s, 30 s left\n[ -~\n]*train {4}100 trees, 40 s\n$/,
  );
});
