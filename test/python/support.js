import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { projectRoot } from '../support/cli.js';

/** With this environment, Python imports the checkout's package, which runs the checkout's engine. */
export const checkoutEnv = {
  ...process.env,
  PYTHONPATH: join(projectRoot, 'python/src'),
  EMBERLINE_NODE: process.execPath,
  // Compiling pandas and scikit-learn again for each process would take longer than the tests do.
  PYTHONDONTWRITEBYTECODE: '',
};

/** Gives what Python printed. It throws, with all the output, if Python fails. */
export async function runPython(python, args, options = {}) {
  try {
    return (await promisify(execFile)(python, args, { env: checkoutEnv, maxBuffer: 2 ** 26, ...options })).stdout;
  } catch (error) {
    throw new Error(`${error.stdout}\n${error.stderr}`);
  }
}
