// Runs after Emberline is installed. DuckDB lists its library for each platform as an optional package, so
// `npm install --omit=optional` leaves out a part that every job needs. Only then does this script do anything: it
// installs DuckDB in dist/node_modules, where Emberline finds it first and where npm will not remove it again.
import { execSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const NAME = '@duckdb/node-api';

function isMissing() {
  try {
    createRequire(join(root, 'dist/index.js'))('@duckdb/node-bindings');
    return false;
  } catch (error) {
    return error.code === 'MODULE_NOT_FOUND';
  }
}

if (isMissing()) {
  const version = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')).dependencies[NAME];
  const folder = mkdtempSync(join(tmpdir(), 'emberline-install-'));
  try {
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ dependencies: { [NAME]: version } }));
    // The outer install's settings reach this one through the environment, so those that matter are set again.
    const flags =
      '--prefix . --global=false --location=project --include=optional --ignore-scripts --no-audit --no-fund';
    execSync(`npm install ${flags}`, { cwd: folder, stdio: 'inherit' });
    cpSync(join(folder, 'node_modules'), join(root, 'dist/node_modules'), { recursive: true });
  } catch (error) {
    // Scoring from the library needs no DuckDB, and a job that does says how to add it.
    console.error(`DuckDB's library could not be installed: ${error.message}`);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
