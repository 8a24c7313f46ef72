import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect } from 'vitest';
import { pythonCommand } from '../../bench/harness/peers.mjs';
import { blocksOf } from '../docs/pages.js';
import { checkoutEnv, runPython } from '../python/support.js';
import { drawn, testWithBrowser, useBrowser } from '../support/browser.js';
import { projectRoot } from '../support/cli.js';
import { folderWith } from '../support/folders.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';
import { csvOf, customers } from '../support/tables.js';

const python = pythonWith('nbclient', 'ipykernel', 'pandas', 'sklearn', 'tqdm');
const test = testWith('Python with the packages in test/requirements.txt', python);
const open = useBrowser();

const rows = customers(1000).map(({ region, age, usage, churned }) => ({ region, age, usage, churned }));
const readersFolder = () => folderWith({ 'customers.csv': csvOf(rows) });
const pythonOn = (page) => blocksOf(page).flatMap(({ language, code }) => (language === 'python' ? code : []));

test('the Python page works as it is written', async () => {
  const printed = await runPython(python, ['-c', pythonOn('docs/python.md').join('\n')], { cwd: readersFolder() });
  expect(printed).toMatch(/^0\.[78]\d+\n\{.*areaUnderROC.*\} 2\n\[0\.[78]/);
});

test("the README's Python works as it is written", async () => {
  const printed = await runPython(python, ['-c', pythonOn('README.md').join('\n')], { cwd: readersFolder() });
  expect(printed).toMatch(/areaUnderROC.*probability_yes/s);
});

(python ? testWithBrowser : test)(
  'the notebook runs, and its report is drawn inside the page',
  async () => {
    const args = ['test/full/run_notebook.py', 'examples/notebook/flights.ipynb'].map((path) =>
      join(projectRoot, path),
    );
    const shown = JSON.parse(await runPython(python, args));
    expect(shown.map((output) => output['text/plain']).join()).toMatch(/areaUnderROC.*contribution_origin.*array/s);

    // A notebook's page holds a cell's output as this one does.
    const report = shown.find((output) => output['text/html']?.includes('<iframe'))['text/html'];
    const file = join(folderWith(), 'cell.html');
    writeFileSync(file, `<meta charset="utf-8"><body aria-busy="false"><main>${report}</main>`);
    const { page, complaints } = await open(pathToFileURL(file).href);
    const frame = await (await page.$('iframe')).contentFrame();
    await drawn(frame);
    expect(await frame.textContent('main')).toMatch(/predicts late.*ROC curve/s);
    expect(complaints).toEqual([]);
  },
  300_000,
);

test('in a new environment with no Node but the extra, the wheel trains, scores and explains', async () => {
  const cwd = readersFolder();
  const { PYTHONPATH, EMBERLINE_NODE, ...env } = checkoutEnv;
  await runPython(python, ['-m', 'venv', 'venv'], { cwd, env });
  const installed = join(cwd, 'venv', process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');
  const wanted = [`${join(projectRoot, 'python')}[node]`, 'pandas'];
  await runPython(installed, ['-m', 'pip', 'install', '--no-compile', ...wanted], { cwd, env });
  const code = `${pythonOn('docs/python.md')[0]}print(*why.columns, len(emberline.sql("FROM t", t=frame)))`;
  const printed = await runPython(installed, ['-c', code], { cwd, env: { ...env, PATH: '' } });
  expect(printed).toMatch(/^0\.[78]\d+\n.*probability_yes.*contribution_usage.* 1000/);
}, 600_000);

// As in spark-models.test.js, Spark is the benchmarks' unless EMBERLINE_TEST_PYSPARK names another Python.
const withSpark = process.env.EMBERLINE_TEST_PYSPARK ?? pythonCommand('')[0];

testWith('Python with pyspark', existsSync(withSpark))(
  'a model scores in a pandas_udf of Spark',
  async () => {
    const env = { ...checkoutEnv, PYSPARK_PYTHON: withSpark };
    const printed = await runPython(withSpark, [join(projectRoot, 'test/full/spark_udf.py')], {
      cwd: readersFolder(),
      env,
    });
    const { inSpark, inPython } = JSON.parse(printed.trim().split('\n').at(-1));
    expect(inSpark).toHaveLength(rows.length);
    expect(inSpark).toEqual(inPython);
  },
  300_000,
);
