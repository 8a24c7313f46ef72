import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { loadModel, run } from '../../dist/apps/library/index.js';
import { checkoutEnv, runPython } from '../python/support.js';
import { emberline, emberlineJson, projectRoot } from '../support/cli.js';
import { startFaultProxy } from '../support/fault-proxy.js';
import { folderWith } from '../support/folders.js';
import { testWith } from '../support/needs.js';
import { pythonWith } from '../support/python.js';
import { csvOf, customers } from '../support/tables.js';
import { QUIET_MLFLOW, startMlflow } from './server.js';

const python = pythonWith('mlflow', 'pandas', 'tqdm');
const testWithMlflow = testWith('Python with mlflow', python);
let server;
beforeAll(async () => {
  server = python && (await startMlflow(python));
});
afterAll(() => server?.stop());

const people = customers(600).map(({ region, age, usage, churned }) => ({ region, age, usage, churned }));
const byKey = (entries) => Object.fromEntries(entries.map(({ key, value }) => [key, value]));
const trackedRun = async ({ runId }) => (await server.api(`runs/get?run_id=${runId}`)).run;

function job(name, more) {
  const cwd = folderWith({ 'people.csv': csvOf(people) });
  const pipeline = {
    name,
    sources: { people: { path: join(cwd, 'people.csv') } },
    split: { test: 0.2 },
    model: { type: 'GBTClassifier', labelCol: 'churned', maxIter: 6 },
    ...more,
  };
  return { cwd, store: join(cwd, '.emberline'), start: () => run(pipeline, { store: join(cwd, '.emberline') }) };
}

async function runsOf(experiment) {
  const { experiment_id: id } = (await server.api(`experiments/get-by-name?experiment_name=${experiment}`)).experiment;
  return (await server.api('runs/search', { experiment_ids: [id] })).runs;
}

async function proxyTo(target, faultOf) {
  const proxy = await startFaultProxy(target, faultOf);
  onTestFinished(() => proxy.stop());
  return proxy;
}

testWithMlflow("a run's settings, metrics, report and model are logged, and pyfunc gives the same scores", async () => {
  const { cwd, store, start } = job('churn', {
    etl: [{ name: 'all', sql: "SELECT * FROM people WHERE region <> 'a-salt'" }],
    tune: { model: { maxDepth: [0, 2] }, folds: 2 },
    promote: { alias: 'production' },
    mlflow: { url: server.url, experiment: 'retention' },
  });
  const result = await start();
  const { info, data } = await trackedRun(result.mlflow);
  expect(info).toMatchObject({ status: 'FINISHED', run_name: result.runId });
  expect(byKey(data.params)).toMatchObject({
    'model.type': 'GBTClassifier',
    'model.maxDepth': '2',
    'split.test': '0.2',
  });
  expect(byKey(data.metrics)).toMatchObject({ ...result.metrics, 'rows.read': 600 });
  expect(JSON.stringify(data)).not.toContain('a-salt');
  const curve = await server.api(`metrics/get-history?run_id=${info.run_id}&metric_key=loss.train&max_results=100`);
  const record = JSON.parse(readFileSync(result.record, 'utf8'));
  expect(curve.metrics.toSorted((a, b) => a.step - b.step).map(({ value }) => value)).toEqual(record.lossCurve.train);
  expect(record.mlflow).toEqual(result.mlflow);
  const report = await fetch(`${server.url}/get-artifact?run_id=${info.run_id}&path=report.html`);
  expect(await report.text()).toBe(readFileSync(result.report, 'utf8'));

  const rows = people.slice(0, 5);
  const args = [join(projectRoot, 'test/mlflow/with_mlflow.py'), 'models:/churn@production', JSON.stringify(rows)];
  const env = { ...checkoutEnv, ...QUIET_MLFLOW, MLFLOW_TRACKING_URI: server.url };
  const seen = JSON.parse((await runPython(python, args, { cwd, env })).trim().split('\n').at(-1));
  const scores = (await (await loadModel('churn', { store })).predict(rows)).map(({ prediction, probability }) => ({
    prediction,
    probability_no: probability.no,
    probability_yes: probability.yes,
  }));
  expect(seen).toEqual({ digest: result.model.digest, scores, again: scores });
});

testWithMlflow('hundreds of settings, some with names that MLflow refuses, all arrive', async () => {
  const features = [
    ...Array.from({ length: 60 }, (_, at) => ({
      type: 'Binarizer',
      inputCol: 'age',
      outputCol: `a${at}`,
      threshold: at,
    })),
    { type: 'VectorAssembler', inputCols: ['a40', 'usage'], outputCol: 'features' },
  ];
  const classWeight = { '<=50K': 1, '>=50K': 2 };
  const etl = [{ name: 'all', sql: "SELECT age, usage, if(churned = 'no', '<=50K', '>=50K') AS label FROM people" }];
  const model = { type: 'LogisticRegression', classWeight };
  const result = await job('wide', { etl, features, model, mlflow: { url: server.url, register: false } }).start();
  expect(result.mlflow.version).toBeUndefined();
  expect(byKey((await trackedRun(result.mlflow)).data.params)).toMatchObject({
    'features.59.threshold': '59',
    'model.classWeight.__50K': '1',
    'model.classWeight.__50K_2': '2',
  });
});

testWithMlflow('an outage loses no run, which is sent later, and only once', async () => {
  const proxy = await proxyTo(server.url, () => 503);
  const { cwd } = job();
  const args = ['train', 'people.csv', '--label', 'churned', '--name', 'outage', '--set', 'model.maxIter=3'];
  const result = await emberlineJson([...args, '--mlflow', proxy.origin], { cwd });
  expect(result).toMatchObject({ status: 'succeeded', model: { version: 1 } });
  expect(result.warnings.at(-1)).toMatch(/not in MLflow.*503.*emberline runs send/);

  // The server does each of these, and its answer is lost.
  const lost = new Set(['runs/create', 'model-versions/create']);
  proxy.faultOf = ({ url }) => lost.delete(url.split('/mlflow/')[1]) && 'lose';
  const sent = await emberlineJson(['runs', 'send', 'latest'], { cwd });
  expect(lost.size).toBe(0);
  expect(await emberlineJson(['runs', 'send', 'latest'], { cwd })).toEqual({ ...sent, version: 1 });
  expect((await runsOf('outage')).map(({ info }) => info.status)).toEqual(['FINISHED']);
  expect(JSON.parse(readFileSync(result.record, 'utf8')).warnings.join()).not.toMatch(/MLflow/);
});

testWithMlflow('a run that fails is logged as failed, and keeps its own error', async () => {
  const model = { type: 'GBTClassifier', labelCol: 'absent' };
  await expect(job('failing', { model, mlflow: { url: server.url } }).start()).rejects.toMatchObject({
    code: 'MISSING_COLUMN',
  });
  expect((await runsOf('failing')).map(({ info }) => info.status)).toEqual(['FAILED']);
});

testWithMlflow("files go where the experiment says, if it does not use the server's own store", async () => {
  const files = folderWith();
  await server.api('experiments/create', { name: 'direct', artifact_location: files });
  const { mlflow } = await job('direct', { mlflow: { url: server.url } }).start();
  expect(mlflow.version).toBe(1);
  expect(readdirSync(join(files, mlflow.runId, 'artifacts/model')).sort()).toEqual(['MLmodel', 'data']);
});

test('a token is sent but never recorded, and a password in the URL is refused', async () => {
  const headers = [];
  const proxy = await proxyTo(undefined, (request) => headers.push(request.headers.authorization) && 401);
  vi.stubEnv('MLFLOW_TRACKING_TOKEN', 'hidden-token').stubEnv('MLFLOW_TRACKING_URI', proxy.origin);
  onTestFinished(() => vi.unstubAllEnvs());
  const { cwd, start } = job('guarded', { mlflow: {} });
  const { record, warnings } = await start();
  expect(headers).toEqual(['Bearer hidden-token']);
  expect(warnings.at(-1)).toMatch(/401\. Check MLFLOW_TRACKING_TOKEN/);
  expect(readFileSync(record, 'utf8')).not.toContain('hidden-token');

  const url = proxy.origin.replace('//', '//me:hidden-password@');
  const { code, stderr } = await emberline(['train', 'people.csv', '--label', 'churned', '--mlflow', url], { cwd });
  expect(code).toBe(2);
  expect(stderr).toMatch(/no password/);
  expect(stderr).not.toContain('hidden-password');
});
