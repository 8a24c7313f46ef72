import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkoutEnv } from '../python/support.js';
import { until } from '../server/support.js';
import { freePort } from '../support/minio.js';

/** Without these, MLflow reports its use, fetches a catalogue of models, and starts processes for jobs. */
export const QUIET_MLFLOW = {
  MLFLOW_DISABLE_TELEMETRY: 'true',
  MLFLOW_MODEL_CATALOG_URI: '',
  MLFLOW_SERVER_ENABLE_JOB_EXECUTION: 'false',
};

/** A real tracking server on a free loopback port. */
export async function startMlflow(python) {
  const folder = mkdtempSync(join(tmpdir(), 'emberline-mlflow-'));
  const port = await freePort();
  const stores = ['--backend-store-uri', 'sqlite:///mlflow.db', '--artifacts-destination', join(folder, 'artifacts')];
  const args = ['-m', 'mlflow', 'server', '--host', '127.0.0.1', '--port', String(port), '--workers', '1', ...stores];
  // The command starts the server as a process of its own, so the two are stopped as a group.
  const options = { cwd: folder, env: { ...checkoutEnv, ...QUIET_MLFLOW }, detached: true };
  const child = spawn(python, args, { ...options, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'exit');
  const kill = () => child.exitCode === null && child.signalCode === null && process.kill(-child.pid, 'SIGKILL');
  process.once('exit', kill);
  let printed = '';
  child.stderr.on('data', (text) => {
    printed += text;
  });
  await until(() => child.exitCode !== null || printed.includes('Uvicorn running'));
  if (child.exitCode !== null) throw new Error(printed);

  const url = `http://127.0.0.1:${port}`;
  const api = async (endpoint, body) => {
    const post = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    return (await fetch(`${url}/api/2.0/mlflow/${endpoint}`, post)).json();
  };
  return {
    url,
    api,
    async stop() {
      kill();
      await ended;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
