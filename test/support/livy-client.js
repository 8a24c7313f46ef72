import { spawnSync } from 'node:child_process';
import { homedir } from 'node:os';
import { join } from 'node:path';

const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'emberline');
const pythonOf = (name) =>
  join(cache, name, ...(process.platform === 'win32' ? ['Scripts', 'python.exe'] : ['bin', 'python']));
const succeeds = (command, ...args) => spawnSync(command, args, { stdio: 'ignore', timeout: 300_000 }).status === 0;
const hasClient = (python) => succeeds(python, '-c', "import importlib.metadata as m; m.version('livy')");

/** A Python with PyPI's `livy`: the benchmark peers', or one that is made once and cached. Nothing if none can be had. */
export function findLivyPython() {
  const own = pythonOf('livy');
  const found = [pythonOf('peers'), own].find(hasClient);
  if (found) return found;
  const isMade = ['python3', 'python'].some((python) => succeeds(python, '-m', 'venv', join(cache, 'livy')));
  return isMade && succeeds(own, '-m', 'pip', 'install', 'livy==0.8.0') ? own : undefined;
}
