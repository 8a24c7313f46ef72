import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';

export const projectRoot = fileURLToPath(new URL('../..', import.meta.url));
const main = fileURLToPath(new URL('../../dist/apps/cli/main.js', import.meta.url));

/** Starts the built command. `ended` gives its exit code and all that it printed. */
export function startEmberline(args, { cwd, env } = {}) {
  const child = spawn(process.execPath, [main, ...args], { cwd, env: { ...process.env, EMBERLINE_STORE: '', ...env } });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  const ended = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...printed })));
  return { child, printed, ended };
}

export function emberline(args, options) {
  return startEmberline(args, options).ended;
}

/** Adds --json and gives the result. It throws, with what the command said, if the command fails. */
export async function emberlineJson(args, options) {
  const { code, stdout, stderr } = await emberline([...args, '--json'], options);
  if (code !== 0) throw new Error(`emberline ${args.join(' ')} exited with ${code}:\n${stderr}`);
  return JSON.parse(stdout);
}
