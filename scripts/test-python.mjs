// Makes the Python environment of the tests and the linters from test/requirements.txt, and keeps it in the user's cache.
// Run by itself, it prints the path of that Python. With --optional, a failure is only reported, and the tests skip.
import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const requirements = fileURLToPath(new URL('../test/requirements.txt', import.meta.url));
const folder = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'emberline', 'test-python');
const installed = join(folder, 'installed-requirements.txt');

export const testPython = join(folder, process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python');

const succeeds = (command, ...args) => spawnSync(command, args, { stdio: ['ignore', 2, 2] }).status === 0;
const pip = (...args) => succeeds(testPython, '-m', 'pip', 'install', '--quiet', '--no-compile', ...args);

/** Says whether the environment is ready. */
function install() {
  const wanted = readFileSync(requirements, 'utf8');
  if (existsSync(testPython) && existsSync(installed) && readFileSync(installed, 'utf8') === wanted) return true;
  console.error(`Installing the tests' Python packages in ${folder}`);
  const isMade = existsSync(installed) && existsSync(testPython);
  if (!isMade && !['python3', 'python'].some((python) => succeeds(python, '-m', 'venv', folder))) return false;
  // uv takes seconds where pip takes minutes. It does not read pip's settings, so pip gets a turn if it fails.
  const withUv = () => succeeds(testPython, '-m', 'uv', 'pip', 'install', '--quiet', '-r', requirements);
  if (!(pip('uv') && withUv()) && !pip('-r', requirements)) return false;
  writeFileSync(installed, wanted);
  return true;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const isOptional = process.argv.includes('--optional');
  if (!install()) {
    console.error("The tests' Python packages could not be installed. They need Python 3.10 or later, with venv.");
    process.exitCode = isOptional ? 0 : 1;
  } else if (!isOptional) console.log(testPython);
}
