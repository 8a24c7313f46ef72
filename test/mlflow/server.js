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
  // `mlflow server` passes these settings to this same program, after it has spent as long again loading MLflow itself.
  const settings = {
    _MLFLOW_SERVER_FILE_STORE: 'sqlite:///mlflow.db',
    _MLFLOW_SERVER_ARTIFACT_ROOT: 'mlflow-artifacts:/',
    _MLFLOW_SERVER_ARTIFACT_DESTINATION: join(folder, 'artifacts'),
    _MLFLOW_SERVER_SERVE_ARTIFACTS: 'true',
  };
  const args = ['-m', 'uvicorn', '--host', '127.0.0.1', '--port', String(port), 'mlflow.server.fastapi_app:app'];
  const env = { ...checkoutEnv, ...QUIET_MLFLOW, ...settings };
  const child = spawn(python, args, { cwd: folder, env, stdio: ['ignore', 'ignore', 'pipe'] });
  const ended = once(child, 'exit');
  async function stop() {
    child.kill('SIGKILL');
    await ended;
    rmSync(folder, { recursive: true, force: true });
  }
  let printed = '';
  child.stderr.on('data', (text) => {
    printed += text;
  });

  const url = `http://127.0.0.1:${port}`;
  const api = async (endpoint, body) => {
    const post = body && {
      method: 'POST',
      headers: { 'content-type': 'application/json' },
      body: JSON.stringify(body),
    };
    return (await fetch(`${url}/api/2.0/mlflow/${endpoint}`, post)).json();
  };
  try {
    await until(() => child.exitCode !== null || printed.includes('Uvicorn running'));
    // The first request makes the database, which takes longer than a client waits.
    await api('experiments/search', { max_results: 1 });
    await api('registered-models/search');
  } catch (error) {
    await stop();
    throw new Error(printed, { cause: error });
  }
  return { url, api, stop };
}
